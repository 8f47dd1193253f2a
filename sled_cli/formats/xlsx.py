"""Excel workbooks."""

import warnings
from dataclasses import replace

from sled_cli.errors import DataError, listing
from sled_cli.formats.format import Format, Request
from sled_cli.formats.grid import read_grid
from sled_cli.formats.numbers import looks_numeric, mostly_numeric
from sled_cli.formats.rows import HEAD_LINES, Row, cell_text
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table


def worksheets(source: Source) -> dict[str, list[Row]]:
    import openpyxl  # Slow to import, and most runs do not need it.

    with source.reading((Exception,)), source.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        sheets = {}
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # Some writers record a wrong size.
            rows = [Row(number, list(map(cell_text, cells))) for number, cells in enumerate(sheet.values, 1)]
            if rows := [row for row in rows if any(row.cells)]:
                margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)
                width = max(len(row.cells) for row in rows)
                sheets[sheet.title] = [
                    Row(line, (cells + [""] * (width - len(cells)))[margin:]) for line, cells in rows
                ]
    if not sheets:
        raise DataError(f"{source.name}: the workbook is empty. Check the step that wrote it.")
    return sheets


def read_workbook(source: Source, request: Request) -> Table:
    sheets = worksheets(source)
    if request.settings.worksheet is None:
        names = [name for name, rows in sheets.items() if rows[-1].width > 3 and mostly_numeric(rows[-1].cells[1:])]
        names = names or list(sheets)
    else:
        names = [name for name in sheets if name == request.settings.worksheet]
    if len(names) != 1:
        raise DataError(f"{source.name}: choose the matrix with --worksheet, from {listing(list(sheets), 20)}.")
    rows = sheets[names[0]]
    # Cells that hold numbers always come with a point; only numbers stored as text can have a comma.
    has_commas = any("," in cell and looks_numeric(cell) for row in rows[:HEAD_LINES] for cell in row.cells)
    if not has_commas:
        request = replace(request, settings=replace(request.settings, decimal="point"))
    return read_grid(source.name, f"xlsx, worksheet {names[0]!r}", lambda: iter(rows), request)


XLSX = Format(
    "xlsx",
    lambda source: source.head.startswith(b"PK\x03\x04"),
    read_workbook,
    lambda source: list(worksheets(source).values()),
)
