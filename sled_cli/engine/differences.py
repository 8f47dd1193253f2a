"""Stacks of D = relation(cases) - relation(controls), one for each row of a label matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.scores import unit_scores
from sled_cli.engine.sparse_products import centre_in_groups, gene_products, sample_scores

# Below this share of its pooled sum of squares, a gene's spread in a group is rounding error.
CONSTANT_SHARE = 1e-13
# Below this share of the expected one, float32 loses too many digits in finding it.
FRAGILE_SHARE = 0.02
STACK_BYTES = 8 << 20
LANCZOS_BYTES = 256 << 20
STRIP_GENES = 128
VECTOR_WIDTH = 16
# For so few vectors, BLAS spends longer packing the samples than multiplying them.
FEW_VECTORS = 2


@dataclass(frozen=True)
class Relation:
    kind: str = "correlation"
    estimator: str = "pearson"
    beta: float | None = None

    def needs_matrix(self, n_samples: int, n_genes: int) -> bool:
        """Whether to form D, because nothing else works or because that is quicker."""
        if self.kind == "adjacency":
            return True
        return n_genes <= (min(max(80, n_samples / 2), 400) if self.estimator == "pearson" else 600)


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
        self.relation, self.values = relation, values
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
            self._by_gene[dtype] = _pad(self.centred.T, dtype)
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

    def stacks(self, labels: np.ndarray, dtype: np.dtype, dense: bool = False) -> Iterator["Differences"]:
        """The differences for consecutive batches of `labels`, each of a size that bounds memory."""
        dense = dense or self.relation.needs_matrix(self.n_samples, self.n_genes)
        if dense:
            most = STACK_BYTES // (self.n_genes * max(self.n_genes, self.n_samples) * dtype.itemsize)
        elif self.relation.estimator == "pearson":
            most = LANCZOS_BYTES // (max(64 * self.n_genes, 16 * self.n_samples) * dtype.itemsize)
        else:
            most = 1
        for batch in np.array_split(labels, -(-len(labels) // max(most, 1))):
            if dense:
                yield DenseDifferences(self, batch, dtype)
            elif self.relation.estimator == "pearson":
                yield FactoredDifferences(self.by_gene(dtype), self.moments(batch), self.unit, self.covariance)
            else:
                yield self._rescored(batch[0], dtype)

    def groups_match(self, is_case: np.ndarray) -> bool:
        """Whether D is zero but for rounding, judged by its product with one arbitrary vector."""
        probe = np.random.default_rng(0).standard_normal(self.n_genes)
        products = []
        for group in (is_case, ~is_case):
            if self.covariance:
                scores = (self.centred[group] - self.centred[group].mean(axis=0)) / (group.sum() - 1) ** 0.5
            else:
                scores = unit_scores(self.values[group], self.relation.estimator)
            products.append(scores.T @ (scores @ probe))
        return bool(np.abs(products[0] - products[1]).max() <= 1e-11 * np.abs(products[0]).max())

    def group_scores(self, is_case: np.ndarray) -> list[np.ndarray]:
        return [unit_scores(self.values[group], self.relation.estimator) for group in (is_case, ~is_case)]

    def _rescored(self, is_case: np.ndarray, dtype: np.dtype) -> "FactoredDifferences":
        """Ranks and biweights depend on the grouping, so each relabelling gets a matrix of its own."""
        cases, controls = self.group_scores(is_case)
        # The products centre each group, and biweights must not be. Mirrored samples make centring a no-op.
        if self.relation.estimator == "bicor":
            cases, controls = (np.vstack([scores, -scores]) * 0.5**0.5 for scores in (cases, controls))
        in_cases = np.arange(len(cases) + len(controls)) < len(cases)
        ones = np.ones((1, 2, self.n_genes))
        masks = np.stack([in_cases, ~in_cases])[None]
        moments = Moments(masks, 0 * ones, ones, 2**0.5 * ones[:, 0], np.zeros(1, bool))
        return FactoredDifferences(_pad(np.vstack([cases, controls]).T, dtype), moments, 1.0, True)


def _pad(array: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Zeros along the last axis up to a whole number of SIMD registers."""
    padded = np.zeros((*array.shape[:-1], -(-array.shape[-1] // VECTOR_WIDTH) * VECTOR_WIDTH), dtype)
    padded[..., : array.shape[-1]] = array
    return padded


class FactoredDifferences:
    """D is never formed: D v is two products with the pooled samples, shared by the whole stack."""

    def __init__(self, by_gene: np.ndarray, moments: Moments, unit: float, same_scale_for_all_genes: bool) -> None:
        self.by_gene, self.unit, self.dtype = by_gene, unit, by_gene.dtype
        self.count, self.n_genes = len(moments.masks), len(by_gene)
        self.masks = _pad(moments.masks, self.dtype)
        self.scales = np.ascontiguousarray(moments.scales, self.dtype)
        self.gene_lengths, self.fragile = moments.lengths, moments.fragile
        self._one_product = same_scale_for_all_genes

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        if len(members) <= FEW_VECTORS:
            return self._apply_singly(vectors, members)
        masks = self.masks[members].reshape(2 * len(members), -1)
        if self._one_product:
            scores = np.repeat((vectors @ self.by_gene)[:, None], 2, axis=1)
            centre_in_groups(scores.reshape(masks.shape), masks)
            weights = self.scales[members, :, :1] ** 2
            return (scores[:, 0] * weights[:, 0] - scores[:, 1] * weights[:, 1]) @ self.by_gene.T
        scales = self.scales if len(members) == self.count else self.scales[members]
        scaled = scales * vectors[:, None]
        scores = scaled.reshape(-1, self.n_genes) @ self.by_gene
        centre_in_groups(scores, masks)
        np.matmul(scores, self.by_gene.T, out=scaled.reshape(-1, self.n_genes))
        scaled *= scales
        return scaled[:, 0] - scaled[:, 1]

    def _apply_singly(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        genes, products = np.arange(self.n_genes), np.array(vectors, float, order="C")
        scores = np.empty(self.masks.shape[1:], self.dtype)
        for product, member in zip(products, members):
            sample_scores(self.by_gene, self.masks[member], self.scales[member], product, genes, len(genes), scores)
            gene_products(self.by_gene, self.scales[member], scores, genes, 0, len(genes), product)
        return products.astype(self.dtype, copy=False)


class DenseDifferences:
    """Each D as a full matrix."""

    def __init__(self, pool: Pool, labels: np.ndarray, dtype: np.dtype) -> None:
        self.count, self.n_genes, self.unit, self.dtype = len(labels), pool.n_genes, pool.unit, dtype
        self.matrices = np.empty((self.count, self.n_genes, self.n_genes), dtype)
        self.fragile = np.zeros(self.count, bool)
        self._beta = pool.relation.beta
        if pool.relation.estimator == "pearson":
            self._fill_from_smaller_group(pool, labels)
        else:
            for member, is_case in enumerate(labels):
                cases, controls = (scores.astype(dtype) for scores in pool.group_scores(is_case))
                for first, stop in self._strips():
                    pair = np.stack([group[:, first:stop].T @ group[:, :stop] for group in (cases, controls)])
                    self._store(pair[None], self.matrices[member : member + 1], first)
        if not pool.covariance:  # The diagonal holds differences of 0s and 1s, and a power magnifies their rounding.
            diagonals = np.einsum("kii->ki", self.matrices)
            np.rint(diagonals, out=diagonals)

    def _strips(self) -> list[tuple[int, int]]:
        return [(first, min(first + STRIP_GENES, self.n_genes)) for first in range(0, self.n_genes, STRIP_GENES)]

    def _fill_from_smaller_group(self, pool: Pool, labels: np.ndarray) -> None:
        """The larger group's Gram matrix is the total less the smaller's."""
        moments = pool.moments(labels)
        self.fragile = moments.fragile
        smaller = int(labels.mean() > 0.5)
        chosen = ~labels if smaller else labels
        samples = _gather(
            pool.centred, chosen, np.zeros((self.count, chosen.sum(axis=1).max(), self.n_genes), self.dtype)
        )
        offsets = (moments.means * np.sqrt(moments.masks.sum(axis=2, keepdims=True))).astype(self.dtype)
        scales = np.ascontiguousarray(moments.scales, self.dtype)
        for first, stop in self._strips():
            grams = samples[:, :, first:stop].transpose(0, 2, 1) @ samples[:, :, :stop]
            pair = np.empty((self.count, 2, stop - first, stop), self.dtype)
            _relations_from_gram(grams, pool.gram, offsets, scales, smaller, first, pair)
            self._store(pair, self.matrices, first)

    def _store(self, pair: np.ndarray, matrices: np.ndarray, first: int) -> None:
        if self._beta is not None:
            np.abs(pair, out=pair)
            if self._beta != 1:
                np.power(pair, self.dtype.type(self._beta), out=pair)
        _subtract_and_mirror(pair, first, matrices)

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        products = np.empty_like(vectors)
        _multiply(self.matrices, members, vectors, products)
        return products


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


@kernel
def _subtract_and_mirror(pair: np.ndarray, first: int, matrices: np.ndarray) -> None:
    for member in range(len(pair)):
        for row in range(pair.shape[2]):
            for partner in range(pair.shape[3]):
                matrices[member, first + row, partner] = pair[member, 0, row, partner] - pair[member, 1, row, partner]
        for partner in range(first):
            for row in range(pair.shape[2]):
                gene = np.uint64(first + row)
                matrices[member, partner, gene] = matrices[member, gene, partner]


@kernel
def _multiply(matrices: np.ndarray, members: np.ndarray, vectors: np.ndarray, products: np.ndarray) -> None:
    n_genes, zero = vectors.shape[1], vectors.dtype.type(0)
    last = n_genes - 1
    for row in range(len(members)):
        member = members[row]
        for gene in range(n_genes):
            products[row, gene] = 0
        for a in range(0, n_genes, 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            wa, wb = vectors[row, a], vectors[row, b] if b > a else zero
            wc, wd = vectors[row, c] if c > b else zero, vectors[row, d] if d > c else zero
            for gene in range(n_genes):
                products[row, gene] += (
                    wa * matrices[member, a, gene] + wb * matrices[member, b, gene]
                    + wc * matrices[member, c, gene] + wd * matrices[member, d, gene]
                )  # fmt: skip


Differences = FactoredDifferences | DenseDifferences
