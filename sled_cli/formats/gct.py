"""GCT 1.2 and 1.3: a table of text that announces its size."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from sled_cli.errors import DataError
from sled_cli.formats.columns import plain_name
from sled_cli.formats.layout import Layout
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.rows import HEAD_LINES, Row
from sled_cli.formats.table import Table

GCT_MISSING = -666


def gct_layout(name: str, head: list[Row], rows: Callable[[], Iterator[Row]]) -> Layout | None:
    if len(head) < 4 or head[0].cells[0] not in ("#1.2", "#1.3") or head[0].filled > 1:
        return None
    sizes = " ".join(head[1].cells).split()
    if len(sizes) not in (2, 4) or not all(size.isdecimal() for size in sizes):
        raise DataError(f"{name}, line {head[1].line}: a GCT file gives its sizes here. Restore that line.")
    n_rows, n_samples, row_fields, column_fields = map(int, sizes if len(sizes) == 4 else [*sizes, "1", "0"])
    after_header = list(itertools.islice(rows(), 3, 3 + min(column_fields, 100_000) + HEAD_LINES))
    names = head[2].cells[: head[2].width]
    if not any(row.filled > 1 for row in after_header[column_fields:]) or len(names) < row_fields + 2:
        raise DataError(f"{name}, line {head[1].line}: the sizes do not fit the file. Copy it again, or correct them.")
    fields = after_header[:column_fields]
    annotation = {row.cells[0]: ["" if cell == str(GCT_MISSING) else cell for cell in row.cells] for row in fields}
    version, body = head[0].cells[0][1:], after_header[column_fields:]

    def finish(table: Table) -> None:
        found = (len(table.values), len(names) - 1 - row_fields)
        if found != (n_rows, n_samples):
            raise DataError(
                f"{name}, line 2: announces {n_rows:,} rows by {n_samples:,} samples, but the file has "
                f"{found[0]:,} by {found[1]:,}. Copy it again, or correct that line."
            )
        if version == "1.3":
            table.values[table.values == GCT_MISSING] = np.nan
        if table.symbols is None and plain_name(names[1]) == "description":
            cells = table.row_annotation.get(names[1], [])
            table.symbols = [cell if " " not in cell and not is_missing(cell) else "" for cell in cells] or None

    return Layout(f"GCT {version}", names, body, 1 + row_fields, annotation, genes_in="rows", finish=finish)
