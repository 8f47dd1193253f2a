"""The largest change of any pair of genes, in Fisher's z as pairs.py damps it. Each result is by labelling.

`scores` is by labelling, gene and sample, as Scorer gives them. `labels` is by labelling and sample, and true for
a case.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.engine.matrices import lower_gram
from sled_cli.engine.pairs import grouped, raise_to_largest_shift
from sled_cli.engine.pool import Pool

# From scores and labels.
Scan = Callable[[np.ndarray, np.ndarray], np.ndarray]
# With fewer genes, the products that a pool saves cost less than its bookkeeping.
FEWEST_POOLED_GENES = 500


def lower_correlations(scores: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cases' and the controls', as the lower stacks of matrices.py."""
    cases, controls = grouped(scores, labels)
    n_genes = scores.shape[1]
    return lower_gram(cases, n_genes), lower_gram(controls, n_genes)


def largest_changes_between(r_cases: np.ndarray, r_controls: np.ndarray) -> np.ndarray:
    shifts = np.zeros(len(r_cases))
    raise_to_largest_shift(r_cases, r_controls, shifts)
    return np.arctanh(shifts)


def largest_changes(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A Scan for any scores."""
    return largest_changes_between(*lower_correlations(scores, labels))


def no_scan(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A Scan for a caller that does not read the result."""
    return np.zeros(len(labels))


def scan_for(values: np.ndarray, estimator: str) -> Scan:
    """The quickest for the scores of these samples by genes."""
    if estimator == "pearson" and values.shape[1] >= FEWEST_POOLED_GENES:
        return _PooledScan(values)
    return largest_changes


class _PooledScan:
    """Under Pearson's correlation, only the smaller group's products are needed: see grams.py."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    @cached_property
    def _pool(self) -> Pool:
        return Pool(self._values, Relation())

    def __call__(self, scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
        moments = self._pool.moments(labels, scores.dtype)
        if moments.fragile.any():
            return largest_changes(scores, labels)
        shifts = np.zeros(len(labels))
        for r_cases, r_controls in self._pool.relation_strips(moments):
            raise_to_largest_shift(r_cases, r_controls, shifts)
        return np.arctanh(shifts)
