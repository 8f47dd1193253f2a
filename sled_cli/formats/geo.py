"""GEO series matrices: a table of text below lines that describe its samples."""

from collections.abc import Callable, Iterator

from sled_cli.formats.layout import Layout, plain_layout
from sled_cli.formats.rows import Row


def geo_layout(name: str, head: list[Row], rows: Callable[[], Iterator[Row]]) -> Layout | None:
    if not any(row.cells[0] == "!series_matrix_table_begin" for row in head):
        return None
    layout = plain_layout(name, "GEO series matrix", head)
    layout.column_annotation, layout.genes_in = _geo_annotation(head), "rows"
    layout.closing_line = "!series_matrix_table_end"
    return layout


def _geo_annotation(head: list[Row]) -> dict[str, list[str]]:
    """!Sample_title becomes `title`, and a characteristic `sex: F` becomes F under `sex`."""
    annotation: dict[str, list[str]] = {}
    for row in head:
        if row.cells[0].startswith("!Sample_characteristics"):
            for index, cell in enumerate(row.cells):
                key, colon, value = cell.partition(":")
                if colon and index < len(cells := annotation.setdefault(key.strip(), [""] * len(row.cells))):
                    cells[index] = value.strip()
        elif row.cells[0].startswith("!Sample_"):
            annotation.setdefault(row.cells[0].removeprefix("!Sample_"), row.cells)
    return annotation
