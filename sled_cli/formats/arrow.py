"""Parquet and Feather."""

from collections.abc import Iterator
from itertools import chain
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from sled_cli.errors import DataError
from sled_cli.formats.format import Format, Request
from sled_cli.formats.numbers import detect_style, mostly_numeric
from sled_cli.formats.roles import roles_for
from sled_cli.formats.rows import HEAD_LINES, PADDING, Row, cell_text
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table, check_size


def arrow_table(source: Source) -> pa.Table:
    from pyarrow import feather, parquet

    with source.reading((Exception,)):
        if source.parts:
            return _joined_parts(source)
        with source.seekable() as file:
            content = pa.BufferReader(file.read())
        return with_index(parquet.ParquetFile(content).read() if _is_parquet(source) else feather.read_table(content))


def _joined_parts(source: Source) -> pa.Table:
    """Folders named `column=value` give that column back."""
    from pyarrow import parquet

    tables: list[pa.Table] = []
    for path in source.parts:
        table = with_index(parquet.ParquetFile(path).read(), counted=False)
        for name, is_key, value in (part.partition("=") for part in path.relative_to(source.path).parent.parts):
            if is_key and name not in table.column_names:
                table = table.append_column(unquote(name), pa.array([unquote(value)] * len(table), pa.string()))
        if tables and sorted(table.column_names) != sorted(tables[0].column_names):
            raise DataError(f"{path}: has other columns than {source.parts[0].name}. Keep one table in the folder.")
        tables.append(table)
    return pa.concat_tables(tables, promote_options="permissive")


def with_index(table: pa.Table, counted: bool = True) -> pa.Table:
    """With a pandas index, if one was stored, as the first columns. One that only counts rows may be left out."""
    table.validate(full=True)
    for index in reversed((table.schema.pandas_metadata or {}).get("index_columns", [])):
        if isinstance(index, str) and index in table.column_names:
            name, column = "" if index.startswith(("__index_level_", "__null_dask")) else index, table[index]
            table = table.drop_columns(index)
            table = table.add_column(0, name, column) if counted or name or not _holds_numbers(column) else table
        elif isinstance(index, dict) and (index["name"] or (counted and (index["start"], index["step"]) != (0, 1))):
            numbers = range(index["start"], index["stop"], index["step"])  # Evenly spaced ids are stored as a rule.
            table = table.add_column(0, index["name"] or "", pa.array(numbers))
    return table


def read_arrow(source: Source, request: Request) -> Table:
    if _is_parquet(source) and not source.parts:
        from pyarrow import parquet

        with source.reading((Exception,)), source.seekable() as file:
            metadata = parquet.read_metadata(file)
        check_size(source.name, metadata.num_rows, metadata.num_columns)
    return matrix_of(source.name, "Parquet" if _is_parquet(source) else "Feather", arrow_table(source), request)


def matrix_of(name: str, format: str, table: pa.Table, request: Request) -> Table:
    if not table.num_rows or not table.num_columns:
        raise DataError(f"{name}: the table is empty. Check the step that wrote it.")
    check_size(name, table.num_rows, table.num_columns)
    names, columns = [label.strip(PADDING) for label in table.column_names], table.columns
    numeric = [_holds_numbers(column) or mostly_numeric(_texts(column[:HEAD_LINES])) for column in columns]
    index_columns = (table.schema.pandas_metadata or {}).get("index_columns", [])
    stored = sum(bool({index if isinstance(index, str) else index["name"]} & set(names)) for index in index_columns)
    stored += names.count("") * bool(index_columns) if not names[0] else 0
    numeric[0] &= _holds_numbers(columns[0])  # Digits stored as text, in the first column, are ids.
    roles = roles_for(name, names, numeric, lambda index: _texts(columns[index][:HEAD_LINES]), stored, request)
    if not roles.values:
        raise DataError(f"{name}: no column of numbers was found. Is this the expression matrix?")
    values = np.empty((len(roles.values), table.num_rows))
    for position, index in enumerate(roles.values):
        values[position] = _numbers(columns[index], f"{name}, column {names[index]!r}", request.settings.decimal)
    text = {index: _texts(columns[index]) for index in roles.annotation}
    return Table.from_columns(name, format, names, roles, text, values.T)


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


def _is_parquet(source: Source) -> bool:
    """A list may well begin with the gene PAR1."""
    return source.head.startswith(b"PAR1") and (source.head[4:5] == b"\x15" or b"\0" in source.head)


def rows_of(table: pa.Table) -> Iterator[Row]:
    batches = (zip(*(column.to_pylist() for column in batch.columns)) for batch in table.to_batches(10_000))
    for number, record in enumerate(chain([table.column_names], chain.from_iterable(batches))):
        if any(cells := list(map(cell_text, record))):
            yield Row(number, cells)


def _read_rows(source: Source, ragged: bool) -> list[Iterator[Row]]:
    return [rows_of(arrow_table(source))]


PARQUET = Format("Parquet", _is_parquet, read_arrow, _read_rows)
FEATHER = Format("Feather", lambda source: source.head.startswith((b"ARROW1", b"FEA1")), read_arrow, _read_rows)
