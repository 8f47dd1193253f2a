"""The adaptive test: several views of the difference at once, paid for by permutation, with a test for each gene.

A labelling's statistic is made in three steps:

1. features.py measures how its two groups' correlations differ.
2. views.py sums the features up in six views, and yardstick.py makes each a z-score.
3. views.py combines the six z-scores into one number.

statistic.py takes the true labels and every relabelling through those steps. The z-scores' means and spreads come
from separate relabellings, and are the same for all. So the test is a permutation test of one fixed function: the
views need be neither normal nor independent, and no choice among them is left to pay for. What sets the true labels
apart is that the samples were prepared with them, so their z-scores get the allowance of inference/allowance.py.

genes.py has the test of each gene. finding.py and loading.py rank the genes, and change no p-value.
method.py is what the rest of sled sees.
"""
