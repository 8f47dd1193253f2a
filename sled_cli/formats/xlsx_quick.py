"""The quick way to read a regular workbook, with calamine.

Calamine holds the whole rectangle that a worksheet's cells span, and ends the process if that does not fit. It also
gives a spreadsheet's errors as empty cells. So the XML is looked over first, and any doubt is left to openpyxl.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any, BinaryIO, NamedTuple

from sled_cli.formats.xlsx_survey import CHUNK_BYTES, Merged, column_number, whole_rows
from sled_cli.resources import granted_memory

# For each cell of the rectangle, as calamine and then Python hold it.
BYTES_PER_CELL = 200
# A rectangle may have this many empty cells for each that the file has, or the few that cost nothing.
MOST_EMPTY_PER_CELL = 10
CELLS_THAT_ALWAYS_FIT = 100_000

_ANY_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_COLUMN = re.compile(rb'<c r="([A-Z]{1,3})\d{1,7}"')
_ROW = re.compile(rb'<c r="[A-Z]{1,3}(\d{1,7})"')
_ERROR = re.compile(rb"t=[\"']e[\"']")
_ANY_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_FORMULA_WITH_VALUE = re.compile(rb"(?:</f>|<f [^>]*/>)<v>[^<]")
_STRING_END = re.compile(rb"</(?:\w+:)?si>")


class Cells(NamedTuple):
    values: list[list[Any]]  # from cell A1 on
    merged: list[Merged]


class _Size(NamedTuple):
    n_cells: int  # of a worksheet's rectangle
    n_shared: int  # that hold a shared string


def read_with_calamine(file: BinaryIO) -> dict[str, Cells] | None:
    """Those of each worksheet, by its title. None for a workbook that is irregular or damaged."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if not _is_regular(zipfile.ZipFile(file)):
        return None
    file.seek(0)
    try:
        workbook = CalamineWorkbook.from_filelike(file)
        titles = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return {title: _cells_of(_sheet_with_merged_cells(workbook, title)) for title in titles}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in Rust is no Exception.
        return None


def _sheet_with_merged_cells(workbook: Any, title: str) -> Any:
    try:
        return workbook.get_sheet_by_name(title, load_merged_cells=True)
    except TypeError:  # Before 0.12, which needs Python 3.11, calamine always loads them.
        return workbook.get_sheet_by_name(title)


def _cells_of(sheet: Any) -> Cells:
    merged = [
        Merged(first_row + 1, first_column + 1, last_column + 1)
        for (first_row, first_column), (last_row, last_column) in sheet.merged_cell_ranges or []
        if first_row == last_row
    ]
    return Cells(sheet.to_python(skip_empty_area=False), merged)


def _is_regular(archive: zipfile.ZipFile) -> bool:
    if "xl/workbook.xml" not in archive.namelist():
        return False
    n_cells = 0
    n_shared = 0
    longest_string = 0
    for member in archive.infolist():
        with archive.open(member) as xml:
            start = xml.read(CHUNK_BYTES)
        with archive.open(member) as xml:
            if member.filename.lower().endswith("sharedstrings.xml"):
                longest_string = max(longest_string, max(map(len, _shared_strings(xml)), default=0))
            elif b"sheetData" in start or "worksheets/" in member.filename:
                size = _size_if_regular(xml)
                if size is None:
                    return False
                n_cells += size.n_cells
                n_shared += size.n_shared
    # Calamine copies a shared string for each cell that has it.
    return BYTES_PER_CELL * n_cells + n_shared * longest_string < granted_memory() / 2


def _size_if_regular(xml: IO[bytes]) -> _Size | None:
    columns = {b"A"}
    rows = {b"1"}
    n_cells = 0
    n_shared = 0
    for text in whole_rows(xml):
        placed = _COLUMN.findall(text)
        if len(placed) != len(_ANY_CELL.findall(text)) or _ERROR.search(text):
            return None
        if len(_ANY_FORMULA.findall(text)) != len(_FORMULA_WITH_VALUE.findall(text)):
            return None
        columns.update(placed)
        rows.update(_ROW.findall(text))
        n_cells += len(placed)
        n_shared += text.count(b'"s"') + text.count(b"'s'")
    area = max(map(int, rows)) * max(map(column_number, columns))
    return _Size(area, n_shared) if area <= max(CELLS_THAT_ALWAYS_FIT, MOST_EMPTY_PER_CELL * n_cells) else None


def _shared_strings(xml: IO[bytes]) -> Iterator[bytes]:
    """Each with its tags."""
    rest = b""
    while chunk := xml.read(CHUNK_BYTES):
        *strings, rest = _STRING_END.split(rest + chunk)
        yield from strings
    yield rest
