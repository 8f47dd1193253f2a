"""Scans the entries of a pair of gene-gene matrices."""

import numpy as np

from sled_cli.engine.compiled import kernel

# A variance is a difference, and counts as 0 if it is below this share of what it was taken from, plus the floor.
ROUNDING_SHARE = 1e-12
VARIANCE_FLOOR = 1e-40


@kernel
def raise_to_largest_entry(
    sums_1: np.ndarray,
    squares_1: np.ndarray,
    n_1: int,
    sums_2: np.ndarray,
    squares_2: np.ndarray,
    n_2: int,
    largest: np.ndarray,
) -> None:
    """Raise each member's `largest` to its largest squared difference of covariances, over that difference's variance.

    For each group of n centred samples, `sums` and `squares` hold the sums of x * y and of (x * y)^2, by member, gene x
    and gene y. An entry without variance is passed over.
    """
    share_1 = 1 / n_1
    share_2 = 1 / n_2
    for member in range(len(largest)):
        best = largest[member]
        for row in range(sums_1.shape[1]):
            for column in range(sums_1.shape[2]):
                mean_1 = sums_1[member, row, column] * share_1
                mean_2 = sums_2[member, row, column] * share_2
                uncentred = squares_1[member, row, column] * share_1**2 + squares_2[member, row, column] * share_2**2
                variance = uncentred - mean_1 * mean_1 * share_1 - mean_2 * mean_2 * share_2
                squared_difference = (mean_1 - mean_2) ** 2
                if squared_difference > best * variance and variance > ROUNDING_SHARE * uncentred + VARIANCE_FLOOR:
                    best = squared_difference / variance
        largest[member] = best
