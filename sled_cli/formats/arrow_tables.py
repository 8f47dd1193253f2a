"""Reads a matrix, or rows of cells, from typed columns in an Arrow table."""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from sled_cli.errors import DataError
from sled_cli.formats.column_choice import choose_roles
from sled_cli.formats.format import Request
from sled_cli.formats.numbers import detect_style, mostly_numeric
from sled_cli.formats.roles import Preview
from sled_cli.formats.rows import HEAD_LINES, PADDING, Row, cell_text
from sled_cli.formats.table import Body, Table, check_size

# A long table may have millions of rows, which are far larger as Python objects.
ROWS_AT_ONCE = 10_000
# How pandas and Dask name the column that stores an index without a name.
_UNNAMED_INDEX_STARTS = ("__index_level_", "__null_dask")


def matrix_of(name: str, format: str, table: pa.Table, request: Request) -> Table:
    """`name` is the file's, and `format` tells the user how it was read. Raises DataError if there is no matrix."""
    if not table.num_rows or not table.num_columns:
        raise DataError(f"{name}: the table is empty. Check the step that wrote it.")
    check_size(name, table.num_rows, table.num_columns)
    names = [label.strip(PADDING) for label in table.column_names]
    columns = table.columns
    preview = Preview(
        names,
        is_numeric=_which_are_numeric(columns),
        first_cells=lambda index: _texts(columns[index][:HEAD_LINES]),
        n_leading=_count_index_columns(table, names),
    )
    roles = choose_roles(name, preview, request)
    if not roles.values:
        raise DataError(f"{name}: no column of numbers was found. Is this the expression matrix?")
    by_column = np.empty((len(roles.values), table.num_rows))
    for position, index in enumerate(roles.values):
        by_column[position] = _numbers(columns[index], f"{name}, column {names[index]!r}", request.settings.decimal)
    annotation = {index: _texts(columns[index]) for index in roles.annotation}
    matrix = Table.from_columns(name, format, names, roles, Body(annotation, by_column.T))
    return replace(matrix, column_annotation=_column_levels(table, matrix.column_ids))


def _column_levels(table: pa.Table, names: list[str]) -> dict[str, list[str]]:
    """pandas stores a header of several rows as names such as `('case', 'S1')`."""
    levels = (table.schema.pandas_metadata or {}).get("column_indexes", [])
    if len(levels) < 2:
        return {}
    try:
        labels = [ast.literal_eval(name) for name in names]
    except (ValueError, SyntaxError):
        return {}
    if not all(isinstance(label, tuple) and len(label) == len(levels) for label in labels):
        return {}
    return {
        str(level["name"] or f"level {number}"): [cell_text(label[number]) for label in labels]
        for number, level in enumerate(levels)
    }


def _which_are_numeric(columns: list[pa.ChunkedArray]) -> list[bool]:
    """Digits stored as text are numbers too, except in the first column, where they are ids."""
    is_numeric = [_holds_numbers(column) or mostly_numeric(_texts(column[:HEAD_LINES])) for column in columns]
    is_numeric[0] = _holds_numbers(columns[0])
    return is_numeric


def _count_index_columns(table: pa.Table, names: list[str]) -> int:
    """Those that `with_index` has put first."""
    levels = _index_levels(table)
    level_names = [level if isinstance(level, str) else level["name"] for level in levels]
    n_named = sum(name in names for name in level_names)
    if levels and names[0] == "":
        return n_named + names.count("")
    return n_named


def _holds_numbers(column: pa.ChunkedArray) -> bool:
    kind = column.type
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)


def _texts(column: pa.ChunkedArray) -> list[str]:
    return [cell_text(value) for value in column.to_pylist()]


def _numbers(column: pa.ChunkedArray, place: str, decimal: str | None) -> np.ndarray:
    if column.type == pa.float64():
        return column.to_numpy()
    if _holds_numbers(column):
        return column.cast(pa.float64(), safe=False).to_numpy()
    cells = _texts(column)
    style = detect_style(cells, decimal, place)
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = style.parse(cell)
        except ValueError:
            raise DataError(f"{place}, row {row + 1}: {cell[:80]!r} is not a number. Correct it, or use NA.") from None
    return values


def rows_of(table: pa.Table) -> Iterator[Row]:
    """The header is numbered 0, so that the first row of data is 1."""
    for number, record in enumerate(_records(table)):
        cells = list(map(cell_text, record))
        if any(cells):
            yield Row(number, cells)


def _records(table: pa.Table) -> Iterator[Sequence[Any]]:
    yield table.column_names
    for batch in table.to_batches(ROWS_AT_ONCE):
        yield from zip(*(column.to_pylist() for column in batch.columns))


def with_index(table: pa.Table, keep_unnamed_numbers: bool) -> pa.Table:
    """With a pandas index, if one was stored, as the first columns. Its default of 0, 1, 2... is always left out."""
    table.validate(full=True)
    for level in reversed(_index_levels(table)):
        if isinstance(level, dict):
            table = _with_range_first(table, level, keep_unnamed_numbers)
        elif level in table.column_names:
            table = _with_column_first(table, level, keep_unnamed_numbers)
    return table


def _index_levels(table: pa.Table) -> list[str | dict[str, Any]]:
    """Each is the name of a column, or the rule for a range, which is how pandas stores evenly spaced ids."""
    return (table.schema.pandas_metadata or {}).get("index_columns", [])


def _with_range_first(table: pa.Table, rule: dict[str, Any], keep_unnamed_numbers: bool) -> pa.Table:
    name = rule["name"] or ""
    if not name and not keep_unnamed_numbers:
        return table
    if not name and rule["start"] == 0 and rule["step"] == 1:
        return table
    return table.add_column(0, name, pa.array(range(rule["start"], rule["stop"], rule["step"])))


def _with_column_first(table: pa.Table, stored_name: str, keep_unnamed_numbers: bool) -> pa.Table:
    name = "" if stored_name.startswith(_UNNAMED_INDEX_STARTS) else stored_name
    column = table[stored_name]
    others = table.drop_columns(stored_name)
    if not name and not keep_unnamed_numbers and _holds_numbers(column):
        return others
    return others.add_column(0, name, column)
