"""GEO series matrices: a table of text below lines that describe its samples."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from sled_cli.errors import DataError, listing
from sled_cli.formats.layout import Layout, plain_layout
from sled_cli.formats.rows import Row

BEGINNING = "!series_matrix_table_begin"
END = "!series_matrix_table_end"
# The beginning, the header and the end.
ROWS_OF_AN_EMPTY_TABLE = 3

# One cell may pack several characteristics, as in `sex: F; age: 50`. A mark parts them only if a key follows it.
_NEXT_CHARACTERISTIC = re.compile(r"[;,|]\s*(?=[A-Za-z][\w ()/.-]{0,40}(?:: |=))|;\s*(?=[A-Za-z][\w ()/.-]{0,40}:)")
_WITH_COLON = re.compile(r"(?P<key>[^:]*):(?P<value>.*)")
_WITH_EQUALS_SIGN = re.compile(r"(?P<key>[^=]*)=(?P<value>.*)")

# By name, the cells of a line. The first is under the ids' column, and describes no sample.
_Annotation = dict[str, list[str]]


class _Descriptions(NamedTuple):
    annotation: _Annotation
    in_both_channels: list[str]  # the keys of such characteristics


def geo_layout(name: str, head: list[Row], rows: Callable[[], Iterator[Row]]) -> Layout | None:
    """None if no series matrix begins among the first rows, `head`. Raises DataError if its table has no values."""
    first_cells = [row.cells[0] for row in head]
    if BEGINNING not in first_cells:
        return None
    start = first_cells.index(BEGINNING)
    if END in first_cells[start : start + ROWS_OF_AN_EMPTY_TABLE]:
        raise DataError(
            f"{name}: this series has no table of values, as is usual for RNA-seq. Give its supplementary file of "
            "counts to --expression, and this file to --samples."
        )
    layout = plain_layout(name, "GEO series matrix", head[start:])
    descriptions = _describe_samples(head)
    notes = list(layout.notes)
    if descriptions.in_both_channels:
        notes.append(
            f"{name}: both channels have {listing(descriptions.in_both_channels)}. Channel 1 is taken, unless it never "
            "varies; to choose, add _ch1 or _ch2 to the name."
        )
    return replace(layout, column_annotation=descriptions.annotation, notes=notes, genes_in="rows", closing_line=END)


def geo_sheet(head: list[Row]) -> list[Row] | None:
    """The samples' descriptions as a table, or None if the file is not GEO's."""
    if not any(row.cells[0] == "!Sample_geo_accession" for row in head):
        return None
    annotation = _describe_samples(head).annotation
    columns = [[name, *cells[1:]] for name, cells in annotation.items()]
    return [Row(line, list(cells)) for line, cells in enumerate(zip(*columns), 1)]


def _describe_samples(head: list[Row]) -> _Descriptions:
    """!Sample_title becomes `title`, and a characteristic `sex: F` becomes F under `sex`."""
    annotation: _Annotation = {}
    for row in head:
        if row.cells[0].startswith("!Sample_"):
            annotation.setdefault(row.cells[0].removeprefix("!Sample_"), row.cells)

    rows = [row for row in head if row.cells[0].startswith("!Sample_characteristics")]
    channel_1 = _characteristics([row for row in rows if not row.cells[0].endswith("ch2")])
    channel_2 = _characteristics([row for row in rows if row.cells[0].endswith("ch2")])
    annotation |= channel_2
    for key, cells in channel_1.items():
        # A channel that never varies holds a common reference, and the other holds the samples.
        varies = len(set(cells[1:])) > 1
        if varies or key not in channel_2:
            annotation[key] = cells

    in_both = [key for key in channel_1 if key in channel_2]
    for key in in_both:
        annotation[f"{key}_ch1"] = channel_1[key]
        annotation[f"{key}_ch2"] = channel_2[key]
    return _Descriptions(annotation, in_both)


def _characteristics(rows: list[Row]) -> _Annotation:
    """By key, since one line may give different characteristics for different samples."""
    characteristics: _Annotation = {}
    for row in rows:
        for index, cell in enumerate(row.cells):
            for key, value in _keys_and_values(cell):
                values = characteristics.setdefault(key, [""] * len(row.cells))
                if index < len(values):
                    values[index] = value
    return characteristics


def _keys_and_values(cell: str) -> Iterator[tuple[str, str]]:
    for characteristic in _NEXT_CHARACTERISTIC.split(cell):
        match = _WITH_COLON.fullmatch(characteristic) or _WITH_EQUALS_SIGN.fullmatch(characteristic)
        if match:
            yield match["key"].strip(), match["value"].strip()
