"""GCT 1.2 and 1.3: a table of text that announces its size."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sled_cli.errors import DataError
from sled_cli.formats.columns import plain_name
from sled_cli.formats.layout import Layout
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.rows import HEAD_LINES, Row
from sled_cli.formats.table import Table

GCT_MISSING = -666
# The version, the sizes and the header.
OPENING_ROWS = 3
# The fields are held in memory, so a wrong count of them must not take in a whole large file.
MAX_COLUMN_FIELDS = 100_000


class _Sizes(NamedTuple):
    """In the order of the second line. Version 1.2 gives only two, and always has one field, the Description."""

    n_rows: int
    n_samples: int
    n_row_fields: int = 1  # columns between the ids and the samples
    n_column_fields: int = 0  # rows between the header and the values


def gct_layout(name: str, head: list[Row], rows: Callable[[], Iterator[Row]]) -> Layout | None:
    """None if the file is not GCT. Raises DataError if the sizes that it announces do not fit it.

    `head` is the file's first rows, and `rows` reads them all again from the start.
    """
    if len(head) <= OPENING_ROWS:
        return None
    version_row, sizes_row, header = head[:OPENING_ROWS]
    if version_row.cells[0] not in ("#1.2", "#1.3") or version_row.filled > 1:
        return None
    version = version_row.cells[0].removeprefix("#")
    sizes = _read_sizes(name, sizes_row)
    names = header.cells[: header.width]
    n_leading = 1 + sizes.n_row_fields

    n_wanted = min(sizes.n_column_fields, MAX_COLUMN_FIELDS) + HEAD_LINES
    below_header = list(itertools.islice(rows(), OPENING_ROWS, OPENING_ROWS + n_wanted))
    fields = below_header[: sizes.n_column_fields]
    body = below_header[sizes.n_column_fields :]
    if len(names) <= n_leading or not any(row.filled > 1 for row in body):
        raise DataError(
            f"{name}, line {sizes_row.line}: the sizes do not fit the file. Copy it again, or correct them."
        )
    return Layout(
        f"GCT {version}",
        names,
        body,
        n_leading=n_leading,
        column_annotation={row.cells[0]: _with_empty_gaps(row.cells) for row in fields},
        genes_in="rows",
        finish=partial(_finish, version=version, sizes=sizes, names=names),
    )


def _read_sizes(name: str, row: Row) -> _Sizes:
    words = " ".join(row.cells).split()
    if len(words) not in (2, 4) or not all(word.isdecimal() for word in words):
        raise DataError(f"{name}, line {row.line}: a GCT file gives its sizes here. Restore that line.")
    return _Sizes(*map(int, words))


def _with_empty_gaps(cells: list[str]) -> list[str]:
    return ["" if cell == str(GCT_MISSING) else cell for cell in cells]


def _finish(table: Table, version: str, sizes: _Sizes, names: list[str]) -> Table:
    n_rows = len(table.values)
    n_samples = len(names) - 1 - sizes.n_row_fields  # From the header, since the table may hold only some.
    if n_rows != sizes.n_rows or n_samples != sizes.n_samples:
        raise DataError(
            f"{table.name}, line 2: announces {sizes.n_rows:,} rows by {sizes.n_samples:,} samples, but the file has "
            f"{n_rows:,} by {n_samples:,}. Copy it again, or correct that line."
        )
    if version == "1.3":
        table.values[table.values == GCT_MISSING] = np.nan
    first_field = names[1]
    if table.symbols is None and plain_name(first_field) == "description":
        descriptions = table.row_annotation.get(first_field, [])
        return replace(table, symbols=[_symbol_in(cell) for cell in descriptions] or None)
    return table


def _symbol_in(description: str) -> str:
    """Some files describe a gene by its symbol, and others by a phrase or `na`."""
    return "" if " " in description or is_missing(description) else description
