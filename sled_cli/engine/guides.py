"""Two vectors whose products with D are known in full, and along which most of an ascent's later change lies."""

import math
from typing import NamedTuple

import numpy as np

from sled_cli.engine.ascent import Ascent
from sled_cli.engine.compiled import kernel
from sled_cli.engine.differences import FactoredDifferences
from sled_cli.engine.lanes import add_product, load, spread, total
from sled_cli.engine.layout import WIDTH
from sled_cli.engine.threshold import soft_threshold

# The guides: v as the ascent starts, and its first move from there.
START = 0
MOVE = 1
# The move is used only if its part across the start has this share of its own squared length, and this share of the
# start's. With less, the two coefficients would be mostly rounding error.
LEAST_SHARE_OF_MOVE = 1e-3
LEAST_SHARE_OF_START = 1e-16


class Guides(NamedTuple):
    """Both arrays are by member, end, guide and gene."""

    vectors: np.ndarray
    products: np.ndarray


def guides_for(stack: FactoredDifferences, ascent: Ascent) -> Guides:
    """For each member and end: the ascent's current vector, its next move, and D times each. `ascent` is unchanged."""
    vectors, products = np.empty((2, stack.count, 2, 2, stack.n_genes), stack.dtype)
    vectors[:, :, START] = ascent.vectors
    _apply_to_both_ends(stack, vectors[:, :, START], products[:, :, START])
    _first_moves(ascent.vectors, products, ascent.keep, ascent.push, ascent.radius, vectors)
    _apply_to_both_ends(stack, vectors[:, :, MOVE], products[:, :, MOVE])
    return Guides(vectors, products)


def _apply_to_both_ends(stack: FactoredDifferences, vectors: np.ndarray, products: np.ndarray) -> None:
    for end in range(2):
        products[:, end] = stack.apply(vectors[:, end], np.arange(stack.count))


@kernel
def _first_moves(
    starts: np.ndarray, products: np.ndarray, keep: np.ndarray, push: np.ndarray, radius: float, guides: np.ndarray
) -> None:
    """Take a step from each start, whose product is known, and write its change to `guides`."""
    n_genes = starts.shape[2]
    targets = np.empty(n_genes)
    updated = np.empty(n_genes)
    threshold = 0.0
    for member in range(len(starts)):
        for end in range(2):
            for gene in range(n_genes):
                kept = keep[member, end] * starts[member, end, gene]
                targets[gene] = kept + push[member, end] * products[member, end, START, gene]
            threshold = soft_threshold(targets, n_genes, radius, threshold, updated)
            for gene in range(n_genes):
                guides[member, end, MOVE, gene] = updated[gene] - starts[member, end, gene]


@kernel
def project_change(
    current_scores: np.ndarray, previous_scores: np.ndarray, start_scores: np.ndarray, move_scores: np.ndarray
) -> tuple[float, float, float]:
    """Write current - previous as a * start + b * move + rest, by least squares, and return a, b and |rest|.

    Each argument is a vector's sample scores, by group and sample. The current ones are then copied to the previous.
    """
    current = current_scores.ravel()
    previous = previous_scores.ravel()
    start = start_scores.ravel()
    move = move_scores.ravel()
    real = current.dtype.type
    size = len(current)

    # The normal equations. In lanes, s is the start, m the move and c the change.
    ss = sm = mm = cs = cm = squares = spread(real(0))
    for i in range(0, size, WIDTH):
        s = load(start, i, size)
        m = load(move, i, size)
        c = load(current, i, size) - load(previous, i, size)
        ss = ss + s * s
        sm = sm + s * m
        mm = mm + m * m
        cs = cs + c * s
        cm = cm + c * m
    start_start = total(ss)
    start_move = total(sm)
    move_move = total(mm)
    change_start = total(cs)
    change_move = total(cm)

    determinant = np.float64(start_start) * move_move - np.float64(start_move) * start_move
    least_for_move = LEAST_SHARE_OF_MOVE * start_start * move_move
    least_for_start = LEAST_SHARE_OF_START * start_start * start_start
    if determinant > max(least_for_move, least_for_start):
        a = real((np.float64(change_start) * move_move - np.float64(change_move) * start_move) / determinant)
        b = real((np.float64(change_move) * start_start - np.float64(change_start) * start_move) / determinant)
    else:
        a = real(change_start / start_start if start_start > 0 else 0.0)
        b = real(0)

    for i in range(0, size, WIDTH):
        change = load(current, i, size) - load(previous, i, size)
        rest = change - spread(a) * load(start, i, size) - spread(b) * load(move, i, size)
        squares = add_product(squares, rest, rest)
    for i in range(size):
        previous[i] = current[i]
    return np.float64(a), np.float64(b), math.sqrt(total(squares))
