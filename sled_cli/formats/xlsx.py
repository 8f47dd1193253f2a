"""Excel workbooks."""

import re
import warnings
import zipfile
from dataclasses import replace
from typing import IO, NamedTuple

from sled_cli.errors import DataError, listing
from sled_cli.formats.format import Format, Request
from sled_cli.formats.grid import read_grid
from sled_cli.formats.numbers import looks_numeric, mostly_numeric
from sled_cli.formats.rows import HEAD_LINES, Row, cell_text
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table, check_size
from sled_cli.resources import MAX_WORKBOOK_BYTES, size_text

# A cell with content, as opposed to one that only has a format.
_CELL = re.compile(rb"<(?:\w+:)?c(?: ([^>]*))?(?<!/)>(?!</)(.*?)</(?:\w+:)?c>", re.DOTALL)
_PLACE, _FORMULA = re.compile(rb"\br=[\"']([A-Z]+)(\d+)"), re.compile(rb"<(\w+:)?f[ />]")
_VALUE = re.compile(rb"<(\w+:)?(v[^>/]*>[^<]|is[ >])")


class Worksheet(NamedTuple):
    rows: list[Row]
    unevaluated: list[str]  # the places of formulas that have no stored value

    def checked(self, place: str) -> list[Row]:
        if self.unevaluated:
            raise DataError(
                f"{place}, cell {self.unevaluated[0]}: a formula with no stored value, one of "
                f"{len(self.unevaluated):,}. Open the file in a spreadsheet program and save it, so that it is "
                "computed."
            )
        return self.rows


def _survey(content: IO[bytes]) -> tuple[int | None, int, list[str]]:
    """The last column and row with content, and the unevaluated formulas. openpyxl tells none of these."""
    columns, last_row, unevaluated, rest, placed = {b"A"}, 1, [], b"", True
    while chunk := content.read(1 << 22):
        text = rest + chunk
        end = text.rfind(b"row>") + 1
        text, rest = text[:end], text[end:]
        for attributes, inside in _CELL.findall(text):
            place, has_value = _PLACE.search(attributes), _VALUE.search(inside)
            placed &= bool(place)
            if place and has_value:
                columns.add(place[1])
                last_row = max(last_row, int(place[2]))
            if not has_value and _FORMULA.search(inside) and b'"str"' not in attributes:
                unevaluated.append((place[1] + place[2]).decode() if place else "?")
    last = max(columns, key=lambda letters: (len(letters), letters))
    width = sum((letter - 64) * 26**power for power, letter in enumerate(last[::-1]))
    return width if placed else None, last_row, unevaluated


def worksheets(source: Source) -> dict[str, Worksheet]:
    import openpyxl  # Slow to import, and most runs do not need it.

    with source.reading((Exception,)), source.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > MAX_WORKBOOK_BYTES:
            raise DataError(
                f"{source.name}: past the limit of {size_text(MAX_WORKBOOK_BYTES)} unpacked. Save it as TSV."
            )
        sheets = {}
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            with sheet._get_source() as content:
                width, height, unevaluated = _survey(content)
            check_size(f"{source.name}, worksheet {sheet.title!r}", height, width or 1)
            sheet.reset_dimensions()  # Some writers record a wrong size.
            values = sheet.iter_rows(max_row=width and height, max_col=width, values_only=True)
            rows = [Row(number, list(map(cell_text, cells))) for number, cells in enumerate(values, 1)]
            if (rows := [row for row in rows if any(row.cells)]) or unevaluated:
                margin = min((next(index for index, cell in enumerate(row.cells) if cell) for row in rows), default=0)
                width = max((row.width for row in rows), default=0)
                rows = [Row(line, (cells + [""] * (width - len(cells)))[margin:width]) for line, cells in rows]
                sheets[sheet.title] = Worksheet(rows, unevaluated)
    if not sheets:
        raise DataError(f"{source.name}: the workbook is empty. Check the step that wrote it.")
    return sheets


def _read_rows(source: Source, ragged: bool) -> list[list[Row]]:
    return [sheet.checked(f"{source.name}, worksheet {name!r}") for name, sheet in worksheets(source).items()]


def read_workbook(source: Source, request: Request) -> Table:
    sheets = worksheets(source)
    if request.settings.worksheet is None:
        names = [
            name
            for name, (rows, unevaluated) in sheets.items()
            if len(unevaluated) > len(rows) or (rows[-1].width > 3 and mostly_numeric(rows[-1].cells[1:]))
        ]
        names = names or list(sheets)
    else:
        names = [name for name in sheets if name == request.settings.worksheet]
    if len(names) != 1:
        raise DataError(f"{source.name}: choose the matrix with --worksheet, from {listing(list(sheets), 20)}.")
    rows = sheets[names[0]].checked(f"{source.name}, worksheet {names[0]!r}")
    # Cells that hold numbers always come with a point; only numbers stored as text can have a comma.
    has_commas = any("," in cell and looks_numeric(cell) for row in rows[:HEAD_LINES] for cell in row.cells)
    if not has_commas:
        request = replace(request, settings=replace(request.settings, decimal="point"))
    return read_grid(source.name, f"xlsx, worksheet {names[0]!r}", lambda: iter(rows), request)


XLSX = Format("xlsx", lambda source: source.head.startswith(b"PK\x03\x04"), read_workbook, _read_rows)
