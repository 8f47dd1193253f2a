"""Products and inverses of stacks of matrices, most of them symmetric.

BLAS and LAPACK gain less from symmetry than the kernels do, and need a call from Python for each member. They serve
for large matrices, and for products in float64, whose sums would not fit the kernels' registers.

A stack is C-ordered, by member, row and column, and zeros fill its rows up to whole lanes. A *lower* stack stands for
symmetric matrices, but has zeros above their diagonals.
"""

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from sled_cli.engine import matrix_kernels
from sled_cli.engine.layout import WIDTH, aligned

# Up to this size a triangle stays in the cache without being repacked.
SMALL_BYTES = 160_000
# Sweeping takes a pass over the whole matrix for each row.
MOST_ROWS_TO_SWEEP = 250


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left @ right, for each member."""
    return left[..., : right.shape[1]] @ right


def lower_gram(rows: np.ndarray, n_columns: int) -> np.ndarray:
    """rows' @ rows, as a lower stack. `n_columns` does not count the zeros."""
    return lower_cross_product(rows, rows, n_columns)


def lower_cross_product(left: np.ndarray, right: np.ndarray, n_columns: int) -> np.ndarray:
    """left' @ right, which must be symmetric, as a lower stack."""
    width = left.shape[2]
    result = aligned((len(left), n_columns, width), left.dtype)
    result[:] = 0
    if left.dtype == np.float32:
        panels_shape = (width // WIDTH, matrix_kernels.CHUNK_ROWS, WIDTH)
        left_panels = aligned(panels_shape, left.dtype)
        right_panels = left_panels if right is left else aligned(panels_shape, left.dtype)
        matrix_kernels.add_lower_cross_product(left, right, left_panels, right_panels, result)
    else:
        np.matmul(left[..., :n_columns].swapaxes(1, 2), right[..., :n_columns], out=result[..., :n_columns])
        result *= np.tri(n_columns, width)
    return result


def row_forms(rows: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """By member and row: row @ matrix @ row. The one triangle serves, which halves the work. `lower` is overwritten."""
    diagonals(lower)[:] /= 2
    halves = np.empty(rows.shape[:2], rows.dtype)
    if rows.dtype == np.float32 and lower[0].nbytes <= SMALL_BYTES:
        matrix_kernels.triangular_forms(rows, lower, halves)
    else:
        _large_triangular_forms(rows, lower, halves)
    return 2 * halves


def _large_triangular_forms(rows: np.ndarray, lower: np.ndarray, result: np.ndarray) -> None:
    triangular_product = get_blas_funcs("trmm", [rows])
    square = np.zeros((rows.shape[2], rows.shape[2]), rows.dtype)
    for matrix, triangle, forms in zip(rows, lower, result):
        square[: len(triangle)] = triangle
        forms[:] = row_products(triangular_product(1, square.T, matrix.T).T, matrix)


def inverted(lower: np.ndarray) -> np.ndarray:
    """The whole inverses, in the place of `lower`. Its matrices must be positive definite."""
    size = lower.shape[1]
    if size <= MOST_ROWS_TO_SWEEP:
        matrix_kernels.invert(lower, np.zeros(lower.shape[2], lower.dtype))
    else:
        cholesky, inverse_from_factor = get_lapack_funcs(("potrf", "potri"), [lower])
        for matrix in lower[..., :size]:
            factor, _ = cholesky(matrix.T, clean=False)
            inverse, _ = inverse_from_factor(factor, overwrite_c=True)
            matrix[:] = inverse.T
    return mirrored(lower)


def mirrored(lower: np.ndarray) -> np.ndarray:
    """The whole matrices, in the place of `lower`."""
    matrix_kernels.mirror_lower(lower)
    return lower


def row_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("...j,...j->...", left, right)


def diagonals(matrices: np.ndarray) -> np.ndarray:
    """By member and row. It is a view, and can be written to."""
    return np.einsum("kii->ki", matrices[..., : matrices.shape[1]])
