"""Thins the tiles of a matrix of cells by genes, in any order and with the same result."""

from typing import Any

import numpy as np

from sled_cli.engine.read_thinning import Chances, Keys, thin_reads
from sled_cli.stats.streams import Stream, generator


class Thinner:
    """`chances` are by the whole matrix's rows and columns."""

    def __init__(self, chances: Chances, seed: int) -> None:
        self._chances = chances
        n_rows = len(chances.of_rows)
        n_columns = chances.of_columns.shape[1]
        self._keys = Keys(of_rows=_random_keys(seed, 0, n_rows), of_columns=_random_keys(seed, 1, n_columns))

    def thin(self, counts: Any, rows: np.ndarray, columns: slice) -> None:
        """In place. `counts` is a CSR matrix of these rows and columns."""
        chances = self._chances
        of_columns = np.ascontiguousarray(chances.of_columns[:, columns])  # No copy if the tile has whole rows.
        thin_reads(
            counts.indptr.astype(np.int64),  # One type for each array, so that the kernel is compiled once.
            counts.indices.astype(np.int32, copy=False),
            counts.data,
            Chances(chances.of_rows[rows], chances.groups[rows], of_columns),
            Keys(self._keys.of_rows[rows], self._keys.of_columns[columns]),
        )


def _random_keys(seed: int, axis: int, count: int) -> np.ndarray:
    return generator(seed, Stream.THINNING_KEYS, axis).integers(2**64, size=count, dtype=np.uint64)
