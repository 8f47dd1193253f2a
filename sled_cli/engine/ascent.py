"""The state of the PMD's ascent from both ends of each member's spectrum, and its first step."""

import math
from typing import NamedTuple

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import add_product, is_below, load, magnitude, spread, total
from sled_cli.engine.layout import WIDTH
from sled_cli.engine.threshold import soft_threshold

# Where the survivors tie, the threshold leaves them no length. This keeps the sensitivity finite.
LEAST_LENGTH = 1e-30


class Ascent(NamedTuple):
    """A step thresholds keep * v + push * D v, its *target*. The arrays are by member and end."""

    vectors: np.ndarray  # and by gene: v after the first step, which the later steps overwrite
    moves: np.ndarray  # how far the first step moved v, in the L1 norm
    keep: np.ndarray
    push: np.ndarray
    radius: float  # the limit on the L1 norm of v
    steps: int  # the most to take, the first included
    least_move: float  # a step that moves v no further is the last


@kernel
def first_steps(eigenvectors: np.ndarray, radius: float, sensitivity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An Ascent's vectors and moves. The target only rescales an eigenvector, so this step needs no product.

    Thresholding magnifies an eigenvector's error, by a lot when the survivors barely differ. Each member's
    `sensitivity` is raised to that factor.
    """
    n_genes = eigenvectors.shape[2]
    vectors = np.empty(eigenvectors.shape)
    moves = np.empty(eigenvectors.shape[:2])
    for member in range(len(eigenvectors)):
        threshold = 0.0
        for end in range(2):
            eigenvector = eigenvectors[member, end]
            vector = vectors[member, end]
            threshold = soft_threshold(eigenvector, n_genes, radius, threshold, vector)
            # `length` adds up to that of what the threshold left, before it was scaled to 1.
            move = length = survivors = spread(0.0)
            for gene in range(0, n_genes, WIDTH):
                before = load(eigenvector, gene, n_genes)
                after = load(vector, gene, n_genes)
                move = move + magnitude(after - before)
                length = add_product(length, magnitude(after), magnitude(before) - spread(threshold))
                survivors = survivors + is_below(spread(0.0), magnitude(after))
            moves[member, end] = total(move)
            magnification = math.sqrt(total(survivors) / n_genes) / max(total(length), LEAST_LENGTH)
            sensitivity[member] = max(sensitivity[member], magnification)
    return vectors, moves
