"""The differences of ranks, biweights or whitened values, for which each labelling has a matrix of its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sled_cli.engine.differences import DenseDifferences, Differences, FactoredDifferences, Factors, Relation
from sled_cli.engine.scores import padded
from sled_cli.engine.strips import store_strip, strips, with_exact_diagonal

# Lanczos passes over a stack's scores many times, so they should stay in the cache.
SCORE_BYTES = 3 << 20


@dataclass(frozen=True)
class ScoredPool:
    score: Callable[[np.ndarray, np.dtype], np.ndarray]  # as Scorer.scores
    relation: Relation
    n_samples: int
    n_genes: int
    rounding: float = 1.0  # of the scores, in units of the last place

    def stacks(self, labels: np.ndarray, dtype: np.dtype, dense: bool = False) -> Iterator[Differences]:
        dense = dense or self.relation.needs_matrix(self.n_samples, self.n_genes)
        most = SCORE_BYTES // (self.n_genes * max(self.n_samples, self.n_genes * dense) * dtype.itemsize)
        for batch in np.array_split(labels, -(-len(labels) // max(most, 1))):
            yield differences_of(self.score(batch, dtype), batch, self.relation, dense)


def differences_of(scores: np.ndarray, labels: np.ndarray, relation: Relation, dense: bool) -> Differences:
    """`scores` is by labelling, gene and sample."""
    count, n_genes = scores.shape[:2]
    dtype, fragile, unit = scores.dtype, np.zeros(count, bool), 1.0
    lengths = np.full((count, n_genes), 2**0.5)
    if relation.kind == "covariance":
        lengths = np.sqrt(np.einsum("kij,kij->ki", scores, scores, dtype=float))
        largest = float(lengths.max()) or 1.0
        scores, lengths, unit = scores / dtype.type(largest), lengths / largest, largest**2
    masks = padded(np.stack([labels, ~labels], axis=1), dtype)
    if not (dense or relation.needs_matrix(labels.shape[1], n_genes)):
        factors = Factors(scores, masks, np.ones((count, 2, n_genes), dtype), lengths, 0.0)
        return FactoredDifferences(factors, fragile, unit, False)
    matrices = np.empty((count, n_genes, n_genes), dtype)
    for first, stop in strips(n_genes):
        if relation.beta is None:
            signed = scores[:, first:stop] * (masks[:, :1] - masks[:, 1:])
            matrices[:, first:stop, :stop] = signed @ scores[:, :stop].swapaxes(1, 2)
        else:
            pair = (scores[:, None, first:stop] * masks[:, :, None]) @ scores[:, None, :stop].swapaxes(2, 3)
            store_strip(pair, relation.beta, first, matrices)
    return DenseDifferences(with_exact_diagonal(matrices, relation), fragile, unit)
