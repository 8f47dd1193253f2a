"""Stacks of D = relation(cases) - relation(controls), one for each labelling, and their products with vectors."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.sparse_products import centre_in_groups, gene_products, sample_scores

# For so few vectors, BLAS spends longer packing the samples than multiplying them.
FEW_VECTORS = 2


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

    def __init__(self, factors: Factors, fragile: np.ndarray, unit: float, same_scale_for_all_genes: bool) -> None:
        self.factors, self.fragile, self.unit, self.dtype = factors, fragile, unit, factors.by_gene.dtype
        self.count, self.n_genes = len(factors.masks), factors.by_gene.shape[1]
        self._one_product = same_scale_for_all_genes

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        if len(members) <= FEW_VECTORS or len(self.factors.by_gene) > 1:
            products = np.array(vectors, float, order="C")
            _apply_singly(self.factors, members, products)
            return products.astype(self.dtype, copy=False)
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
    """Each D as a full matrix."""

    def __init__(self, matrices: np.ndarray, fragile: np.ndarray, unit: float) -> None:
        self.matrices, self.fragile, self.unit, self.dtype = matrices, fragile, unit, matrices.dtype
        self.count, self.n_genes = matrices.shape[:2]

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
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


Differences = FactoredDifferences | DenseDifferences
