"""The statistics. Matrices are samples by genes; labels are True for cases.

To check a p-value, read in this order:

1. design.py: who may change places with whom. comparison.py reduces every other design to two groups.
2. preparation/: what is done to the values first.
3. methods/: the statistic of the true labels, and of each relabelling.
4. inference/: which relabellings are drawn, and how their statistics become p-values.
5. pipeline/finished_jobs.py puts a run's blocks through those, and pipeline/adjustments.py gives the q-values.

measurements.py gives each contrast its data, from samples or from the donors of cells/.
description/ says what a finding consists of, and networks/ builds modules. docs/method.md is the summary.
"""
