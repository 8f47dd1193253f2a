"""Finds what openpyxl does not tell of a worksheet: its end, its merged cells and its formulas without a value."""

import re
from collections.abc import Iterator
from typing import IO, NamedTuple

CHUNK_BYTES = 1 << 22

# A cell with content, as opposed to one that only has a format. Any tag may have a namespace before its name.
_CELL = re.compile(rb"<(?:\w+:)?c(?: ([^>]*))?(?<!/)>(?!</)(.*?)</(?:\w+:)?c>", re.DOTALL)
_PLACE = re.compile(rb"\br=[\"'](?P<column>[A-Z]+)(?P<row>\d+)")
_FORMULA = re.compile(rb"<(\w+:)?f[ />]")
_VALUE = re.compile(rb"<(\w+:)?(v[^>/]*>[^<]|is[ >])")
_MERGED_IN_A_ROW = re.compile(rb"mergeCell ref=[\"']([A-Z]+)(\d+):([A-Z]+)\2[\"']")
# The type of a formula that gave text, which may rightly be empty.
_TEXT_RESULT = b'"str"'


class Merged(NamedTuple):
    """Cells of one row that were merged. As the file has them, all count from 1."""

    row: int
    first_column: int
    last_column: int


class Survey(NamedTuple):
    """`last_row` and `last_column` count from 1, and bound the cells that have a value."""

    last_row: int
    last_column: int
    is_complete: bool  # False if some cells do not state their place, and so may lie further out
    unevaluated: list[str]  # the places of formulas that have no stored value
    merged: list[Merged]


def survey(xml: IO[bytes]) -> Survey:
    """Reads one worksheet's XML to its end, a piece at a time. A cell that has only a format does not count."""
    last_row = 1
    columns = {b"A"}
    is_complete = True
    unevaluated = []
    merged = []
    for rows in whole_rows(xml):
        for first, row, last in _MERGED_IN_A_ROW.findall(rows):
            merged.append(Merged(int(row), column_number(first), column_number(last)))
        for attributes, content in _CELL.findall(rows):
            place = _PLACE.search(attributes)
            if place is None:
                is_complete = False
            if _VALUE.search(content):
                if place:
                    columns.add(place["column"])
                    last_row = max(last_row, int(place["row"]))
            elif _FORMULA.search(content) and _TEXT_RESULT not in attributes:
                unevaluated.append((place["column"] + place["row"]).decode() if place else "?")
    return Survey(last_row, max(map(column_number, columns)), is_complete, unevaluated, merged)


def whole_rows(xml: IO[bytes]) -> Iterator[bytes]:
    """In pieces that end between rows, so that no cell is cut in two."""
    rest = b""
    while chunk := xml.read(CHUNK_BYTES):
        text = rest + chunk
        end = text.rfind(b"row>") + 1
        rest = text[end:]
        yield text[:end]
    yield rest


def column_number(letters: bytes) -> int:
    """A is 1, Z is 26, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
