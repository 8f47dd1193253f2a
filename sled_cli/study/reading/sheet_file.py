"""Finds the sample sheet in a file, below any titles and comments."""

from dataclasses import replace

from sled_cli.errors import DataError
from sled_cli.formats.columns import plain_name
from sled_cli.formats.registry import format_of, small_tables
from sled_cli.formats.rows import Row, aligned_header
from sled_cli.formats.source import Source
from sled_cli.study.sheet import Sheet, no_such_column


def read_sheet(source: Source, wanted: str | None) -> Sheet:
    """The header is the first row that holds the `wanted` column's name, or else the first that is no title.

    Raises DataError if there is no such row, if nothing follows it, or if a row's cells do not fit under it.
    """
    tables = small_tables(source)
    for table in tables:
        rows = _without_titles(table)
        if header := _header_of(rows, wanted):
            body = [row for row in rows if row.line > header.line and not row.is_comment]
            sheet = _sheet_below(source.name, header, body)
            return replace(sheet, by_position=format_of(source).by_position)

    rows = _without_titles(tables[0])
    if wanted and (header := _lone_header(tables[0], wanted)):
        return _sheet_below(source.name, header, [row for row in rows if row.line > header.line])
    first_row = _header_of(rows, None)
    if first_row is None or not wanted:
        raise DataError(f"{source.name}: no table was found. A sample sheet has a header, and a row for each sample.")
    raise no_such_column(source.name, wanted, first_row.cells)


def _without_titles(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not row.is_title]


def _header_of(rows: list[Row], wanted: str | None) -> Row | None:
    content = [row for row in rows if not row.is_comment]
    if not wanted:
        return content[0] if content else None
    # A header may begin with # too. It is then the last of the comments that name the column.
    comments = [row for row in reversed(rows) if row.is_comment]
    for row in content + comments:
        if plain_name(wanted) in map(plain_name, row.cells):
            return row
    return None


def _lone_header(rows: list[Row], wanted: str) -> Row | None:
    """R's write.table gives a sheet of one column a header of one cell, which looks like a title."""
    return next((row for row in rows if plain_name(row.cells[0]) == plain_name(wanted)), None)


def _sheet_below(name: str, header: Row, body: list[Row]) -> Sheet:
    if not body:
        raise DataError(f"{name}: no rows follow the header on line {header.line}. Add a row for each sample.")
    names = [cell.lstrip("# ") for cell in aligned_header(header, body)]
    _require_cells_to_fit(name, body, len(names))
    blank = [""] * len(names)
    # Sheets that were joined with `cat` repeat their header.
    rows = [(row.cells + blank)[: len(names)] for row in body if row.cells != header.cells]
    return Sheet(name, names, rows or [blank])


def _require_cells_to_fit(name: str, body: list[Row], width: int) -> None:
    lengths_differ = len({len(row.cells) for row in body}) > 1
    for row in body:
        overflows = any(row.cells[width:])
        is_short = lengths_differ and len(row.cells) < width
        if overflows or (is_short and _is_shifted(row, body)):
            raise DataError(
                f"{name}, line {row.line}: {row.width} cells where the header has {width}. "
                "Quote text that holds the separator; write NA for a missing value."
            )


def _is_shifted(row: Row, body: list[Row]) -> bool:
    """A short row may only lack its last cells. If its last value belongs further right, one is missing before it."""
    last = row.width - 1
    value = row.cells[last]
    longer_rows = [other.cells for other in body if len(other.cells) > len(row.cells)]
    if any(cells[last] == value for cells in longer_rows):
        return False
    return any(value in cells[last + 1 :] for cells in longer_rows)
