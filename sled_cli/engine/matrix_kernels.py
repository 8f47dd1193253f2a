"""The kernels of matrices.py, which says how their stacks lie in memory.

A product sums one set of lanes in four rows, a to d, at a time. Past the end, the last row is repeated. Indices are
unsigned where that spares Numba's test for negative ones.
"""

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import add_product, counting, is_below, load_whole, spread, store, total
from sled_cli.engine.layout import WIDTH

# A cross product takes so many rows at a time, which stay in the cache. A power of 2 would crowd some of its sets.
CHUNK_ROWS = 129


@kernel
def _pack(rows: np.ndarray, first: int, panels: np.ndarray) -> int:
    """Copy a chunk of one matrix's rows, from `first` on, so that each set of lanes has its rows side by side.

    `panels` is by set of lanes, row and lane. Returns the number of rows.
    """
    n_rows = min(CHUNK_ROWS, len(rows) - first)
    for row in range(n_rows):
        for panel in range(len(panels)):
            store(panels, (panel, row, 0), load_whole(rows, (first + row, panel * WIDTH)))
    return n_rows


@kernel
def add_lower_cross_product(
    left: np.ndarray, right: np.ndarray, left_panels: np.ndarray, right_panels: np.ndarray, result: np.ndarray
) -> None:
    """Add to each member's `result` the lower triangle of left' @ right. The panels are work space for `_pack`."""
    real = result.dtype.type
    last = result.shape[1] - 1
    for member in range(len(result)):
        for first in range(0, left.shape[1], CHUNK_ROWS):
            n_terms = _pack(left[member], first, left_panels)
            if right_panels is not left_panels:
                _pack(right[member], first, right_panels)
            for a in range(0, last + 1, 4):
                b = min(a + 1, last)
                c = min(a + 2, last)
                d = min(a + 3, last)
                own_panel = a // WIDTH
                for panel in range(own_panel + 1):
                    column = panel * WIDTH
                    sum_a = load_whole(result, (member, a, column))
                    sum_b = load_whole(result, (member, b, column))
                    sum_c = load_whole(result, (member, c, column))
                    sum_d = load_whole(result, (member, d, column))
                    for term in range(n_terms):
                        lanes = load_whole(right_panels, (panel, term, 0))
                        sum_a = add_product(sum_a, spread(left_panels[own_panel, term, np.uint64(a % WIDTH)]), lanes)
                        sum_b = add_product(sum_b, spread(left_panels[own_panel, term, np.uint64(b % WIDTH)]), lanes)
                        sum_c = add_product(sum_c, spread(left_panels[own_panel, term, np.uint64(c % WIDTH)]), lanes)
                        sum_d = add_product(sum_d, spread(left_panels[own_panel, term, np.uint64(d % WIDTH)]), lanes)
                    columns = counting(sum_a) + spread(real(column))
                    store(result, (member, a, column), sum_a * is_below(columns, spread(real(a + 1))))
                    store(result, (member, b, column), sum_b * is_below(columns, spread(real(b + 1))))
                    store(result, (member, c, column), sum_c * is_below(columns, spread(real(c + 1))))
                    store(result, (member, d, column), sum_d * is_below(columns, spread(real(d + 1))))


@kernel
def triangular_forms(rows: np.ndarray, lower: np.ndarray, result: np.ndarray) -> None:
    """Set `result`, which is by member and row, to row @ lower @ row."""
    size = np.uint64(lower.shape[1])
    last = rows.shape[1] - 1
    zeros = spread(rows.dtype.type(0))
    for member in range(len(rows)):
        for a in range(0, last + 1, 4):
            b = min(a + 1, last)
            c = min(a + 2, last)
            d = min(a + 3, last)
            form_a = form_b = form_c = form_d = zeros
            for column in range(0, rows.shape[2], WIDTH):
                sum_a = sum_b = sum_c = sum_d = zeros
                for term in range(np.uint64(column), size):
                    lanes = load_whole(lower, (member, term, column))
                    sum_a = add_product(sum_a, spread(rows[member, a, term]), lanes)
                    sum_b = add_product(sum_b, spread(rows[member, b, term]), lanes)
                    sum_c = add_product(sum_c, spread(rows[member, c, term]), lanes)
                    sum_d = add_product(sum_d, spread(rows[member, d, term]), lanes)
                form_a = add_product(form_a, sum_a, load_whole(rows, (member, a, column)))
                form_b = add_product(form_b, sum_b, load_whole(rows, (member, b, column)))
                form_c = add_product(form_c, sum_c, load_whole(rows, (member, c, column)))
                form_d = add_product(form_d, sum_d, load_whole(rows, (member, d, column)))
            result[member, a] = total(form_a)
            result[member, b] = total(form_b)
            result[member, c] = total(form_c)
            result[member, d] = total(form_d)


@kernel
def mirror_lower(matrices: np.ndarray) -> None:
    """Copy each lower triangle to the upper one."""
    size = np.uint64(matrices.shape[1])
    for member in range(len(matrices)):
        matrix = matrices[member]
        for row in range(size):
            for column in range(row, size):
                matrix[row, column] = matrix[column, row]


@kernel
def invert(matrices: np.ndarray, of_pivot: np.ndarray) -> None:
    """The lower triangles, in place. What lies above them is left undefined, but the zeros that fill the rows stay.

    Sweeping a symmetric matrix on each pivot in turn keeps it symmetric, and leaves minus its inverse (Goodnight 1979).
    `of_pivot` is a row of zeros, as work space for the pivot's row of the whole matrix.
    """
    size = np.uint64(matrices.shape[1])
    real = matrices.dtype.type
    for member in range(len(matrices)):
        matrix = matrices[member]
        for pivot in range(size):
            for column in range(pivot):
                of_pivot[column] = matrix[pivot, column]
            for row in range(pivot, size):
                of_pivot[row] = matrix[row, pivot]
            reciprocal = real(1) / of_pivot[pivot]
            for first in range(np.uint64(0), size, np.uint64(WIDTH)):
                steps = load_whole(of_pivot, first) * spread(-reciprocal)
                for row in range(first, size):
                    swept = add_product(load_whole(matrix, (row, first)), spread(of_pivot[row]), steps)
                    store(matrix, (row, first), swept)
            for column in range(pivot):
                matrix[pivot, column] = of_pivot[column] * reciprocal
            for row in range(pivot, size):
                matrix[row, pivot] = of_pivot[row] * reciprocal
            matrix[pivot, pivot] = -reciprocal
        for row in range(size):
            for column in range(size):
                matrix[row, column] = -matrix[row, column]
