"""Thins sparse counts, so that a read's fate depends only on the seed, its cell and its gene.

A stream of random numbers would make it depend on the order in which the matrix is stored, and on its other genes.
"""

from typing import NamedTuple

import numpy as np

from sled_cli.engine.compiled import kernel

# The constants of Steele, Lea and Flood's SplitMix64.
STEP = np.uint64(0x9E3779B97F4A7C15)
FIRST_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
SECOND_FACTOR = np.uint64(0x94D049BB133111EB)
# A float64 holds the top 53 bits of a draw exactly.
SPARE_BITS = np.uint64(11)
DRAWS = 2.0**53


class Chances(NamedTuple):
    """A read is kept with the product of its row's chance, and that of its column in the row's group."""

    of_rows: np.ndarray
    groups: np.ndarray  # by row
    of_columns: np.ndarray  # by group and column


class Keys(NamedTuple):
    """Random 64-bit numbers, which belong to the cells and the genes."""

    of_rows: np.ndarray
    of_columns: np.ndarray


@kernel
def thin_reads(pointers: np.ndarray, columns: np.ndarray, counts: np.ndarray, chances: Chances, keys: Keys) -> None:
    """In place, on the three arrays of a CSR matrix."""
    for row in range(len(pointers) - 1):
        of_columns = chances.of_columns[chances.groups[row]]
        for entry in range(pointers[row], pointers[row + 1]):
            column = columns[entry]
            chance = chances.of_rows[row] * of_columns[column]
            if chance >= 1:
                continue
            state = keys.of_rows[row] + keys.of_columns[column]
            kept = 0
            for _ in range(counts[entry]):
                state += STEP
                kept += (_mixed(state) >> SPARE_BITS) < chance * DRAWS
            counts[entry] = kept


@kernel
def _mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * FIRST_FACTOR
    state = (state ^ (state >> np.uint64(27))) * SECOND_FACTOR
    return state ^ (state >> np.uint64(31))
