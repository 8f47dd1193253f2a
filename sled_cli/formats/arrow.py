"""Parquet and Feather."""

import numpy as np
import pyarrow as pa

from sled_cli.errors import DataError
from sled_cli.formats.columns import assign_roles
from sled_cli.formats.format import Format, Request
from sled_cli.formats.numbers import detect_style, mostly_numeric
from sled_cli.formats.rows import HEAD_LINES, PADDING, Row, cell_text
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table, check_size


def arrow_table(source: Source) -> pa.Table:
    """With a pandas index, if one was stored, as the first columns."""
    from pyarrow import feather, parquet

    with source.reading((Exception,)), source.seekable() as file:
        content = pa.BufferReader(file.read())
        table = parquet.ParquetFile(content).read() if _is_parquet(source) else feather.read_table(content)
        table.validate(full=True)
        for index in reversed((table.schema.pandas_metadata or {}).get("index_columns", [])):
            if isinstance(index, str) and index in table.column_names:
                name = "" if index.startswith("__index_level_") else index
                table = table.drop_columns(index).add_column(0, name, table[index])
            elif isinstance(index, dict) and (index["name"] or (index["start"], index["step"]) != (0, 1)):
                numbers = range(index["start"], index["stop"], index["step"])  # Evenly spaced ids are stored as a rule.
                table = table.add_column(0, index["name"] or "", pa.array(numbers))
        return table


def read_arrow(source: Source, request: Request) -> Table:
    if _is_parquet(source):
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
        values[position] = _numbers(columns[index], f"{source.name}, column {names[index]!r}", request.settings.decimal)
    text = {index: _texts(columns[index]) for index in roles.annotation}
    return Table.from_columns(
        source.name, "Parquet" if _is_parquet(source) else "Feather", names, roles, text, values.T
    )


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


def _read_rows(source: Source) -> list[list[Row]]:
    table = arrow_table(source)
    records = [table.column_names, *zip(*(column.to_pylist() for column in table.columns))]
    rows = [Row(number, list(map(cell_text, record))) for number, record in enumerate(records)]
    return [[row for row in rows if any(row.cells)]]


PARQUET = Format("Parquet", _is_parquet, read_arrow, _read_rows)
FEATHER = Format("Feather", lambda source: source.head.startswith((b"ARROW1", b"FEA1")), read_arrow, _read_rows)
