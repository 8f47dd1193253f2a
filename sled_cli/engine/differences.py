"""Stacks of D = relation(cases) - relation(controls), one for each labelling, and their products with vectors.

Both kinds of stack have these attributes:

- `count` members, each a D of `n_genes` genes, held in `dtype`.
- `unit`: what to multiply the stack's D by, to have it in the data's units.
- `fragile`: by member, whether float32 is too coarse for it.
- `start`: a guess at the extreme eigenvectors, or None.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sled_cli.engine.dense_products import multiply_matrices
from sled_cli.engine.factors import Factors, multiply_scores, multiply_singly
from sled_cli.engine.layout import CASES, CONTROLS
from sled_cli.engine.quartets import Quartets
from sled_cli.engine.sparse_products import centre_in_groups
from sled_cli.engine.strips import mirror

# Forming D is quicker up to half as many genes as samples, within these limits.
ALWAYS_FORMED_GENES = 80
MOST_FORMED_GENES = 400
# For so few vectors, BLAS spends longer packing the samples than multiplying them.
FEW_VECTORS = 2
# From this size on, memory sets the pace of a product with D, and a symmetric product reads half as much.
LARGE_MATRIX_GENES = 500


@dataclass(frozen=True)
class Relation:
    """What a group's gene-gene matrix holds."""

    kind: str = "correlation"  # or covariance, or adjacency, which is |correlation| ** beta
    estimator: str = "pearson"  # or spearman, or bicor
    beta: float | None = None

    @property
    def scoring(self) -> str:
        """The estimator to give a Scorer."""
        return "covariance" if self.kind == "covariance" else self.estimator

    def needs_matrix(self, n_samples: int, n_genes: int) -> bool:
        """Whether to form D, because nothing else works or because that is quicker."""
        if self.kind == "adjacency":
            return True
        return n_genes <= min(max(ALWAYS_FORMED_GENES, n_samples / 2), MOST_FORMED_GENES)


class FactoredDifferences:
    """D is never formed: D v is two products with the samples."""

    def __init__(
        self,
        factors: Factors,
        fragile: np.ndarray,
        unit: float,
        same_scale_for_all_genes: bool = False,
        quartets: Quartets | None = None,
        start: np.ndarray | None = None,
    ) -> None:
        self.factors = factors
        self.fragile = fragile
        self.unit = unit
        self.start = start
        self.dtype = factors.by_gene.dtype
        self.count = len(factors.masks)
        self.n_genes = factors.by_gene.shape[1]
        self._same_scale_for_all_genes = same_scale_for_all_genes
        self._quartets = quartets

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Row i of the result is the D of members[i] times vectors[i]. `members` is in rising order."""
        if not self.factors.centring:
            return self._apply_to_scores(vectors, members)
        if self._quartets and len(members) > 1:
            return self._quartets.products(np.ascontiguousarray(vectors, self.dtype), members)
        if len(members) <= FEW_VECTORS:
            return self._apply_singly(vectors, members)
        if self._same_scale_for_all_genes:
            return self._apply_with_one_scale(vectors, members)
        return self._apply_with_gene_scales(vectors, members)

    def _apply_to_scores(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        products = np.empty(vectors.shape, self.dtype)
        multiply_scores(self.factors, members, np.ascontiguousarray(vectors, self.dtype), products)
        return products

    def _apply_singly(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        products = np.array(vectors, float, order="C")
        multiply_singly(self.factors, members, np.arange(self.n_genes), products)
        return products.astype(self.dtype, copy=False)

    def _apply_with_one_scale(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        """The scale can wait until the samples are scored, so both groups share each of the two products."""
        by_gene = self.factors.by_gene[0]
        masks = self._mask_rows(members)
        scores = np.repeat((vectors @ by_gene)[:, None], 2, axis=1)
        centre_in_groups(scores.reshape(masks.shape), masks, 1.0)
        weights = self.factors.scales[members, :, :1] ** 2
        return (scores[:, CASES] * weights[:, CASES] - scores[:, CONTROLS] * weights[:, CONTROLS]) @ by_gene.T

    def _apply_with_gene_scales(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        by_gene = self.factors.by_gene[0]
        masks = self._mask_rows(members)
        scales = self.factors.scales
        if len(members) != self.count:
            scales = scales[members]
        scaled = scales * vectors[:, None]
        scores = scaled.reshape(-1, self.n_genes) @ by_gene
        centre_in_groups(scores, masks, 1.0)
        products = scaled  # Its memory is used again.
        np.matmul(scores, by_gene.T, out=products.reshape(-1, self.n_genes))
        products *= scales
        return products[:, CASES] - products[:, CONTROLS]

    def _mask_rows(self, members: np.ndarray) -> np.ndarray:
        """A row for each group of each member."""
        return self.factors.masks[members].reshape(2 * len(members), -1)


class DenseDifferences:
    """Each D as a matrix, given by the strips of its lower triangle. A large one is mirrored only if it must be."""

    start = None

    def __init__(self, lower: np.ndarray, fragile: np.ndarray, unit: float) -> None:
        self.lower = lower
        self.fragile = fragile
        self.unit = unit
        self.dtype = lower.dtype
        self.count, self.n_genes = lower.shape[:2]
        self.is_large = self.n_genes >= LARGE_MATRIX_GENES

    @cached_property
    def matrices(self) -> np.ndarray:
        """By member, gene and gene, with both triangles."""
        mirror(self.lower)
        return self.lower

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Row i of the result is the D of members[i] times vectors[i]."""
        if self.is_large:
            from scipy.linalg import get_blas_funcs  # Slow to import, and small modules do without.

            # It reads the upper triangle of a matrix in Fortran order, which is what the transpose gives it.
            symmetric = get_blas_funcs("symv", [self.lower])
            return np.array([symmetric(1, self.lower[member].T, vector) for member, vector in zip(members, vectors)])
        products = np.empty_like(vectors)
        multiply_matrices(self.matrices, members, vectors, products)
        return products


Differences = FactoredDifferences | DenseDifferences
