"""The largest change of any pair of genes, in Fisher's z as pairs.py damps it. Each result is by labelling.

`scores` is by labelling, gene and sample, as Scorer gives them. `labels` is by labelling and sample, and true for
a case.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.engine.matrices import lower_gram
from sled_cli.engine.pairs import grouped, raise_to_largest_shift
from sled_cli.engine.pool import Pool
from sled_cli.engine.strips import strips

# From scores and labels.
Scan = Callable[[np.ndarray, np.ndarray], np.ndarray]
# With fewer genes, the products that a pool saves cost less than its bookkeeping.
FEWEST_POOLED_GENES = 500
# Beyond this for one group, the labellings' correlations are made a strip at a time.
WHOLE_BYTES = 4 << 20


def lower_correlations(scores: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cases' and the controls', as the lower stacks of matrices.py."""
    cases, controls = grouped(scores, labels)
    n_genes = scores.shape[1]
    return lower_gram(cases, n_genes), lower_gram(controls, n_genes)


def largest_changes_between(r_cases: np.ndarray, r_controls: np.ndarray) -> np.ndarray:
    return _largest_in_strips([(r_cases, r_controls)], len(r_cases))


def largest_changes(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A Scan for any scores."""
    n_labellings, n_genes, _ = scores.shape
    if n_labellings * n_genes**2 * scores.itemsize <= WHOLE_BYTES:
        return largest_changes_between(*lower_correlations(scores, labels))
    return _largest_in_strips(_correlation_strips(scores, labels), n_labellings)


def _correlation_strips(scores: np.ndarray, labels: np.ndarray) -> Iterator[list[np.ndarray]]:
    groups = grouped(scores, labels)
    for first, stop in strips(scores.shape[1]):
        yield [group[..., first:stop].swapaxes(1, 2) @ group[..., :stop] for group in groups]


def _largest_in_strips(of_both_groups: Iterable[Iterable[np.ndarray]], n_labellings: int) -> np.ndarray:
    shifts = np.zeros(n_labellings)
    for r_cases, r_controls in of_both_groups:
        raise_to_largest_shift(r_cases, r_controls, shifts)
    return np.arctanh(shifts)


def no_scan(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A Scan that gives zeros, where the pairs are not wanted."""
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
        return _largest_in_strips(self._pool.relation_strips(moments), len(labels))
