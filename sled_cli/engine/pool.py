"""The differences of covariance or Pearson correlation, for which all labellings share one matrix of samples."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sled_cli.engine import quartets
from sled_cli.engine.differences import DenseDifferences, Differences, FactoredDifferences, Relation
from sled_cli.engine.factors import Factors
from sled_cli.engine.grams import lower_triangles, relation_strips
from sled_cli.engine.layout import padded
from sled_cli.engine.moments import Moments, group_moments
from sled_cli.engine.strips import round_diagonals

# The memory for one stack: the first if D is formed, the second if it is not.
STACK_BYTES = 8 << 20
LANCZOS_BYTES = 256 << 20
# Where D is not formed, a member is allowed this many vectors with an entry for each gene, which are mostly Lanczos's
# basis, or this many with an entry for each sample.
GENE_VECTORS = 64
SAMPLE_VECTORS = 16
# Large matrices are formed one at a time, but this many still share the product that gives their moments.
MOMENTS_AT_ONCE = 25
# The leading direction is only a first guess, so a few steps of power iteration serve.
POWER_STEPS = 6
# Added to the first sample, where they start, which may be all zeros.
POWER_START_OFFSET = 1e-3
# Keeps a vector of zeros from being divided by 0.
LEAST_LENGTH = 1e-30


class Pool:
    """The samples of both groups, centred and brought near 1, with what every relabelling reuses.

    `values` is samples by genes. The relation's estimator is taken to be Pearson's.
    """

    rounding = 1.0  # as ScoredPool.rounding

    def __init__(self, values: np.ndarray, relation: Relation) -> None:
        self.relation = relation
        self.n_samples, self.n_genes = values.shape
        self._is_covariance = relation.kind == "covariance"
        centred = values - values.mean(axis=0)
        deviations = np.sqrt(np.einsum("ij,ij->j", centred, centred) / self.n_samples)
        # A constant gene is now all zeros, and any divisor but 0 leaves it so.
        deviations[deviations == 0] = deviations.max() or 1
        if self._is_covariance:  # The genes must keep their relative scales.
            self._unit = float(deviations.max() ** 2)
            centred /= deviations.max()
        else:
            self._unit = 1.0
            centred /= deviations
        self._centred = np.ascontiguousarray(centred)
        self._by_gene_cache: dict[np.dtype, np.ndarray] = {}
        self._gram_cache: dict[np.dtype, np.ndarray] = {}
        self._powers_cache: dict[np.dtype, np.ndarray] = {}

    def stacks(self, labels: np.ndarray, dtype: np.dtype, dense: bool = False) -> Iterator[Differences]:
        """The differences for consecutive batches of `labels`, each of a size that bounds memory.

        `labels` is by labelling and sample, and true for a case. D is formed if `dense` asks for that, or if the
        relation does.
        """
        dense = dense or self.relation.needs_matrix(self.n_samples, self.n_genes)
        stack_size = self._stack_size(dtype, dense)
        batch_size = max(stack_size, MOMENTS_AT_ONCE) if dense else stack_size
        make_stack = self._dense if dense else self._factored
        for batch in np.array_split(labels, math.ceil(len(labels) / batch_size)):
            moments = self.moments(batch, dtype)
            for first in range(0, len(batch), stack_size):
                yield make_stack(moments.of_members(slice(first, first + stack_size)), dtype)

    def _stack_size(self, dtype: np.dtype, dense: bool) -> int:
        if dense:
            budget = STACK_BYTES
            member_numbers = self.n_genes * max(self.n_genes, self.n_samples)
        else:
            budget = LANCZOS_BYTES
            member_numbers = max(GENE_VECTORS * self.n_genes, SAMPLE_VECTORS * self.n_samples)
        return max(budget // (member_numbers * dtype.itemsize), 1)

    def moments(self, labels: np.ndarray, dtype: np.dtype) -> Moments:
        """Each group's moments under each row of `labels`, which is by labelling and sample, and true for a case."""
        return group_moments(self._powers(dtype), self._total_squares, labels, self._is_covariance)

    def relation_strips(self, moments: Moments) -> Iterator[np.ndarray]:
        """Both groups' matrices, before any power, as the strips of grams.py."""
        return relation_strips(self._centred, self._gram(moments.scales.dtype), moments)

    def _dense(self, moments: Moments, dtype: np.dtype) -> DenseDifferences:
        matrices = lower_triangles(self._centred, self._gram(dtype), moments, self.relation.beta)
        if not self._is_covariance:
            round_diagonals(matrices)
        return DenseDifferences(matrices, moments.fragile, self._unit)

    def _factored(self, moments: Moments, dtype: np.dtype) -> FactoredDifferences:
        factors = Factors(
            by_gene=self._by_gene(dtype),
            masks=padded(moments.masks, dtype),
            scales=moments.scales,
            lengths=moments.lengths,
            centring=1.0,
        )
        is_single = dtype == np.float32
        in_fours = None
        # With covariance both groups already share each product, so there is no waste for quartets to save.
        if is_single and not self._is_covariance and quartets.suits(self.n_samples):
            in_fours = quartets.Quartets(self._tiles, factors)
        return FactoredDifferences(
            factors,
            moments.fragile,
            self._unit,
            same_scale_for_all_genes=self._is_covariance,
            quartets=in_fours,
            start=self._leading_direction if is_single else None,
        )

    def _powers(self, dtype: np.dtype) -> np.ndarray:
        if dtype not in self._powers_cache:
            powers = np.empty((self.n_samples, 2 * self.n_genes), dtype)
            powers[:, : self.n_genes] = self._centred
            np.square(self._centred, out=powers[:, self.n_genes :])
            self._powers_cache[dtype] = powers
        return self._powers_cache[dtype]

    def _gram(self, dtype: np.dtype) -> np.ndarray:
        if dtype not in self._gram_cache:
            self._gram_cache[dtype] = (self._centred.T @ self._centred).astype(dtype, copy=False)
        return self._gram_cache[dtype]

    def _by_gene(self, dtype: np.dtype) -> np.ndarray:
        if dtype not in self._by_gene_cache:
            self._by_gene_cache[dtype] = padded(self._centred.T[None], dtype)
        return self._by_gene_cache[dtype]

    @cached_property
    def _total_squares(self) -> np.ndarray:
        return (self._centred**2).sum(axis=0)

    @cached_property
    def _tiles(self) -> np.ndarray:
        return quartets.tiled(self._centred)

    @cached_property
    def _leading_direction(self) -> np.ndarray:
        """Roughly. Under relabelling, D is mostly the sampling noise of the pool's first principal component."""
        by_gene = self._by_gene(np.dtype(np.float32))[0]
        vector = by_gene[:, 0] + np.float32(POWER_START_OFFSET)
        for _ in range(POWER_STEPS):
            vector = by_gene @ (vector @ by_gene)
            vector /= max(np.linalg.norm(vector), LEAST_LENGTH)
        return vector
