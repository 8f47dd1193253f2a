"""From a statistic to a p-value. Start with pvalues.py.

relabelling.py gives the rows of a null, which enumeration.py lists in full where they are few. allowance.py measures
what a null must be raised by, because the true labels were used to prepare the samples.
"""
