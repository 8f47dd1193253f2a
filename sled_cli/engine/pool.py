"""The differences of covariance or Pearson correlation, for which all labellings share one matrix of samples."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sled_cli.engine import quartets
from sled_cli.engine.compiled import kernel
from sled_cli.engine.differences import DenseDifferences, Differences, FactoredDifferences, Factors, Relation
from sled_cli.engine.lanes import WIDTH, larger, load_whole, magnitude, root, spread, store
from sled_cli.engine.scores import CONSTANT_SHARE, padded
from sled_cli.engine.strips import store_strip, strips, with_exact_diagonal

# Below this share of the expected spread, float32 loses too many digits in finding a gene's spread in a group.
FRAGILE_SHARE = 0.02
STACK_BYTES = 8 << 20
MOMENTS_AT_ONCE = 25
LANCZOS_BYTES = 256 << 20


class Moments(NamedTuple):
    """Per relabelling and group, cases first. Centred values times `scales` have the relation as cross product."""

    masks: np.ndarray
    offsets: np.ndarray  # the means, times the root of the group's size
    scales: np.ndarray
    lengths: np.ndarray
    fragile: np.ndarray


class Pool:
    """The samples of both groups, centred and brought near 1, with what every relabelling reuses."""

    def __init__(self, values: np.ndarray, relation: Relation) -> None:
        self.relation, self.rounding = relation, 1.0
        self.n_samples, self.n_genes = values.shape
        self.covariance = relation.kind == "covariance"
        centred = values - values.mean(axis=0)
        spread = np.sqrt(np.einsum("ij,ij->j", centred, centred) / self.n_samples)
        spread[spread == 0] = spread.max() or 1
        self.unit = float(spread.max() ** 2) if self.covariance else 1.0
        centred /= spread.max() if self.covariance else spread
        self.centred = np.ascontiguousarray(centred)
        self._by_gene: dict[np.dtype, np.ndarray] = {}
        self._grams: dict[np.dtype, np.ndarray] = {}
        self._powers: dict[np.dtype, np.ndarray] = {}

    @cached_property
    def total_squares(self) -> np.ndarray:
        return (self.centred**2).sum(axis=0)

    def gram(self, dtype: np.dtype) -> np.ndarray:
        if dtype not in self._grams:
            self._grams[dtype] = (self.centred.T @ self.centred).astype(dtype, copy=False)
        return self._grams[dtype]

    @cached_property
    def leading_direction(self) -> np.ndarray:
        """Roughly. Under relabelling, D is mostly the sampling noise of the pool's first principal component."""
        by_gene = self.by_gene(np.dtype(np.float32))[0]
        vector = by_gene[:, 0] + np.float32(1e-3)
        for _ in range(6):
            vector = by_gene @ (vector @ by_gene)
            vector /= max(np.linalg.norm(vector), 1e-30)
        return vector

    @cached_property
    def tiles(self) -> np.ndarray:
        return quartets.tiled(self.centred)

    def by_gene(self, dtype: np.dtype) -> np.ndarray:
        if dtype not in self._by_gene:
            self._by_gene[dtype] = padded(self.centred.T[None], dtype)
        return self._by_gene[dtype]

    def moments(self, labels: np.ndarray, dtype: np.dtype) -> Moments:
        """In float32, a gene that may be constant in a group counts as fragile, and float64 then decides."""
        if dtype not in self._powers:
            self._powers[dtype] = np.hstack([self.centred, self.centred**2]).astype(dtype, copy=False)
        # The larger group's sums are the total less the smaller's, which then loses no digits.
        labels = np.ascontiguousarray(labels)  # Another layout would be another kernel to compile.
        smaller = int(labels.mean() > 0.5)
        sums = (labels != smaller).astype(dtype) @ self._powers[dtype]
        shape, masks = (len(labels), 2, self.n_genes), np.stack([labels, ~labels], axis=1)
        moments = Moments(
            masks, np.empty(shape, dtype), np.empty(shape, dtype), np.empty(shape[::2]), np.zeros(shape[0], bool)
        )
        _fill_moments(sums, self.total_squares, masks.sum(axis=2), smaller, self.covariance, moments)
        return moments

    def stacks(self, labels: np.ndarray, dtype: np.dtype, dense: bool = False) -> Iterator[Differences]:
        """The differences for consecutive batches of `labels`, each of a size that bounds memory."""
        dense = dense or self.relation.needs_matrix(self.n_samples, self.n_genes)
        if dense:
            most = STACK_BYTES // (self.n_genes * max(self.n_genes, self.n_samples) * dtype.itemsize)
        else:
            most = LANCZOS_BYTES // (max(64 * self.n_genes, 16 * self.n_samples) * dtype.itemsize)
        # Large matrices are formed one at a time, but still share the product that gives their moments.
        for batch in np.array_split(labels, -(-len(labels) // max(most, MOMENTS_AT_ONCE * dense, 1))):
            moments = self.moments(batch, dtype)
            for first in range(0, len(batch), max(most, 1)):
                part = Moments(*(array[first : first + max(most, 1)] for array in moments))
                yield self._dense(part, dtype) if dense else self._factored(part, dtype)

    def _factored(self, moments: Moments, dtype: np.dtype) -> FactoredDifferences:
        factors = Factors(self.by_gene(dtype), padded(moments.masks, dtype), moments.scales, moments.lengths, 1.0)
        in_fours = dtype.itemsize == 4 and not self.covariance and quartets.suits(self.n_samples)
        shared = quartets.Quartets(self.tiles, factors.by_gene[0], factors.masks, factors.scales) if in_fours else None
        stack = FactoredDifferences(factors, moments.fragile, self.unit, self.covariance, shared)
        stack.start = self.leading_direction if dtype.itemsize == 4 else None
        return stack

    def _dense(self, moments: Moments, dtype: np.dtype) -> DenseDifferences:
        """The larger group's Gram matrix is the total less the smaller's."""
        count, smaller = len(moments.masks), int(moments.masks[:, 0].mean() > 0.5)
        chosen = np.ascontiguousarray(moments.masks[:, smaller])
        samples = _gather(self.centred, chosen, np.zeros((count, chosen.sum(axis=1).max(), self.n_genes), dtype))
        matrices, beta = np.empty((count, self.n_genes, self.n_genes), dtype), self.relation.beta
        for first, stop in strips(self.n_genes):
            grams = samples[:, :, first:stop].transpose(0, 2, 1) @ samples[:, :, :stop]
            if beta is None or 2 * beta == round(2 * beta):
                _differences_from_gram(
                    grams, self.gram(dtype), moments, smaller, first, round(2 * (beta or 0)), matrices
                )
            else:
                pair = np.empty((count, 2, stop - first, stop), dtype)
                _relations_from_gram(grams, self.gram(dtype), moments, smaller, first, pair)
                store_strip(pair, beta, first, matrices)
        return DenseDifferences(with_exact_diagonal(matrices, self.relation), moments.fragile, self.unit)


@kernel
def _gather(values: np.ndarray, chosen: np.ndarray, samples: np.ndarray) -> np.ndarray:
    for member in range(len(chosen)):
        row = 0
        for sample in range(len(values)):
            if chosen[member, sample]:
                for gene in range(values.shape[1]):
                    samples[member, row, gene] = values[sample, gene]
                row += 1
    return samples


@kernel
def _fill_moments(
    sums: np.ndarray, totals: np.ndarray, sizes: np.ndarray, own: int, covariance: bool, moments: Moments
) -> None:
    """`sums` holds each gene's sum and then its sum of squares in the group `own`. Over both groups, sums are 0."""
    n_genes, single = len(totals), sums.itemsize == 4
    scatters = np.empty(n_genes)
    moments.lengths[:] = 0
    for member in range(len(sums)):
        offsets, scales, lengths = moments.offsets[member], moments.scales[member], moments.lengths[member]
        least = CONSTANT_SHARE * (sizes[member, 0] + sizes[member, 1])
        for group in range(2):
            size, weak = sizes[member, group], 0
            root, base = (1 if group == own else -1) / math.sqrt(size), 0.0 if group == own else 1.0
            for gene in range(n_genes):
                offsets[group, gene] = offset = sums[member, gene] * root
                scatters[gene] = base * totals[gene] + (1 - 2 * base) * sums[member, n_genes + gene] - offset * offset
            for gene in range(n_genes):
                scatter = scatters[gene]
                squared = 1 / (size - 1) if covariance else 1 / scatter if scatter > least else 0.0
                scales[group, gene] = math.sqrt(squared)
                lengths[gene] += abs(scatter) * squared
                weak += (scatter < FRAGILE_SHARE * size) & (single | (scatter > least))
            if covariance:
                weak = (
                    FRAGILE_SHARE * np.max(offsets[group] ** 2) * (1 + size / sizes[member, 1 - group]) > scatters.max()
                )
            moments.fragile[member] |= weak > 0
        for gene in range(n_genes):
            lengths[gene] = math.sqrt(lengths[gene])


@kernel
def _relation_row(
    gram: np.ndarray, total: np.ndarray, moments: Moments, place: tuple[int, int, int], own: int, row: np.ndarray
) -> None:
    """One gene's relation to the first genes, in the group and member of `place`."""
    member, group, gene = place
    offsets, scales = moments.offsets[member, group], moments.scales[member, group]
    offset, scale = offsets[gene], scales[gene]
    for partner in range(len(gram)):
        product = gram[partner] if group == own else total[partner] - gram[partner]
        row[partner] = (product - offset * offsets[partner]) * scale * scales[partner]


@kernel
def _relations_from_gram(
    grams: np.ndarray, total: np.ndarray, moments: Moments, own: int, first: int, pair: np.ndarray
) -> None:
    for member in range(len(grams)):
        for group in range(2):
            for row in range(grams.shape[1]):
                _relation_row(
                    grams[member, row],
                    total[first + row],
                    moments,
                    (member, group, first + row),
                    own,
                    pair[member, group, row],
                )


@kernel
def _differences_from_gram(
    grams: np.ndarray, total: np.ndarray, moments: Moments, own: int, first: int, halves: int, matrices: np.ndarray
) -> None:
    """For a power of `halves` / 2, which squaring and one root give; 0 leaves the relation as it is."""
    size, real = grams.shape[2], grams.dtype.type
    rows = np.zeros((2, size + WIDTH), grams.dtype)
    # The power of anything smaller would be too small to count, and subnormal numbers are slow.
    least = spread(real(10.0 ** (-60 / max(halves, 2)) if grams.itemsize == 4 else 0))
    for member in range(len(grams)):
        for row in range(grams.shape[1]):
            for group in range(2):
                _relation_row(
                    grams[member, row], total[first + row], moments, (member, group, first + row), own, rows[group]
                )
            for partner in range(0, size * (halves > 0), WIDTH):
                one, other = (
                    larger(magnitude(load_whole(rows, (0, partner))), least),
                    larger(magnitude(load_whole(rows, (1, partner))), least),
                )
                cases, controls = (root(one), root(other)) if halves % 2 else (spread(real(1)), spread(real(1)))
                rest = halves // 2
                while rest:
                    if rest % 2:
                        cases, controls = cases * one, controls * other
                    if rest := rest // 2:
                        one, other = one * one, other * other
                store(rows, (0, partner), cases)
                store(rows, (1, partner), controls)
            target = matrices[member, first + row]
            for partner in range(size):
                target[partner] = rows[0, partner] - rows[1, partner]
