"""The differences of covariance or Pearson correlation, for which all labellings share one matrix of samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.differences import DenseDifferences, Differences, FactoredDifferences, Factors, Relation
from sled_cli.engine.scores import CONSTANT_SHARE, padded
from sled_cli.engine.strips import formed

# Below this share of the expected spread, float32 loses too many digits in finding a gene's spread in a group.
FRAGILE_SHARE = 0.02
STACK_BYTES = 8 << 20
LANCZOS_BYTES = 256 << 20


@dataclass(frozen=True)
class Moments:
    """Per relabelling and group, cases first. Centred values times `scales` have the relation as cross product."""

    masks: np.ndarray
    means: np.ndarray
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

    @cached_property
    def squares(self) -> np.ndarray:
        return self.centred**2

    @cached_property
    def total_squares(self) -> np.ndarray:
        return self.squares.sum(axis=0)

    @cached_property
    def gram(self) -> np.ndarray:
        return self.centred.T @ self.centred

    def by_gene(self, dtype: np.dtype) -> np.ndarray:
        if dtype not in self._by_gene:
            self._by_gene[dtype] = padded(self.centred.T[None], dtype)
        return self._by_gene[dtype]

    def moments(self, labels: np.ndarray) -> Moments:
        masks = np.stack([labels, ~labels], axis=1).astype(float)
        sizes = masks.sum(axis=2, keepdims=True)
        sums, squares = masks[:, 0] @ self.centred, masks[:, 0] @ self.squares
        means = np.stack([sums, -sums], axis=1) / sizes
        scatter = np.stack([squares, self.total_squares - squares], axis=1) - sizes * means**2
        if self.covariance:
            scales = np.broadcast_to((sizes - 1) ** -0.5, scatter.shape)
            fragile = (sizes * means**2 * FRAGILE_SHARE).max(axis=(1, 2)) > scatter.max(axis=2).min(axis=1)
        else:
            varies = scatter > CONSTANT_SHARE * self.n_samples
            scales = varies / np.sqrt(np.where(varies, scatter, 1))
            fragile = (varies & (scatter < FRAGILE_SHARE * sizes)).any(axis=(1, 2))
        return Moments(masks, means, scales, np.sqrt((np.abs(scatter) * scales**2).sum(axis=1)), fragile)

    def stacks(self, labels: np.ndarray, dtype: np.dtype, dense: bool = False) -> Iterator[Differences]:
        """The differences for consecutive batches of `labels`, each of a size that bounds memory."""
        dense = dense or self.relation.needs_matrix(self.n_samples, self.n_genes)
        if dense:
            most = STACK_BYTES // (self.n_genes * max(self.n_genes, self.n_samples) * dtype.itemsize)
        else:
            most = LANCZOS_BYTES // (max(64 * self.n_genes, 16 * self.n_samples) * dtype.itemsize)
        for batch in np.array_split(labels, -(-len(labels) // max(most, 1))):
            yield self._dense(batch, dtype) if dense else self._factored(batch, dtype)

    def _factored(self, labels: np.ndarray, dtype: np.dtype) -> FactoredDifferences:
        moments = self.moments(labels)
        scales = np.ascontiguousarray(moments.scales, dtype)
        factors = Factors(self.by_gene(dtype), padded(moments.masks, dtype), scales, moments.lengths, 1.0)
        return FactoredDifferences(factors, moments.fragile, self.unit, self.covariance)

    def _dense(self, labels: np.ndarray, dtype: np.dtype) -> DenseDifferences:
        """The larger group's Gram matrix is the total less the smaller's."""
        moments, count, smaller = self.moments(labels), len(labels), int(labels.mean() > 0.5)
        chosen = np.ascontiguousarray(~labels if smaller else labels)
        samples = _gather(self.centred, chosen, np.zeros((count, chosen.sum(axis=1).max(), self.n_genes), dtype))
        offsets = (moments.means * np.sqrt(moments.masks.sum(axis=2, keepdims=True))).astype(dtype)
        scales = np.ascontiguousarray(moments.scales, dtype)

        def strip(first: int, stop: int) -> np.ndarray:
            grams = samples[:, :, first:stop].transpose(0, 2, 1) @ samples[:, :, :stop]
            pair = np.empty((count, 2, stop - first, stop), dtype)
            _relations_from_gram(grams, self.gram, offsets, scales, smaller, first, pair)
            return pair

        return DenseDifferences(formed(count, self.n_genes, dtype, self.relation, strip), moments.fragile, self.unit)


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
def _relations_from_gram(
    grams: np.ndarray,
    total: np.ndarray,
    offsets: np.ndarray,
    scales: np.ndarray,
    own: int,
    first: int,
    pair: np.ndarray,
) -> None:
    other = 1 - own
    for member in range(len(grams)):
        for row in range(grams.shape[1]):
            gene = first + row
            offset, scale = offsets[member, own, gene], scales[member, own, gene]
            for partner in range(grams.shape[2]):
                scatter = grams[member, row, partner] - offset * offsets[member, own, partner]
                pair[member, own, row, partner] = scatter * scale * scales[member, own, partner]
            offset, scale = offsets[member, other, gene], scales[member, other, gene]
            for partner in range(grams.shape[2]):
                gram = grams.dtype.type(total[gene, partner]) - grams[member, row, partner]
                scatter = gram - offset * offsets[member, other, partner]
                pair[member, other, row, partner] = scatter * scale * scales[member, other, partner]
