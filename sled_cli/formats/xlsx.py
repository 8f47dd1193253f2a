"""Excel workbooks."""

import warnings
import zipfile
from dataclasses import replace
from typing import Any, NamedTuple

from sled_cli.errors import DataError, listing
from sled_cli.formats.format import Format, Request
from sled_cli.formats.grid import read_grid
from sled_cli.formats.numbers import looks_numeric, mostly_numeric
from sled_cli.formats.rows import HEAD_LINES, Row, cell_text
from sled_cli.formats.signatures import ZIP_START
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table, check_size
from sled_cli.formats.xlsx_survey import survey
from sled_cli.resources import MAX_WORKBOOK_BYTES, size_text

# Separates a matrix from a small table of numbers, such as the samples' ages, on another worksheet.
FEWEST_MATRIX_COLUMNS = 4


class Worksheet(NamedTuple):
    title: str
    rows: list[Row]
    unevaluated: list[str]  # the places of formulas that have no stored value


def _is_xlsx(source: Source) -> bool:
    """Source has unpacked or refused every other zip."""
    return source.head.startswith(ZIP_START)


def _read_matrix(source: Source, request: Request) -> Table:
    worksheets = _read_worksheets(source)
    worksheet = _matrix_worksheet(source, worksheets, request.settings.worksheet)
    rows = _evaluated_rows(source, worksheet)
    # Cells that hold numbers always come with a point; only numbers stored as text can have a comma.
    has_commas = any("," in cell and looks_numeric(cell) for row in rows[:HEAD_LINES] for cell in row.cells)
    if not has_commas:
        request = replace(request, settings=replace(request.settings, decimal="point"))
    return read_grid(source.name, f"xlsx, worksheet {worksheet.title!r}", lambda: iter(rows), request)


def _read_rows(source: Source, ragged: bool) -> list[list[Row]]:
    return [_evaluated_rows(source, worksheet) for worksheet in _read_worksheets(source)]


def _matrix_worksheet(source: Source, worksheets: list[Worksheet], chosen: str | None) -> Worksheet:
    """The user's choice, or else the only one that could be the matrix."""
    if chosen is None:
        candidates = [worksheet for worksheet in worksheets if _could_be_matrix(worksheet)] or worksheets
    else:
        candidates = [worksheet for worksheet in worksheets if worksheet.title == chosen]
    if len(candidates) != 1:
        titles = [worksheet.title for worksheet in worksheets]
        raise DataError(f"{source.name}: choose the matrix with --worksheet, from {listing(titles, 20)}.")
    return candidates[0]


def _could_be_matrix(worksheet: Worksheet) -> bool:
    if len(worksheet.unevaluated) > len(worksheet.rows):  # Its numbers do not show, but it must not be passed over.
        return True
    last_row = worksheet.rows[-1]
    return last_row.width >= FEWEST_MATRIX_COLUMNS and mostly_numeric(last_row.cells[1:])


def _evaluated_rows(source: Source, worksheet: Worksheet) -> list[Row]:
    """A formula without a stored value would pass for a gap."""
    if worksheet.unevaluated:
        raise DataError(
            f"{source.name}, worksheet {worksheet.title!r}, cell {worksheet.unevaluated[0]}: a formula with no stored "
            f"value, one of {len(worksheet.unevaluated):,}. Open the file in a spreadsheet program and save it, so "
            "that it is computed."
        )
    return worksheet.rows


def _read_worksheets(source: Source) -> list[Worksheet]:
    """Those that have anything in them."""
    import openpyxl  # Slow to import, and most runs do not need it.

    by_title = {}
    with source.reading((Exception,)), source.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > MAX_WORKBOOK_BYTES:
            raise DataError(
                f"{source.name}: past the limit of {size_text(MAX_WORKBOOK_BYTES)} unpacked. Save it as TSV."
            )
        for stored in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            worksheet = _read_worksheet(source, stored)
            if worksheet.rows or worksheet.unevaluated:
                by_title[worksheet.title] = worksheet
    if not by_title:
        raise DataError(f"{source.name}: the workbook is empty. Check the step that wrote it.")
    return list(by_title.values())


def _read_worksheet(source: Source, stored: Any) -> Worksheet:
    """`stored` is openpyxl's. Left to itself, it would read as far as any cell that has a format."""
    with stored._get_source() as xml:
        extent = survey(xml)
    place = f"{source.name}, worksheet {stored.title!r}"
    stored.reset_dimensions()  # Some writers record a wrong size.
    if extent.is_complete:
        check_size(place, extent.last_row, extent.last_column)
        records = stored.iter_rows(max_row=extent.last_row, max_col=extent.last_column, values_only=True)
    else:
        check_size(place, extent.last_row, 1)
        records = stored.iter_rows(values_only=True)
    rows = [Row(number, list(map(cell_text, record))) for number, record in enumerate(records, 1)]
    rows = [row for row in rows if any(row.cells)]
    return Worksheet(stored.title, _without_margins(rows), extent.unevaluated)


def _without_margins(rows: list[Row]) -> list[Row]:
    """All of one length, without the columns at either side that are empty throughout."""
    start = min(map(_first_filled, rows), default=0)
    stop = max((row.width for row in rows), default=0)
    return [Row(line, (cells + [""] * (stop - len(cells)))[start:stop]) for line, cells in rows]


def _first_filled(row: Row) -> int:
    return next(index for index, cell in enumerate(row.cells) if cell)


XLSX = Format("xlsx", recognises=_is_xlsx, read_matrix=_read_matrix, read_rows=_read_rows)
