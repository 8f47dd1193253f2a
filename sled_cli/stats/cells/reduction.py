"""From one donor's counts to the correlations among its cells."""

from typing import Any

import numpy as np
from scipy import linalg

# Cells are made dense so many values at a time, which is 32 MB.
VALUES_AT_ONCE = 4_000_000
# With less of its sum of squares left than this share, a gene holds only rounding errors.
LEAST_SHARE_LEFT = 1e-10
# Below this share of the largest, a singular value is rounding error, as when one covariate repeats another.
SINGULAR = 1e-10


class DonorCells:
    """One donor's normalised cells, less their depth and any covariates."""

    def __init__(self, counts: Any, depths: np.ndarray, usual_depth: float, covariates: np.ndarray) -> None:
        """`counts` is a CSC matrix of cells by genes, and `covariates` is cells by terms. No depth may be 0."""
        self._logs = counts.astype(float)
        self._logs.data = np.log1p(self._logs.data * (usual_depth / depths)[self._logs.indices])
        self._basis = _basis_of(np.column_stack([np.log(depths), covariates]))

    @property
    def freedom(self) -> int:
        """One over the variance of Fisher's z: the cells less 3, and less 1 for each term of a covariate."""
        n_cells, n_terms = self._basis.shape
        return max(n_cells - n_terms - 1, 1)

    def correlations(self, genes: np.ndarray) -> np.ndarray:
        """Genes by genes. A gene that does not vary here, as one without reads, has 0 with the others."""
        products, raw_squares = self._residual_products(genes)
        squares = np.diag(products)
        varies = squares > LEAST_SHARE_LEFT * raw_squares
        scales = 1 / np.sqrt(np.where(varies, squares, np.inf))
        products *= scales
        products *= scales[:, None]
        np.fill_diagonal(products, 1)
        return products

    def variances(self) -> np.ndarray:
        """Of every gene."""
        raw_squares = np.asarray(self._logs.power(2).sum(axis=0)).ravel()
        fitted = self._logs.T @ self._basis
        return (raw_squares - np.square(fitted).sum(axis=1)) / self.freedom

    def _residual_products(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals' cross products, and each gene's sum of squares before the regression."""
        logs = self._logs[:, genes]
        n_cells = logs.shape[0]
        step = max(VALUES_AT_ONCE // len(genes), 1)
        products = np.zeros((len(genes), len(genes)))
        for first in range(0, n_cells, step):
            cells = logs if n_cells <= step else logs[first : first + step]
            dense = cells.toarray()
            products += dense.T @ dense
        raw_squares = np.diag(products).copy()
        fitted = logs.T @ self._basis
        products -= fitted @ fitted.T
        return products, raw_squares


def _basis_of(terms: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span a constant and the terms."""
    if not len(terms):
        return terms
    varying = terms[:, np.ptp(terms, axis=0) > 0]
    standardised = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return linalg.orth(np.column_stack([np.ones(len(terms)), standardised]), SINGULAR)
