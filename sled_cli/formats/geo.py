"""GEO series matrices: a table of text below lines that describe its samples."""

import re
from collections.abc import Callable, Iterator

from sled_cli.errors import DataError, listing
from sled_cli.formats.layout import Layout, plain_layout
from sled_cli.formats.rows import Row

BEGINNING, END = "!series_matrix_table_begin", "!series_matrix_table_end"
_NEXT_FIELD = re.compile(r"[;,|]\s*(?=[A-Za-z][\w ()/.-]{0,40}(?:: |=))|;\s*(?=[A-Za-z][\w ()/.-]{0,40}:)")
_FIELD = re.compile(r"([^:]*):(.*)|([^=]*)=(.*)")


def geo_layout(name: str, head: list[Row], rows: Callable[[], Iterator[Row]]) -> Layout | None:
    if (start := next((index for index, row in enumerate(head) if row.cells[0] == BEGINNING), None)) is None:
        return None
    if any(row.cells[0] == END for row in head[start : start + 3]):
        raise DataError(
            f"{name}: this series has no table of values, as is usual for RNA-seq. Give its supplementary file of "
            "counts to --expression, and this file to --samples."
        )
    layout = plain_layout(name, "GEO series matrix", head[start:])
    (layout.column_annotation, in_both), layout.genes_in, layout.closing_line = _annotation(head), "rows", END
    if in_both:
        layout.notes.append(
            f"{name}: both channels have {listing(in_both)}. Channel 1 is taken, unless it never varies; "
            "to choose, add _ch1 or _ch2 to the name."
        )
    return layout


def geo_sheet(head: list[Row]) -> list[Row] | None:
    """The samples' descriptions as a table."""
    if not any(row.cells[0] == "!Sample_geo_accession" for row in head):
        return None
    columns = ([name, *cells[1:]] for name, cells in _annotation(head)[0].items())
    return [Row(line, list(cells)) for line, cells in enumerate(zip(*columns), 1)]


def _annotation(head: list[Row]) -> tuple[dict[str, list[str]], list[str]]:
    """!Sample_title becomes `title`, and a characteristic `sex: F` becomes F under `sex`. Also, the characteristics
    that both channels have."""
    annotation: dict[str, list[str]] = {}
    channels: tuple[dict[str, list[str]], ...] = ({}, {})
    for row in head:
        if row.cells[0].startswith("!Sample_characteristics"):
            for index, cell in enumerate(row.cells):
                for field in filter(None, map(_FIELD.fullmatch, _NEXT_FIELD.split(cell))):
                    key, value = (part.strip() for part in field.groups() if part is not None)
                    cells = channels[row.cells[0].endswith("ch2")].setdefault(key, [""] * len(row.cells))
                    cells[index : index + 1] = [value] * (index < len(cells))
        if row.cells[0].startswith("!Sample_"):
            annotation.setdefault(row.cells[0].removeprefix("!Sample_"), row.cells)
    first, second = channels
    in_both = [key for key in first if key in second]
    annotation |= second | {key: cells for key, cells in first.items() if key not in second or len(set(cells[1:])) > 1}
    return annotation | {
        f"{key}_ch{number + 1}": channels[number][key] for key in in_both for number in (0, 1)
    }, in_both
