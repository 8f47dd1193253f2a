"""Each D of a stack is formed a strip of its lower triangle at a time, and mirrored afterwards."""

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.layout import CASES, CONTROLS
from sled_cli.engine.matrices import diagonals

# Thinner strips skip more of the upper triangle, but make smaller products. `mirror` needs a multiple of 4.
STRIP_GENES = 128


def strips(n_genes: int) -> list[tuple[int, int]]:
    """A strip holds the rows from `first` to `stop`, as far as the column `stop`."""
    return [(first, min(first + STRIP_GENES, n_genes)) for first in range(0, n_genes, STRIP_GENES)]


def store_adjacency_strip(correlations: np.ndarray, beta: float, matrices: np.ndarray) -> None:
    """`correlations` is the strip by group, member, row and column, and is overwritten."""
    n_rows, stop = correlations.shape[2:]
    adjacencies = np.abs(correlations, out=correlations)
    np.power(adjacencies, adjacencies.dtype.type(beta), out=adjacencies)
    np.subtract(adjacencies[CASES], adjacencies[CONTROLS], out=matrices[:, stop - n_rows : stop, :stop])


def round_diagonals(matrices: np.ndarray) -> None:
    """For correlation and adjacency, the diagonal holds differences of 0s and 1s. A power magnifies their rounding."""
    entries = diagonals(matrices)
    np.rint(entries, out=entries)


@kernel
def mirror(matrices: np.ndarray) -> None:
    """Fill in what lies above the strips. A strip's rows stay in the cache while their columns are written."""
    n_genes = matrices.shape[1]
    for matrix in matrices:
        for first in range(STRIP_GENES, n_genes, STRIP_GENES):
            stop = min(first + STRIP_GENES, n_genes)
            # Four columns at a time. Unsigned indices spare Numba's test for negative ones.
            for a in range(np.uint64(0), np.uint64(first), np.uint64(4)):
                b = a + np.uint64(1)
                c = a + np.uint64(2)
                d = a + np.uint64(3)
                for row in range(np.uint64(first), np.uint64(stop)):
                    entry_a = matrix[row, a]
                    entry_b = matrix[row, b]
                    entry_c = matrix[row, c]
                    entry_d = matrix[row, d]
                    matrix[a, row] = entry_a
                    matrix[b, row] = entry_b
                    matrix[c, row] = entry_c
                    matrix[d, row] = entry_d
