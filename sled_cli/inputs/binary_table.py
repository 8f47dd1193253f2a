"""Reads a matrix from Parquet, Feather or h5ad, or takes one from Python."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sled_cli.config import ReadingSettings
from sled_cli.errors import DataError, listing
from sled_cli.inputs.columns import SYMBOL_NAMES, assign_roles, plain_name
from sled_cli.inputs.numbers import detect_style, mostly_numeric
from sled_cli.inputs.rows import HEAD_LINES, PADDING, arrow_table, cell_text
from sled_cli.inputs.source import Source
from sled_cli.inputs.table import Table, check_size


def read_arrow(source: Source, settings: ReadingSettings) -> Table:
    if source.format == "Parquet":
        from pyarrow import parquet

        with source.reading((Exception,)), source.seekable() as file:
            metadata = parquet.read_metadata(file)
        check_size(source.name, metadata.num_rows, metadata.num_columns)
    table = arrow_table(source)
    if not table.num_rows or not table.num_columns:
        raise DataError(f"{source.name}: the table is empty. Check the step that wrote it.")
    check_size(source.name, table.num_rows, table.num_columns)
    names, columns = [name.strip(PADDING) for name in table.column_names], table.columns
    numeric = [_holds_numbers(column) or mostly_numeric(_texts(column[:HEAD_LINES])) for column in columns]
    index_columns = (table.schema.pandas_metadata or {}).get("index_columns", [])
    stored = sum(isinstance(index, str) or bool(index["name"]) for index in index_columns)
    numeric[0] &= _holds_numbers(columns[0])  # Digits stored as text, in the first column, are ids.
    roles = assign_roles(names, numeric, lambda index: _texts(columns[index][:HEAD_LINES]), stored)
    if not roles.values:
        raise DataError(f"{source.name}: no column of numbers was found. Is this the expression matrix?")
    values = np.empty((len(roles.values), table.num_rows))
    for position, index in enumerate(roles.values):
        values[position] = _numbers(columns[index], f"{source.name}, column {names[index]!r}", settings.decimal)
    text = {index: _texts(columns[index]) for index in roles.annotation}
    return Table.from_columns(source.name, source.format, names, roles, text, values.T)


def _holds_numbers(column: pa.ChunkedArray) -> bool:
    return any(test(column.type) for test in (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal))


def _texts(column: pa.ChunkedArray) -> list[str]:
    return [cell_text(value) for value in column.to_pylist()]


def _numbers(column: pa.ChunkedArray, place: str, decimal: str | None) -> np.ndarray:
    if _holds_numbers(column):
        return (column if column.type == pa.float64() else column.cast(pa.float64(), safe=False)).to_numpy()
    cells = _texts(column)
    style, values = detect_style(cells, decimal, place), np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = style.parse(cell)
        except ValueError:
            raise DataError(f"{place}, row {row + 1}: {cell[:80]!r} is not a number. Correct it, or use NA.") from None
    return values


def read_h5ad(source: Source, settings: ReadingSettings) -> Table:
    try:
        import h5py
        from anndata.io import read_elem
    except ImportError:
        raise DataError(f"{source.name}: reading h5ad needs an extra. Reinstall with: pip install '.[h5ad]'") from None
    with source.reading((Exception,)), source.seekable() as file, h5py.File(file) as store, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About older layouts, which are still read correctly.
        if "obs" not in store or "var" not in store:
            raise DataError(f"{source.name}: an HDF5 file, but not AnnData. Convert it to h5ad or TSV.")
        element = f"layers/{settings.layer}" if settings.layer else "X"
        if element not in store:
            layers = listing(list(store.get("layers", [])), 20) or "none"
            raise DataError(f"{source.name}: has no {element}. Choose with --layer; its layers are: {layers}.")
        samples, genes = read_elem(store["obs"]), read_elem(store["var"])
        check_size(source.name, len(samples), len(genes))
        matrix = read_elem(store[element])
        values = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)
    table = Table(source.name, "h5ad", values.T, _labels(samples.index), _labels(genes.index), genes_in="rows")
    table.column_annotation = {str(name): _labels(samples[name]) for name in samples}
    table.symbols = next((_labels(genes[name]) for name in genes if plain_name(name) in SYMBOL_NAMES), None)
    return table


def _labels(values: pd.Index | pd.Series) -> list[str]:
    return ["" if missing else cell_text(value) for value, missing in zip(values, np.atleast_1d(values.isna()))]


def from_python(name: str, data: Any) -> Table:
    """A samples-by-genes DataFrame, or anything that NumPy can make a matrix of. Never changes `data`."""
    is_frame = isinstance(data, pd.DataFrame)
    try:
        plain = data.toarray() if hasattr(data, "toarray") else data
        if np.iscomplexobj(plain):
            raise TypeError("complex values")
        values = (
            data.to_numpy(float, na_value=np.nan) if is_frame else np.ma.filled(np.ma.asarray(plain, float), np.nan)
        )
    except (TypeError, ValueError) as error:
        raise DataError(f"{name}: every value must be a number ({error}). Put ids in the index.") from None
    if values.ndim != 2:
        raise DataError(f"{name}: expected samples by genes, but the shape is {values.shape}.")
    check_size(name, *values.shape)
    if is_frame:
        rows, columns = _labels(data.index.to_flat_index()), _labels(data.columns.to_flat_index())
        return Table(name, "DataFrame", values, columns, rows, genes_in="columns")
    rows, columns = ([str(index) for index in range(size)] for size in values.shape)
    return Table(name, "array", np.asarray(values), columns, rows, genes_in="columns")
