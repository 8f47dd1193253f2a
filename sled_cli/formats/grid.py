"""Reads a matrix from rows of cells, as text and worksheets give them."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

from sled_cli.errors import DataError
from sled_cli.formats.adat import adat_layout
from sled_cli.formats.body import BodyPlan, parse_rows
from sled_cli.formats.column_choice import choose_roles
from sled_cli.formats.format import Request
from sled_cli.formats.gct import gct_layout
from sled_cli.formats.geo import geo_layout
from sled_cli.formats.header_rows import is_assay_fact
from sled_cli.formats.labels import Line, by_name
from sled_cli.formats.layout import Layout, plain_layout
from sled_cli.formats.numbers import detect_style, mostly_numeric
from sled_cli.formats.roles import Preview, Roles
from sled_cli.formats.rows import HEAD_LINES, Row, head_of
from sled_cli.formats.table import Body, Table

# Formats that frame a table with lines of their own. Each gives a Layout, or None for a file that is not its own.
FRAMINGS = (adat_layout, gct_layout, geo_layout)

# Guessing goes cell by cell in Python, so the wider a table is, the fewer of its rows are looked at.
ROWS_TO_TELL_WIDTH = 20
CELLS_IN_HEAD = 100_000
FEWEST_ROWS_IN_HEAD = 30
FEWEST_ROWS_IN_HEAD_OF_WIDEST = 5  # where a single row has all those cells
CELLS_TO_TELL_NUMERIC = 30  # of each column
CELLS_TO_TELL_STYLE = 10_000


def read_grid(
    name: str,
    kind: str,
    rows: Callable[[], Iterator[Row]],
    request: Request,
    parse_quickly: Callable[[BodyPlan], Body | None] = lambda plan: None,
) -> Table:
    """The matrix among the rows of the file `name`. Raises DataError if there is none, or a row is bad.

    `kind` tells the user how the file was read. Each call of `rows` starts from its top. `parse_quickly` may parse the
    body in its own way, or return None to have it done row by row.
    """
    layout = _find_layout(name, kind, rows)
    first_rows = _first_rows(layout)
    roles = choose_roles(name, _preview(layout, first_rows), request)
    if not roles.values:
        raise DataError(f"{name}: no column of numbers was found, read as {kind}. Is this the expression matrix?")
    style = detect_style(_some_values(first_rows, roles), request.settings.decimal, name)

    plan = BodyPlan(name, layout, roles, style)
    body = parse_quickly(plan)
    if body is None:
        body = parse_rows(rows(), plan, request.notices)
    for note in layout.notes:
        request.notices.note(note)
    for warning in layout.warnings:
        request.notices.warn(warning)
    return layout.finish(_table_of(body, plan))


def _find_layout(name: str, kind: str, rows: Callable[[], Iterator[Row]]) -> Layout:
    head_length = _head_length(rows())
    head = head_of(rows(), head_length)
    for framing in FRAMINGS:
        if layout := framing(name, head, rows):
            return layout
    return plain_layout(name, kind, head)


def _head_length(rows: Iterator[Row]) -> int:
    width = max((len(row.cells) for row in itertools.islice(rows, ROWS_TO_TELL_WIDTH)), default=1)
    if width >= CELLS_IN_HEAD:
        return FEWEST_ROWS_IN_HEAD_OF_WIDEST
    return max(FEWEST_ROWS_IN_HEAD, min(HEAD_LINES, CELLS_IN_HEAD // width))


def _first_rows(layout: Layout) -> list[list[str]]:
    """Each with exactly a cell for each name. A row of the wrong length is refused later, by its line."""
    width = len(layout.names)
    rows = [row for row in layout.body if row.filled > 1]
    rows = [row for row in rows if not is_assay_fact(row)] or rows
    return [(row.cells + [""] * width)[:width] for row in rows]


def _preview(layout: Layout, first_rows: list[list[str]]) -> Preview:
    columns = list(zip(*first_rows))
    step = max(1, len(first_rows) // CELLS_TO_TELL_NUMERIC)
    return Preview(
        layout.names,
        is_numeric=[mostly_numeric(column[::step]) for column in columns],
        first_cells=lambda index: list(columns[index]),
        n_leading=layout.n_leading,
        id_column=layout.id_column,
        header_rows=[layout.header_name, *layout.column_annotation],
    )


def _some_values(first_rows: list[list[str]], roles: Roles) -> Iterator[str]:
    n_cells = len(first_rows) * len(first_rows[0])
    step = max(1, n_cells // CELLS_TO_TELL_STYLE)
    return (cells[index] for cells in first_rows[::step] for index in roles.values)


def _table_of(body: Body, plan: BodyPlan) -> Table:
    layout = plan.layout
    format = layout.format
    if plan.style.decimal == ",":
        format += " with decimal commas"
    facts = [Line(label, cells) for label, cells in layout.column_annotation.items() if len(cells) >= len(layout.names)]
    facts += [Line(row.cells[row.first_filled], row.cells + [""] * len(layout.names)) for row in body.footers]
    over_values = [Line(label, [cells[index] for index in plan.roles.values]) for label, cells in facts]
    table = Table.from_columns(plan.name, format, layout.names, plan.roles, body)
    return replace(
        table,
        header_name=layout.header_name,
        column_annotation=by_name(over_values),
        filled_in=layout.filled_in,
        genes_in=layout.genes_in,
    )
