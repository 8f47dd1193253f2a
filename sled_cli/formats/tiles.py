"""Walks a large matrix of samples by genes in tiles, whether it is dense or sparse, in memory, on disk or lazy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sled_cli.formats.read_only import read_only

# 16 MB as doubles, so that reading a part of a matrix takes little more memory than that part.
VALUES_AT_ONCE = 2_000_000


class Tile(NamedTuple):
    """A block of samples by genes, with the place of its first entry in the whole matrix."""

    first_row: int
    first_column: int
    values: Any  # a read-only array, or a CSR matrix of its own


@dataclass(frozen=True)
class Compressed:
    """The three arrays of a CSR or CSC matrix, in memory or on disk.

    They are only ever sliced. SciPy's own methods may sort a matrix in place, and anndata's reader of stored ones
    works with only some releases of SciPy.
    """

    data: Any
    indices: Any
    indptr: Any
    shape: tuple[int, int]
    by_column: bool

    @classmethod
    def stored_in(cls, group: Any) -> "Compressed":
        """Of an HDF5 or Zarr group. Before anndata 0.7, the attributes had the second names."""
        kind = group.attrs.get("encoding-type", group.attrs.get("h5sparse_format"))
        n_rows, n_columns = group.attrs.get("shape", group.attrs.get("h5sparse_shape"))
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if kind not in ("csr", "csc", "csr_matrix", "csc_matrix"):
            raise ValueError(f"a matrix is stored as {kind!r}")
        shape = (int(n_rows), int(n_columns))
        return cls(group["data"], group["indices"], group["indptr"], shape, by_column=kind.startswith("csc"))

    @classmethod
    def over(cls, matrix: Any) -> "Compressed":
        """Of a SciPy matrix."""
        if matrix.format not in ("csr", "csc"):
            matrix = matrix.copy().tocsr()
        return cls(
            data=read_only(matrix.data),
            indices=read_only(matrix.indices),
            indptr=read_only(matrix.indptr),
            shape=matrix.shape,
            by_column=matrix.format == "csc",
        )

    def tiles(self) -> Iterator[Tile]:
        n_lines = self.shape[1] if self.by_column else self.shape[0]
        n_stored = max(self.data.shape[0], 1)
        step = max(1, VALUES_AT_ONCE * n_lines // n_stored)
        for first in range(0, n_lines, step):
            lines = self._lines(first, min(first + step, n_lines))
            if self.by_column:
                yield Tile(first_row=0, first_column=first, values=lines.T.tocsr())
            else:
                yield Tile(first_row=first, first_column=0, values=lines)

    def _lines(self, first: int, stop: int) -> Any:
        """Some rows, or columns if it is stored by column, as the rows of a new matrix."""
        from scipy import sparse  # Slow to import, and most runs do not need it.

        pointers = np.array(self.indptr[first : stop + 1])
        stored = slice(int(pointers[0]), int(pointers[-1]))
        width = self.shape[0] if self.by_column else self.shape[1]
        arrays = (np.array(self.data[stored]), np.array(self.indices[stored]), pointers - pointers[0])
        lines = sparse.csr_matrix(arrays, shape=(stop - first, width))
        lines.check_format(full_check=True)  # SciPy trusts the indices, so damaged ones would crash it.
        return lines


def tiles_of(matrix: Any) -> Iterator[Tile]:
    """They cover the matrix, each value once."""
    if isinstance(matrix, Compressed):
        return matrix.tiles()
    if hasattr(matrix, "compute"):
        return _dask_tiles(matrix)
    if hasattr(matrix, "group"):  # The sparse matrix of a backed AnnData.
        return Compressed.stored_in(matrix.group).tiles()
    if hasattr(matrix, "tocsr"):
        return Compressed.over(matrix).tiles()
    return _dense_tiles(matrix)


def _dense_tiles(matrix: Any) -> Iterator[Tile]:
    n_rows, n_columns = matrix.shape
    step = max(1, VALUES_AT_ONCE // max(n_columns, 1))
    for first in range(0, n_rows, step):
        rows = matrix[first : first + step]
        if np.ma.is_masked(rows):
            rows = np.where(rows.mask, np.nan, rows.data)
        yield Tile(first_row=first, first_column=0, values=read_only(rows))


def _dask_tiles(matrix: Any) -> Iterator[Tile]:
    """By Dask's own chunks, so that each is computed once."""
    row_starts, column_starts = (np.cumsum([0, *sizes[:-1]]).tolist() for sizes in matrix.chunks)
    for chunk_row, first_row in enumerate(row_starts):
        for chunk_column, first_column in enumerate(column_starts):
            chunk = matrix.blocks[chunk_row, chunk_column].compute()
            for tile in tiles_of(chunk):
                yield Tile(first_row + tile.first_row, first_column + tile.first_column, tile.values)
