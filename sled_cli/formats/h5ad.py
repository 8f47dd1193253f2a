"""AnnData's files, in today's layout and in that of anndata 0.6 and before."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.errors import DataError
from sled_cli.formats.annotated import RAW, X, annotated_table, chosen_element
from sled_cli.formats.format import Format, Request
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table
from sled_cli.formats.tiles import Compressed


def _is_hdf5(source: Source) -> bool:
    return source.head.startswith(b"\x89HDF")


def _read_matrix(source: Source, request: Request) -> Table:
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
        matrix_key, genes_key = _chosen_keys(source.name, store, request)
        stored = store[matrix_key]
        matrix = stored if isinstance(stored, h5py.Dataset) else Compressed.stored_in(stored)
        samples = _frame(source.name, store, "obs")
        genes = _frame(source.name, store, genes_key)
        return annotated_table(source.name, matrix, samples, genes, request)


def _chosen_keys(name: str, store: Any, request: Request) -> tuple[str, str]:
    """Where the matrix that --layer asks for is stored, and where the table of its genes is."""
    raw_prefix = "raw." if "raw.X" in store else "raw/"  # The old layout has no group for it.
    has_raw = f"{raw_prefix}X" in store
    layers = list(store.get("layers", []))
    element = chosen_element(name, request.settings.layer, layers, has_x=X in store, has_raw=has_raw)
    if element == RAW:
        return f"{raw_prefix}X", f"{raw_prefix}var"
    if element == X and has_raw:
        request.notices.note(f"{name}: read X. It also has .raw, which --layer raw reads.")
    return element, "var"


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


H5AD = Format("h5ad", recognises=_is_hdf5, read_matrix=_read_matrix, has_layers=True)
