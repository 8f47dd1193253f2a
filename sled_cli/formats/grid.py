"""Reads a matrix from rows of cells, as text and worksheets give them."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import Roles
from sled_cli.formats.format import Request
from sled_cli.formats.gct import gct_layout
from sled_cli.formats.geo import geo_layout
from sled_cli.formats.layout import Layout, plain_layout
from sled_cli.formats.numbers import NumberStyle, detect_style, looks_numeric, mostly_numeric
from sled_cli.formats.roles import roles_for
from sled_cli.formats.rows import HEAD_LINES, Row, head_of
from sled_cli.formats.table import Table, check_size
from sled_cli.notices import Notices

CELLS_TO_INSPECT = 10_000
# Formats that frame a table with lines of their own.
FRAMINGS = (gct_layout, geo_layout)
Parsed = tuple[dict[int, list[str]], np.ndarray]  # the annotation's cells by column, and the values


def read_grid(
    name: str,
    kind: str,
    rows: Callable[[], Iterator[Row]],
    request: Request,
    parse_quickly: Callable[[Layout, Roles, NumberStyle], Parsed | None] = lambda *_: None,
) -> Table:
    widest = max((len(row.cells) for row in itertools.islice(rows(), 20)), default=1)
    head = head_of(
        rows(), lambda row: not row.is_comment, max(30 if widest < 100_000 else 5, min(HEAD_LINES, 100_000 // widest))
    )
    framed = (framing(name, head, rows) for framing in FRAMINGS)
    layout = next(filter(None, framed), None) or plain_layout(name, kind, head)
    names, width = layout.names, len(layout.names)
    sample = [(row.cells + [""] * width)[:width] for row in layout.body if row.filled > 1]
    columns = list(zip(*sample))
    numeric = [mostly_numeric(column[:: max(1, len(sample) // 30)]) for column in columns]
    roles = roles_for(name, names, numeric, lambda index: list(columns[index]), layout.annotation_columns, request)
    if not roles.values:
        raise DataError(f"{name}: no column of numbers was found, read as {kind}. Is this the expression matrix?")
    cells = (row[index] for row in sample[:: max(1, len(sample) * width // CELLS_TO_INSPECT)] for index in roles.values)
    style = detect_style(cells, request.settings.decimal, name)

    text, values = parse_quickly(layout, roles, style) or _parse_rows(
        name, rows(), layout, roles, style, request.notices
    )

    table = Table.from_columns(name, layout.format, names, roles, text, values)
    table.column_annotation = {
        name: [cells[index] for index in roles.values]
        for name, cells in layout.column_annotation.items()
        if len(cells) >= width
    }
    table.genes_in = layout.genes_in
    for note in layout.notes:
        request.notices.note(note)
    layout.finish(table)
    if style.decimal == ",":
        table.format += " with decimal commas"
    return table


def _parse_rows(
    name: str, rows: Iterator[Row], layout: Layout, roles: Roles, style: NumberStyle, notices: Notices
) -> tuple[dict[int, list[str]], np.ndarray]:
    width, closed = len(layout.names), not layout.closing_line
    text: dict[int, list[str]] = {index: [] for index in roles.annotation}
    values: list[np.ndarray] = []
    skipped = []
    for row in itertools.dropwhile(lambda row: row.line < layout.body[0].line, rows):
        cells = row.cells
        closed |= cells[0] == layout.closing_line
        is_remark = row.filled == 1 and " " in cells[0]
        if row.is_comment or is_remark or cells[:width] == layout.names:
            skipped += [row.line] * (not cells[0].startswith("!"))
            continue
        if len(cells) < width or any(cells[width:]):
            raise DataError(
                f"{name}, line {row.line}: {len(cells):,} cells where the header has {width:,}. "
                "Look for a cut-off line or a stray separator; write NA for a missing value."
            )
        try:
            values.append(style.parse_all([cells[index] for index in roles.values]))
        except ValueError:
            raise _not_a_number(name, row, layout.names, roles, style) from None
        for index, column in text.items():
            column.append(cells[index])
        if len(values) % 2048 == 1:
            check_size(name, len(values), len(roles.values))
    if not closed:
        raise DataError(f"{name}: cut short, for {layout.closing_line} is missing. Download it again.")
    if skipped:
        notices.note(f"{name}: skipped comments or repeated headers on lines {listing(skipped)}.")
    return text, np.array(values).reshape(len(values), len(roles.values))


def _not_a_number(name: str, row: Row, names: list[str], roles: Roles, style: NumberStyle) -> DataError:
    for index in roles.values:
        try:
            style.parse(row.cells[index])
        except ValueError:
            break
    gene = f" ({row.cells[roles.ids]!r})" if roles.ids is not None else ""
    mark = "point" if style.decimal == "." else "comma"
    hint = (
        f" The file was read with a decimal {mark}; --decimal sets that, and allows thousands marks."
        if looks_numeric(row.cells[index])
        else ""
    )
    return DataError(
        f"{name}, line {row.line}{gene}, column {names[index]!r}: {row.cells[index][:80]!r} is not a number. "
        f"Correct it, or write NA if it is missing.{hint}"
    )
