"""A test of the single pair of genes whose covariance differs most."""

import math
from collections.abc import Sequence

import numpy as np

from sled_cli.engine.entries import raise_to_largest_entry
from sled_cli.stats.methods.formula import Formula
from sled_cli.stats.methods.method import Setting

# The pairs are scanned so many rows at a time, so that no genes-by-genes matrix is held.
STRIP_GENES = 64
# A labelling has a copy of the values and four strips of moments, and about this much of the larger is held at once.
WORK_BYTES = 2 << 20


def standardised(values: np.ndarray) -> np.ndarray:
    """Over both groups at once, which changes no standardised entry of D."""
    return (values - values.mean(axis=0)) / values.std(axis=0)


def largest_entry(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Cai, Liu and Xia (2013): for each row of `labels`, the largest squared entry of D over its estimated variance."""
    values = standardised(values)
    n_samples, n_genes = values.shape
    batch_size = max(1, WORK_BYTES // (8 * n_genes * max(n_samples, 4 * STRIP_GENES)))
    case_counts = labels.sum(axis=1)
    statistics = np.empty(len(labels))
    # Where subjects differ in size, so do the relabelled groups, and only groups of one size can be stacked.
    for n_cases in np.unique(case_counts):
        alike = np.flatnonzero(case_counts == n_cases)
        for rows in np.array_split(alike, math.ceil(len(alike) / batch_size)):
            cases_first = values[np.argsort(~labels[rows], axis=1, kind="stable")]
            statistics[rows] = _largest_between(_centred(cases_first[:, :n_cases]), _centred(cases_first[:, n_cases:]))
    return statistics


def _centred(group: np.ndarray) -> np.ndarray:
    return group - group.mean(axis=1, keepdims=True)


def _largest_between(cases: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Each group is centred, and by labelling, sample and gene."""
    n_labellings, n_cases, n_genes = cases.shape
    n_controls = controls.shape[1]
    largest = np.zeros(n_labellings)
    for first in range(0, n_genes, STRIP_GENES):
        raise_to_largest_entry(
            *_pair_moments(cases, first), n_cases, *_pair_moments(controls, first), n_controls, largest
        )
    return largest


def _pair_moments(group: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
    """The sums of x*y and of (x*y)^2, for each gene x of the strip from `first`, and each gene y up to its end."""
    stop = first + STRIP_GENES
    left = group[..., first:stop].swapaxes(1, 2)
    right = group[..., :stop]
    return left @ right, left**2 @ right**2


class LargestEntry(Formula):
    """`--method max`: the largest squared difference in covariance, over its variance. A gene's own variance counts."""

    title = "the largest standardised entry (Cai, Liu and Xia 2013)"
    compares = "covariance"

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return largest_entry(values, labels)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 2e-5 + n_genes**2 * (2e-9 + 6e-11 * n_samples)
