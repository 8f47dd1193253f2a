"""Delimited text."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from functools import partial

from sled_cli.errors import DataError
from sled_cli.formats.format import Format, Request
from sled_cli.formats.geo import geo_sheet
from sled_cli.formats.grid import read_grid
from sled_cli.formats.quick_text import parse_with_arrow
from sled_cli.formats.rows import PADDING, Row, head_of
from sled_cli.formats.separator import SEPARATOR_NAMES, detect_separator
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table
from sled_cli.resources import MAX_LINE

# Separates a quoted cell that holds line breaks from a stray quotation mark, which would swallow the file.
MAX_BREAKS_IN_A_CELL = 20
# GEO's descriptions of samples are comments above its table, so the search for them ends soon below the comments.
ROWS_SEARCHED_FOR_GEO = 30

_QUOTE_OPEN_AT_A_TAB = re.compile(r'(^|\t) *"([^"\t]|"")*\t')

# Otherwise the csv module fails on a long cell in a line that is within sled's limits.
csv.field_size_limit(MAX_LINE)


def _read_matrix(source: Source, request: Request) -> Table:
    separator = detect_separator(source)
    return read_grid(
        source.name,
        f"{SEPARATOR_NAMES[separator]}-separated text",
        partial(_text_rows, source, separator, ragged=False),
        request,
        parse_quickly=partial(parse_with_arrow, source, separator),
    )


def _read_rows(source: Source, ragged: bool) -> list[Iterable[Row]]:
    separator = detect_separator(source)
    head = head_of(_text_rows(source, separator, ragged), ROWS_SEARCHED_FOR_GEO)
    if sheet := geo_sheet(head):
        return [sheet]
    return [_text_rows(source, separator, ragged)]


def _text_rows(source: Source, separator: str, ragged: bool) -> Iterator[Row]:
    numbered_lines = enumerate(source.lines(), 1)
    for number, line in numbered_lines:
        # In ragged rows, no count of cells would show that a stray quotation mark had swallowed some.
        if ragged and separator == "\t" and '"' in line and _QUOTE_OPEN_AT_A_TAB.search(line):
            yield Row(number, [cell.strip(PADDING + '"') for cell in line.split("\t")])
            continue
        if _ends_inside_quotes(line, separator):
            line = _joined_until_closed(f"{source.name}, line {number}", line, numbered_lines)
        cells = _split(line, separator)
        is_excel_hint = number == 1 and line.lstrip(PADDING + '"').startswith("sep=")
        if any(cells) and not is_excel_hint:
            yield Row(number, cells)


def _ends_inside_quotes(line: str, separator: str) -> bool:
    """A quotation mark opens a cell only at that cell's start, and never in a comment."""
    if line.count('"') % 2 == 0 or line.startswith(("#", "!")):
        return False
    return re.search(rf'(^|{re.escape(separator)})"([^"]|"")*$', line) is not None


def _joined_until_closed(place: str, line: str, numbered_lines: Iterator[tuple[int, str]]) -> str:
    """Takes as many more lines as the quoted cell spans, with a space for each break."""
    for _, following in itertools.islice(numbered_lines, MAX_BREAKS_IN_A_CELL):
        line = line.rstrip("\r\n") + " " + following
        if line.count('"') % 2 == 0:
            return line
    raise DataError(f"{place}: a quotation mark is never closed. Close or remove it.")


def _split(line: str, separator: str) -> list[str]:
    line = line.rstrip("\r\n").lstrip("\ufeff")
    if separator == " ":
        line = line.strip(PADDING)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    elif separator == " ":
        cells = line.split()  # Runs of spaces align the columns.
    else:
        cells = line.split(separator)
    return [cell.strip(PADDING) for cell in cells]


TEXT = Format("text", recognises=lambda source: True, read_matrix=_read_matrix, read_rows=_read_rows)
