"""Scales the rows of a stack of matrices in place. The stacks are those of matrices.py."""

import math

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import add_product, load, load_whole, spread, store, total
from sled_cli.engine.layout import CASES, CONTROLS, WIDTH, padded


@kernel
def scale_symmetric(matrices: np.ndarray, scales: np.ndarray) -> None:
    """Multiply each entry by the scales of its row and of its column. `scales` is by member and row."""
    size = matrices.shape[1]
    for member in range(len(matrices)):
        for column in range(0, size, WIDTH):
            of_columns = load(scales, (member, column), size)
            for row in range(size):
                place = (member, row, column)
                store(matrices, place, load_whole(matrices, place) * of_columns * spread(scales[member, row]))


def scale_groups_to_length_1(rows: np.ndarray, labels: np.ndarray, least_squares: float) -> np.ndarray:
    """The cases' part of each row, and the controls'. `labels` is by member and column, and true for a case.

    Returns the sums of squares that the parts had, plus `least_squares`, by group, member and row.
    """
    squares = np.empty((2, *rows.shape[:2]), rows.dtype)
    _scale_groups(rows, padded(labels, rows.dtype), least_squares, squares)
    return squares


@kernel
def _scale_groups(rows: np.ndarray, masks: np.ndarray, least_squares: float, squares: np.ndarray) -> None:
    real = rows.dtype.type
    for member in range(len(rows)):
        for row in range(rows.shape[1]):
            case_lanes = control_lanes = spread(real(0))
            for column in range(0, rows.shape[2], WIDTH):
                values = load_whole(rows, (member, row, column))
                in_cases = values * load_whole(masks, (member, column))
                case_lanes = add_product(case_lanes, in_cases, values)
                control_lanes = add_product(control_lanes, values - in_cases, values)
            squares[CASES, member, row] = total(case_lanes) + least_squares
            squares[CONTROLS, member, row] = total(control_lanes) + least_squares
        # In a loop of its own, so that no row waits for its roots.
        for row in range(rows.shape[1]):
            case_scale = spread(real(1) / math.sqrt(squares[CASES, member, row]))
            control_scale = spread(real(1) / math.sqrt(squares[CONTROLS, member, row]))
            for column in range(0, rows.shape[2], WIDTH):
                values = load_whole(rows, (member, row, column))
                in_cases = values * load_whole(masks, (member, column))
                store(rows, (member, row, column), in_cases * case_scale + (values - in_cases) * control_scale)
