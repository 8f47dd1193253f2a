"""The differences of ranks, biweights or whitened values, for which each labelling has a matrix of its own."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sled_cli.engine.differences import DenseDifferences, Differences, FactoredDifferences, Relation
from sled_cli.engine.factors import Factors
from sled_cli.engine.layout import CASES, CONTROLS, padded
from sled_cli.engine.strips import round_diagonals, store_adjacency_strip, strips

# Lanczos passes over a stack's scores many times, so they should stay in the cache.
SCORE_BYTES = 3 << 20


@dataclass(frozen=True)
class ScoredPool:
    """The samples of both groups, which `score` turns into scores anew for each labelling."""

    score: Callable[[np.ndarray, np.dtype], np.ndarray]  # as Scorer.scores
    relation: Relation
    n_samples: int
    n_genes: int
    rounding: float = 1.0  # of the scores, in units of the last place

    def stacks(self, labels: np.ndarray, dtype: np.dtype, dense: bool = False) -> Iterator[Differences]:
        """As Pool.stacks."""
        dense = dense or self.relation.needs_matrix(self.n_samples, self.n_genes)
        row_length = max(self.n_samples, self.n_genes) if dense else self.n_samples
        member_bytes = self.n_genes * row_length * dtype.itemsize
        stack_size = max(SCORE_BYTES // member_bytes, 1)
        for batch in np.array_split(labels, math.ceil(len(labels) / stack_size)):
            yield differences_of(self.score(batch, dtype), batch, self.relation, dense)


def differences_of(scores: np.ndarray, labels: np.ndarray, relation: Relation, dense: bool) -> Differences:
    """The stack for `scores`, which is by labelling, gene and padded sample, as a Scorer gives it for `labels`.

    D is formed if `dense` asks for that, or if the relation does.
    """
    count, n_genes = scores.shape[:2]
    dtype = scores.dtype
    if relation.kind == "covariance":
        lengths = np.sqrt(np.einsum("kij,kij->ki", scores, scores, dtype=float))
        # The solvers' tolerances are for entries near 1, whatever the data's units.
        longest = float(lengths.max()) or 1.0
        scores = scores / dtype.type(longest)
        lengths = lengths / longest
        unit = longest**2
    else:
        lengths = np.full((count, n_genes), 2**0.5)  # A gene has length 1 in each of the two groups.
        unit = 1.0
    masks = padded(np.stack([labels, ~labels], axis=1), dtype)
    fragile = np.zeros(count, bool)
    if dense or relation.needs_matrix(labels.shape[1], n_genes):
        return DenseDifferences(_lower_triangles(scores, masks, relation), fragile, unit)
    scales = np.ones((count, 2, n_genes), dtype)
    factors = Factors(by_gene=scores, masks=masks, scales=scales, lengths=lengths, centring=0.0)
    return FactoredDifferences(factors, fragile, unit)


def _lower_triangles(scores: np.ndarray, masks: np.ndarray, relation: Relation) -> np.ndarray:
    count, n_genes = scores.shape[:2]
    matrices = np.empty((count, n_genes, n_genes), scores.dtype)
    for first, stop in strips(n_genes):
        rows = scores[:, first:stop]
        columns = scores[:, :stop].swapaxes(1, 2)
        if relation.beta is None:  # With the controls negated, one product gives the difference.
            signs = masks[:, None, CASES] - masks[:, None, CONTROLS]
            matrices[:, first:stop, :stop] = (rows * signs) @ columns
        else:
            correlations = (rows[:, None] * masks[:, :, None]) @ columns[:, None]
            store_adjacency_strip(correlations.swapaxes(0, 1), relation.beta, matrices)
    if relation.kind != "covariance":
        round_diagonals(matrices)
    return matrices
