"""The tests. Start with method.py, which says what one is. registry.py lists them.

pooling.py takes a module's values to its statistic, and contrasts.py does so for each contrast of a comparison.
adaptive/ and sled/ are one test each. Those of rivals/, and replication.py, are each one formula (formula.py).
"""
