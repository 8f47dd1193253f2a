"""Scans the entries of a pair of gene-gene matrices."""

import numpy as np

from sled_cli.engine.compiled import kernel


@kernel
def raise_to_largest_entry(
    sums_1: np.ndarray, squares_1: np.ndarray, n_1: int, sums_2: np.ndarray, squares_2: np.ndarray, n_2: int,
    largest: np.ndarray,
) -> None:  # fmt: skip
    share_1, share_2 = 1 / n_1, 1 / n_2
    for member in range(len(largest)):
        best = largest[member]
        for row in range(sums_1.shape[1]):
            for column in range(sums_1.shape[2]):
                first, second = sums_1[member, row, column] * share_1, sums_2[member, row, column] * share_2
                raw = squares_1[member, row, column] * share_1**2 + squares_2[member, row, column] * share_2**2
                variance = raw - first * first * share_1 - second * second * share_2
                if (first - second) ** 2 > best * variance and variance > 1e-12 * raw + 1e-40:
                    best = (first - second) ** 2 / variance
        largest[member] = best
