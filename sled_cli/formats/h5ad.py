"""AnnData's files, in today's layout and in that of anndata 0.6 and before."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.errors import DataError
from sled_cli.formats.annotated import RAW, X, annotated_table, chosen_element
from sled_cli.formats.annotated_cells import cell_table, counts_among
from sled_cli.formats.cell_table import CellTable
from sled_cli.formats.format import Format, Request
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table
from sled_cli.formats.tiles import Compressed, Tile, tiles_of


def _is_hdf5(source: Source) -> bool:
    return source.head.startswith(b"\x89HDF")


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    """The file's root group. Whatever fails while it is open is told as damage to the file."""
    try:
        import anndata.io  # noqa: F401
        import h5py
    except ImportError:
        raise DataError(f"{source.name}: reading h5ad needs an extra. Reinstall with: pip install '.[h5ad]'") from None
    with source.reading((Exception,)), source.seekable() as file, h5py.File(file) as store, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About older layouts, which are still read correctly.
        if "obs" not in store or "var" not in store:
            raise DataError(
                f"{source.name}: an HDF5 file, but not AnnData. Convert loom or 10x files with scanpy's read_loom or "
                "read_10x_h5, and write_h5ad."
            )
        yield store


def _read_matrix(source: Source, request: Request) -> Table:
    name = source.name
    with _opened(source) as store:
        element = chosen_element(name, request.settings.layer, _layers(store), X in store, _has_raw(store))
        if element == X and _has_raw(store):
            request.notices.note(f"{name}: read X. It also has .raw, which --layer raw reads.")
        samples = _frame(name, store, "obs")
        return annotated_table(name, _matrix(store, element), samples, _genes(name, store, element), request)


def _read_cells(source: Source, request: Request) -> CellTable:
    name = source.name

    def read_tiles() -> Iterator[Tile]:
        with _opened(source) as store:
            yield from tiles_of(_matrix(store, counts.element))

    with _opened(source) as store:
        layer = request.settings.layer
        counts = counts_among(name, layer, _layers(store), X in store, _has_raw(store), partial(_matrix, store))
        genes = _genes(name, store, counts.element)
        return cell_table(name, counts, _frame(name, store, "obs"), genes, read_tiles, request)


def _layers(store: Any) -> list[str]:
    return list(store.get("layers", []))


def _raw_prefix(store: Any) -> str:
    """The old layout has no group for it."""
    return "raw." if "raw.X" in store else "raw/"


def _has_raw(store: Any) -> bool:
    return f"{_raw_prefix(store)}X" in store


def _matrix(store: Any, element: str) -> Any:
    import h5py

    stored = store[f"{_raw_prefix(store)}X" if element == RAW else element]
    return stored if isinstance(stored, h5py.Dataset) else Compressed.stored_in(stored)


def _genes(name: str, store: Any, element: str) -> pd.DataFrame:
    return _frame(name, store, f"{_raw_prefix(store)}var" if element == RAW else "var")


def _frame(name: str, store: Any, key: str) -> pd.DataFrame:
    import h5py
    from anndata.io import read_elem

    if isinstance(store[key], h5py.Dataset):
        categories_key = "raw.cat" if key == "raw.var" else "uns"
        return _old_frame(store[key][()], store.get(categories_key, {}))
    try:
        return read_elem(store[key])
    except Exception as error:
        if type(error).__name__ != "IORegistryError":  # anndata does not export the class.
            raise
        raise DataError(
            f"{name}: {key} has a kind of column that this anndata cannot read ({str(error)[:120]}). Upgrade anndata, "
            "or save the file without that column."
        ) from None


def _old_frame(records: np.ndarray, categories: Any) -> pd.DataFrame:
    """The old layout has an array of records, with the ids first. A categorical column holds codes, and -1 for a gap,
    into a list that is kept elsewhere."""
    id_field, *fields = records.dtype.names or ()
    columns = {}
    for field in fields:
        cells = records[field]
        if f"{field}_categories" in categories and cells.dtype.kind in "iu":
            levels = np.atleast_1d(categories[f"{field}_categories"][()])
            columns[field] = [levels[code] if code >= 0 else None for code in cells]
        else:
            columns[field] = list(cells)
    return pd.DataFrame(columns, pd.Index(list(records[id_field]), dtype=object), dtype=object)


H5AD = Format("h5ad", recognises=_is_hdf5, read_matrix=_read_matrix, read_cells=_read_cells, has_layers=True)
