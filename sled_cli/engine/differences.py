"""Stacks of D = relation(cases) - relation(controls), one for each labelling, and their products with vectors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import WIDTH, add_product, load_whole, spread, store, total
from sled_cli.engine.quartets import Quartets
from sled_cli.engine.sparse_products import centre_in_groups, gene_products, sample_scores

# For so few vectors, BLAS spends longer packing the samples than multiplying them.
FEW_VECTORS = 2
LARGE_MATRIX, STRIP_GENES = 500, 128


@dataclass(frozen=True)
class Relation:
    kind: str = "correlation"
    estimator: str = "pearson"
    beta: float | None = None

    @property
    def scoring(self) -> str:
        return "covariance" if self.kind == "covariance" else self.estimator

    def needs_matrix(self, n_samples: int, n_genes: int) -> bool:
        """Whether to form D, because nothing else works or because that is quicker."""
        return self.kind == "adjacency" or n_genes <= min(max(80, n_samples / 2), 400)


class Factors(NamedTuple):
    """A group's matrix is the cross product of its samples, once they are centred and scaled."""

    by_gene: np.ndarray  # the samples: one matrix for the whole stack, or one for each member
    masks: np.ndarray  # by member, group (cases first) and sample
    scales: np.ndarray  # by member, group and gene
    lengths: np.ndarray  # of each gene's scaled samples, by member
    centring: float  # 0 if the samples are scores that need none, else 1


class FactoredDifferences:
    """D is never formed: D v is two products with the samples."""

    def __init__(
        self,
        factors: Factors,
        fragile: np.ndarray,
        unit: float,
        same_scale_for_all_genes: bool,
        quartets: Quartets | None = None,
    ) -> None:
        self.factors, self.fragile, self.unit, self.dtype = factors, fragile, unit, factors.by_gene.dtype
        self.count, self.n_genes = len(factors.masks), factors.by_gene.shape[1]
        self._one_product, self._quartets = same_scale_for_all_genes, quartets
        self.start: np.ndarray | None = None  # a guess at the extreme eigenvectors

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        if not self.factors.centring:
            products = np.empty(vectors.shape, self.dtype)
            _apply_to_scores(self.factors, members, np.ascontiguousarray(vectors, self.dtype), products)
            return products
        if len(members) <= FEW_VECTORS and not (self._quartets and len(members) > 1):
            products = np.array(vectors, float, order="C")
            _apply_singly(self.factors, members, products)
            return products.astype(self.dtype, copy=False)
        if self._quartets:
            return self._quartets.products(np.ascontiguousarray(vectors, self.dtype), members)
        by_gene, scales = self.factors.by_gene[0], self.factors.scales
        masks = self.factors.masks[members].reshape(2 * len(members), -1)
        if self._one_product:
            scores = np.repeat((vectors @ by_gene)[:, None], 2, axis=1)
            centre_in_groups(scores.reshape(masks.shape), masks, 1.0)
            weights = scales[members, :, :1] ** 2
            return (scores[:, 0] * weights[:, 0] - scores[:, 1] * weights[:, 1]) @ by_gene.T
        scales = scales if len(members) == self.count else scales[members]
        scaled = scales * vectors[:, None]
        scores = scaled.reshape(-1, self.n_genes) @ by_gene
        centre_in_groups(scores, masks, 1.0)
        np.matmul(scores, by_gene.T, out=scaled.reshape(-1, self.n_genes))
        scaled *= scales
        return scaled[:, 0] - scaled[:, 1]


@kernel
def _apply_to_scores(factors: Factors, members: np.ndarray, vectors: np.ndarray, products: np.ndarray) -> None:
    """Scores need neither centring nor scales, so one signed sum serves both groups."""
    by_gene, masks, last = factors.by_gene, factors.masks, vectors.shape[1] - 1
    scores, listed, zero = np.empty(masks.shape[2], masks.dtype), np.empty(last + 4, np.int64), masks.dtype.type(0)
    for row in range(len(members)):
        member, vector, size = members[row], vectors[row], 0
        for gene in range(last + 1):
            listed[size] = gene
            size += vector[gene] != 0
        scores[:] = 0
        for i in range(0, size, 4):
            a, b, c, d = (
                listed[i],
                listed[min(i + 1, size - 1)],
                listed[min(i + 2, size - 1)],
                listed[min(i + 3, size - 1)],
            )
            va, vb = spread(vector[a]), spread(vector[b] if i + 1 < size else zero)
            vc, vd = spread(vector[c] if i + 2 < size else zero), spread(vector[d] if i + 3 < size else zero)
            for sample in range(0, len(scores), WIDTH):
                one = add_product(load_whole(scores, sample), va, load_whole(by_gene, (member, a, sample)))
                two = add_product(
                    vb * load_whole(by_gene, (member, b, sample)), vc, load_whole(by_gene, (member, c, sample))
                )
                store(scores, sample, add_product(one, vd, load_whole(by_gene, (member, d, sample))) + two)
        for sample in range(len(scores)):
            scores[sample] *= masks[member, 0, sample] - masks[member, 1, sample]
        for a in range(last, -1, -4):  # Backwards, to begin with the genes that are still in the cache.
            b, c, d = max(a - 1, 0), max(a - 2, 0), max(a - 3, 0)
            sa = sb = sc = sd = spread(zero)
            for sample in range(0, len(scores), WIDTH):
                score = load_whole(scores, sample)
                sa = add_product(sa, score, load_whole(by_gene, (member, a, sample)))
                sb = add_product(sb, score, load_whole(by_gene, (member, b, sample)))
                sc = add_product(sc, score, load_whole(by_gene, (member, c, sample)))
                sd = add_product(sd, score, load_whole(by_gene, (member, d, sample)))
            products[row, a], products[row, b], products[row, c], products[row, d] = (
                total(sa),
                total(sb),
                total(sc),
                total(sd),
            )


@kernel
def _apply_singly(factors: Factors, members: np.ndarray, vectors: np.ndarray) -> None:
    n_genes = vectors.shape[1]
    zero: Any = np.int64(0)  # A literal 0 would make Numba compile the callee a second time.
    genes, scores = np.arange(n_genes), np.empty(factors.masks.shape[1:], factors.masks.dtype)
    for row in range(len(members)):
        member = members[row]
        by_gene, scales = factors.by_gene[member % len(factors.by_gene)], factors.scales[member]
        sample_scores(by_gene, scales, vectors[row], genes, n_genes, scores)
        centre_in_groups(scores, factors.masks[member], factors.centring)
        gene_products(by_gene, scales, scores, genes, zero, n_genes, vectors[row])


class DenseDifferences:
    """Each D as a matrix, given by the strips of its lower triangle. A large one is mirrored only if it must be."""

    start = None

    def __init__(self, lower: np.ndarray, fragile: np.ndarray, unit: float) -> None:
        self.lower, self.fragile, self.unit, self.dtype = lower, fragile, unit, lower.dtype
        self.count, self.n_genes = lower.shape[:2]
        self.is_large = self.n_genes >= LARGE_MATRIX

    @cached_property
    def matrices(self) -> np.ndarray:
        _mirror(self.lower)
        return self.lower

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        if self.is_large:  # Memory sets the pace, and a symmetric product reads half as much.
            from scipy.linalg import get_blas_funcs  # Slow to import, and small modules do without.

            symmetric = get_blas_funcs("symv", [self.lower])
            return np.array([symmetric(1, self.lower[member].T, vector) for member, vector in zip(members, vectors)])
        products = np.empty_like(vectors)
        _multiply(self.matrices, members, vectors, products)
        return products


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


@kernel
def _mirror(matrices: np.ndarray) -> None:
    """A strip's rows stay in the cache while their columns are written."""
    n_genes = matrices.shape[1]
    for matrix in matrices:
        for first in range(STRIP_GENES, n_genes, STRIP_GENES):
            for column in range(np.uint64(0), np.uint64(first), np.uint64(4)):
                b, c, d = column + np.uint64(1), column + np.uint64(2), column + np.uint64(3)
                for row in range(np.uint64(first), np.uint64(min(first + STRIP_GENES, n_genes))):
                    w, x, y, z = matrix[row, column], matrix[row, b], matrix[row, c], matrix[row, d]
                    matrix[column, row], matrix[b, row], matrix[c, row], matrix[d, row] = w, x, y, z


Differences = FactoredDifferences | DenseDifferences
