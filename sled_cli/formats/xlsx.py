"""Excel workbooks."""

import re
from dataclasses import replace

from sled_cli.errors import DataError, listing
from sled_cli.formats.format import Format, Request
from sled_cli.formats.grid import read_grid
from sled_cli.formats.header_rows import Columns, is_assay_fact
from sled_cli.formats.numbers import ambiguous_number, looks_numeric, mostly_numeric
from sled_cli.formats.rows import HEAD_LINES, Row
from sled_cli.formats.signatures import ZIP_START
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table
from sled_cli.formats.xlsx_worksheets import Worksheet, read_worksheets

# Separates a matrix from a small table of numbers, such as the samples' ages, on another worksheet.
FEWEST_MATRIX_COLUMNS = 4
# Metabolon's title for its raw area counts. The worksheet beside it has each compound's minimum in place of its gaps.
METABOLON_AREAS = "OrigScale"

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_FOUR_DIGITS = re.compile(r"\d{4,}")


def _is_xlsx(source: Source) -> bool:
    """Source has unpacked or refused every other zip."""
    return source.head.startswith(ZIP_START)


def _read_matrix(source: Source, request: Request) -> Table:
    worksheets = read_worksheets(source)
    worksheet = _matrix_worksheet(source, worksheets, request)
    _require_evaluated(source, worksheet)
    rows = worksheet.rows_with_merged_labels()
    if decimal := _decimal_mark(source, worksheet, request.settings.decimal):
        request = replace(request, settings=replace(request.settings, decimal=decimal))
    return read_grid(source.name, f"xlsx, worksheet {worksheet.title!r}", lambda: iter(rows), request)


def _decimal_mark(source: Source, worksheet: Worksheet, chosen: str | None) -> str | None:
    """Cells that hold numbers always come with a point; only numbers stored as text can have a comma."""
    rows = worksheet.rows[:HEAD_LINES]
    with_commas = [(index, cell) for row in rows for index, cell in enumerate(row.cells) if _has_comma(cell)]
    if not with_commas:
        return "point"
    if chosen or not all(_THOUSANDS.fullmatch(cell) for _, cell in with_commas):
        return chosen
    if worksheet.title == METABOLON_AREAS:
        return "point"
    # In text, a whole number without a mark shows that thousands are not marked. Here it may be a cell of another type.
    columns = {index for index, _ in with_commas}
    is_undecided = all(cell.count(",") == 1 for _, cell in with_commas)
    if is_undecided and any(
        _FOUR_DIGITS.fullmatch(row.cells[index]) for row in rows[len(rows) // 2 :] for index in columns
    ):
        raise ambiguous_number(source.name, with_commas[0][1])
    return None


def _has_comma(cell: str) -> bool:
    return "," in cell and looks_numeric(cell)


def _read_rows(source: Source, ragged: bool) -> list[list[Row]]:
    worksheets = read_worksheets(source)
    for worksheet in worksheets:
        _require_evaluated(source, worksheet)
    return [worksheet.rows for worksheet in worksheets]


def _matrix_worksheet(source: Source, worksheets: list[Worksheet], request: Request) -> Worksheet:
    """The user's choice, or else the only one that could be the matrix."""
    chosen = request.settings.worksheet
    if chosen is not None:
        candidates = [worksheet for worksheet in worksheets if worksheet.title == chosen]
    else:
        candidates = _likely_matrices(worksheets)
    if len(candidates) != 1:
        titles = [worksheet.title for worksheet in worksheets]
        raise DataError(f"{source.name}: choose the matrix with --worksheet, from {listing(titles, 20)}.")
    if chosen is None and len(worksheets) > 1:
        others = [worksheet.title for worksheet in worksheets if worksheet is not candidates[0]]
        request.notices.note(
            f"{source.name}: read the worksheet {candidates[0].title!r}, not {listing(others)}. --worksheet chooses."
        )
    return candidates[0]


def _likely_matrices(worksheets: list[Worksheet]) -> list[Worksheet]:
    """Each test narrows the choice, unless it would leave nothing."""
    tests = (lambda worksheet: worksheet.title == METABOLON_AREAS, _ends_in_numbers, _has_measurements)
    for test in tests:
        worksheets = list(filter(test, worksheets)) or worksheets
    return worksheets


def _ends_in_numbers(worksheet: Worksheet) -> bool:
    if _is_all_formulas(worksheet):
        return True
    last_row = next((row for row in reversed(worksheet.rows) if not is_assay_fact(row)), None)
    if last_row is None or last_row.width < FEWEST_MATRIX_COLUMNS:
        return False
    return mostly_numeric(last_row.cells[1:])


def _has_measurements(worksheet: Worksheet) -> bool:
    """Quality tags are all 0 or 1."""
    if _is_all_formulas(worksheet):
        return True
    columns = Columns.below(worksheet.rows)
    return any(set(columns.cells_of(row)) - {"0", "1"} for row in columns.later_rows)


def _is_all_formulas(worksheet: Worksheet) -> bool:
    """Its numbers do not show, but it must not be passed over."""
    return len(worksheet.unevaluated) > len(worksheet.rows)


def _require_evaluated(source: Source, worksheet: Worksheet) -> None:
    """A formula without a stored value would pass for a gap."""
    if worksheet.unevaluated:
        raise DataError(
            f"{source.name}, worksheet {worksheet.title!r}, cell {worksheet.unevaluated[0]}: a formula with no stored "
            f"value, one of {len(worksheet.unevaluated):,}. Open the file in a spreadsheet program and save it, so "
            "that it is computed."
        )


XLSX = Format("xlsx", recognises=_is_xlsx, read_matrix=_read_matrix, read_rows=_read_rows)
