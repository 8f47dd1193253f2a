"""The rows of a workbook's worksheets."""

import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

from sled_cli.errors import DataError
from sled_cli.formats.header_rows import Columns, is_word
from sled_cli.formats.rows import HEAD_LINES, Row, cell_text
from sled_cli.formats.source import Source
from sled_cli.formats.table import check_size
from sled_cli.formats.xlsx_quick import read_with_calamine
from sled_cli.formats.xlsx_survey import Merged, survey
from sled_cli.resources import MAX_WORKBOOK_BYTES, size_text


class Worksheet(NamedTuple):
    title: str
    rows: list[Row]
    unevaluated: list[str]  # the places of formulas that have no stored value
    merged: list[Merged]  # with the columns counted as in `rows`, from 0

    def rows_with_merged_labels(self) -> list[Row]:
        """A label stands in each of its merged cells. One that is alone above the values is a title, and does not."""
        rows = {row.line: row for row in self.rows}
        bands = [band for band in self.merged if band.first_column > 0 and band.row in rows and band.row <= HEAD_LINES]
        n_bands = Counter(band.row for band in bands)
        for line, first, last in bands:
            label = rows[line].cell(first)
            is_label = n_bands[line] > 1 or (is_word(label) and self._has_other_labels(rows[line], first))
            if label and is_label:
                spread = [label if first <= index <= last else cell for index, cell in enumerate(rows[line].cells)]
                rows[line] = Row(line, spread)
        return list(rows.values())

    def _has_other_labels(self, row: Row, band_start: int) -> bool:
        above_numbers = Columns.below(self.rows[:HEAD_LINES]).of_numbers
        return any(is_word(row.cell(index)) for index in above_numbers if index != band_start)


def read_worksheets(source: Source) -> list[Worksheet]:
    """Those that have anything in them. Raises DataError if there is none, or the workbook is damaged or too large."""
    with source.reading((Exception,)), source.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > MAX_WORKBOOK_BYTES:
            raise DataError(
                f"{source.name}: past the limit of {size_text(MAX_WORKBOOK_BYTES)} unpacked. Save it as TSV."
            )
        by_title = {sheet.title: sheet for sheet in _all_worksheets(source, file) if sheet.rows or sheet.unevaluated}
    if not by_title:
        raise DataError(f"{source.name}: the workbook is empty. Check the step that wrote it.")
    return list(by_title.values())


def _all_worksheets(source: Source, file: BinaryIO) -> Iterator[Worksheet]:
    cells_of = read_with_calamine(file)
    if cells_of is not None:
        for title in list(cells_of):
            records, merged = cells_of.pop(title)
            check_size(f"{source.name}, worksheet {title!r}", len(records), max(map(len, records), default=1))
            yield _worksheet_of(title, records, [], merged)
        return

    import openpyxl  # Slow to import, and most runs do not need it.

    for stored in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
        yield _read_with_openpyxl(source, stored)


def _read_with_openpyxl(source: Source, stored: Any) -> Worksheet:
    """Left to itself, it would read as far as any cell that has a format."""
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
    return _worksheet_of(stored.title, records, extent.unevaluated, extent.merged)


def _worksheet_of(
    title: str, records: Iterable[Sequence[Any]], unevaluated: list[str], merged: list[Merged]
) -> Worksheet:
    """With rows of one length, and without the empty rows, or the columns at either side that are empty throughout."""
    rows = [Row(number, list(map(cell_text, record))) for number, record in enumerate(records, 1)]
    rows = [row for row in rows if any(row.cells)]
    start = min((row.first_filled for row in rows), default=0)
    stop = max((row.width for row in rows), default=0)
    rows = [Row(line, (cells + [""] * (stop - len(cells)))[start:stop]) for line, cells in rows]
    merged = [Merged(row, first - 1 - start, last - 1 - start) for row, first, last in merged]
    return Worksheet(title, rows, unevaluated, merged)
