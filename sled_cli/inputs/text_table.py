"""Reads a matrix from text or a worksheet: finds the header, honours GCT and GEO framing, and parses the cells."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from sled_cli.config import ReadingSettings
from sled_cli.errors import DataError, listing
from sled_cli.inputs.columns import ID_NAMES, Roles, assign_roles, plain_name
from sled_cli.inputs.numbers import MISSING, NumberStyle, detect_style, is_missing, looks_numeric, mostly_numeric
from sled_cli.inputs.rows import (
    HEAD_LINES,
    PADDING,
    SEPARATOR_NAMES,
    Row,
    aligned_header,
    detect_separator,
    head_of,
    text_rows,
    usual_width,
    worksheets,
)
from sled_cli.inputs.source import Source
from sled_cli.inputs.table import Table, check_size
from sled_cli.notices import Notices

GCT_MISSING = -666
CELLS_TO_INSPECT = 10_000
# Arrow's cost for each column of each block outweighs its speed beyond this width.
WIDEST_FOR_ARROW = 10_000


@dataclass
class _Layout:
    format: str
    names: list[str]
    body: list[Row]  # the first rows of data
    annotation_columns: int | None = None
    shape: tuple[int, int] | None = None
    column_annotation: dict[str, list[str]] = field(default_factory=dict)


def read_text(source: Source, settings: ReadingSettings, notices: Notices) -> Table:
    separator = detect_separator(source)
    kind = f"{SEPARATOR_NAMES[separator]}-separated text"
    return _read(source, kind, lambda: text_rows(source, separator), settings.decimal, notices, separator)


def read_workbook(source: Source, settings: ReadingSettings, notices: Notices) -> Table:
    sheets = worksheets(source)
    if settings.worksheet is None:
        names = [name for name, rows in sheets.items() if rows[-1].width > 3 and mostly_numeric(rows[-1].cells[1:])]
        names = names or list(sheets)
    else:
        names = [name for name in sheets if name == settings.worksheet]
    if len(names) != 1:
        raise DataError(f"{source.name}: choose the matrix with --worksheet, from {listing(list(sheets), 20)}.")
    rows = sheets[names[0]]
    # Cells that hold numbers always come with a point; only numbers stored as text can have a comma.
    has_commas = any("," in cell and looks_numeric(cell) for row in rows[:HEAD_LINES] for cell in row.cells)
    decimal = settings.decimal if has_commas else "point"
    return _read(source, f"xlsx, worksheet {names[0]!r}", lambda: iter(rows), decimal, notices, None)


def _read(
    source: Source,
    kind: str,
    rows: Callable[[], Iterator[Row]],
    decimal: str | None,
    notices: Notices,
    separator: str | None,
) -> Table:
    widest = max((len(row.cells) for row in itertools.islice(rows(), 20)), default=1)
    head = head_of(rows(), lambda row: not row.is_comment, max(30, min(HEAD_LINES, 100_000 // widest)))
    layout = _gct_layout(source.name, head, rows) or _plain_layout(source.name, kind, head)
    names, width = layout.names, len(layout.names)
    sample = [(row.cells + [""] * width)[:width] for row in layout.body if row.filled > 1]
    columns = list(zip(*sample))
    numeric = [mostly_numeric(column[:: max(1, len(sample) // 30)]) for column in columns]
    roles = assign_roles(names, numeric, lambda index: list(columns[index]), layout.annotation_columns)
    if not roles.values:
        raise DataError(
            f"{source.name}: no column of numbers was found, read as {kind}. Is this the expression matrix?"
        )
    cells = (row[index] for row in sample[:: max(1, len(sample) * width // CELLS_TO_INSPECT)] for index in roles.values)
    style = detect_style(cells, decimal, source.name)

    parsed = None
    if separator and width <= WIDEST_FOR_ARROW and source.encoding == "utf-8":
        parsed = _parse_with_arrow(source, layout, roles, style, separator)
    text, values = parsed or _parse_rows(source.name, rows(), layout, roles, style, notices)

    table = Table.from_columns(source.name, layout.format, names, roles, text, values)
    table.column_annotation = {
        name: [cells[index] for index in roles.values]
        for name, cells in layout.column_annotation.items()
        if len(cells) >= width
    }
    if layout.shape and values.shape != layout.shape:
        raise DataError(
            f"{source.name}, line 2: announces {layout.shape[0]:,} rows by {layout.shape[1]:,} samples, but the file "
            f"has {values.shape[0]:,} by {values.shape[1]:,}. Copy it again, or correct that line."
        )
    if layout.format == "GCT 1.3":
        values[values == GCT_MISSING] = np.nan
    if layout.format.startswith(("GCT", "GEO")):
        table.genes_in = "rows"
    if layout.shape and table.symbols is None and plain_name(names[1]) == "description":
        table.symbols = [cell if " " not in cell and not is_missing(cell) else "" for cell in text[1]]
    if style.decimal == ",":
        table.format += " with decimal commas"
    return table


def _gct_layout(name: str, head: list[Row], rows: Callable[[], Iterator[Row]]) -> _Layout | None:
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
    body = after_header[column_fields:]
    return _Layout(f"GCT {head[0].cells[0][1:]}", names, body, 1 + row_fields, (n_rows, n_samples), annotation)


def _plain_layout(name: str, kind: str, head: list[Row]) -> _Layout:
    content = [row for row in head if not row.is_comment and row.filled > 1]
    if len(content) < 2:
        raise DataError(f"{name}: no table was found, read as {kind}. It needs a header and rows of numbers.")
    width = min(usual_width(content), max(row.width for row in content))
    # Titles fill fewer cells than a header does.
    header = next((row for row in content if row.filled >= min(width - 1, 0.6 * width + 1)), content[0])
    before = head[head.index(header) - 1] if head.index(header) else None
    if _is_data(header):
        if before and before.cells[0].startswith("#") and before.filled >= width - 1:
            header = Row(before.line, [before.cells[0].lstrip("# "), *before.cells[1:]])
        elif _is_surely_data(header, content[-1]):
            raise DataError(f"{name}, line {header.line}: expected the columns' names, but found data. Add a header.")
    body = [row for row in content if row.line > header.line]
    if not body:
        raise DataError(f"{name}: no rows follow the header on line {header.line}. Check the step that wrote it.")
    layout = _Layout(kind, aligned_header(header, body), body)
    if any(row.cells[0] == "!series_matrix_table_begin" for row in head):
        layout.format, layout.column_annotation = "GEO series matrix", _geo_annotation(head)
    return layout


def _is_data(row: Row) -> bool:
    return plain_name(row.cells[0]) not in ID_NAMES and mostly_numeric(row.cells[len(row.cells) // 2 :])


def _is_surely_data(row: Row, later: Row) -> bool:
    """Ids may be whole numbers. But they are distinct, and the name of their column is not like a gene's."""
    numbers = [cell for cell in row.cells if looks_numeric(cell)]
    if len(numbers) < len(row.cells) / 3 or any(re.fullmatch(r"0\d+", cell) for cell in numbers):
        return False
    first = row.cells[0]
    like_a_gene = first[:3] == later.cells[0][:3] or first.startswith("N_") or re.fullmatch(r"[A-Z][A-Z\d-]+", first)
    fractions = sum(not cell.isdecimal() for cell in numbers) > len(numbers) / 2
    return bool(len(set(numbers)) < len(numbers) or fractions or (like_a_gene and not looks_numeric(first)))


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


def _parse_with_arrow(
    source: Source, layout: _Layout, roles: Roles, style: NumberStyle, separator: str
) -> tuple[dict[int, list[str]], np.ndarray] | None:
    """The quick way, for a regular body. None leaves anything irregular to `_parse_rows`, which can explain it."""
    if layout.format.startswith("GEO"):
        return None  # Its closing line has to be checked.
    keys = [str(index) for index in range(len(layout.names))]
    types = {key: pa.float64() for key in keys} | {keys[index]: pa.string() for index in roles.annotation}
    text: dict[int, list[str]] = {index: [] for index in roles.annotation}
    blocks, n_rows = [], 0
    try:
        with source.stream() as stream:
            reader = arrow_csv.open_csv(
                stream,
                arrow_csv.ReadOptions(column_names=keys, skip_rows=layout.body[0].line - 1, block_size=4 << 20),
                arrow_csv.ParseOptions(delimiter=separator),
                arrow_csv.ConvertOptions(column_types=types, null_values=MISSING, decimal_point=style.decimal),
            )
            for batch in reader:
                check_size(source.name, n_rows := n_rows + batch.num_rows, len(roles.values))
                blocks.append(batch.select(roles.values).to_tensor(null_to_nan=True, row_major=False).to_numpy().T)
                for index, cells in text.items():
                    cells += (
                        unicodedata.normalize("NFC", cell.strip(PADDING)) for cell in batch.column(index).to_pylist()
                    )
    except (pa.ArrowException, OSError, UnicodeError):
        return None
    if not blocks:
        return None
    values = np.concatenate(blocks, axis=1).T
    # Blank rows, remarks, comments and repeated headers can all have the full number of cells.
    irregular = np.isnan(values[np.isnan(values[:, 0])]).all(axis=1).any() or any(
        cell.startswith(("#", "!", "//", '"')) or cell == layout.names[0] for cell in text.get(0, [])
    )
    return None if irregular else (text, values)


def _parse_rows(
    name: str, rows: Iterator[Row], layout: _Layout, roles: Roles, style: NumberStyle, notices: Notices
) -> tuple[dict[int, list[str]], np.ndarray]:
    width, closed = len(layout.names), not layout.format.startswith("GEO")
    text: dict[int, list[str]] = {index: [] for index in roles.annotation}
    values: list[np.ndarray] = []
    skipped = []
    for row in itertools.dropwhile(lambda row: row.line < layout.body[0].line, rows):
        cells = row.cells
        closed |= cells[0] == "!series_matrix_table_end"
        is_remark = row.filled == 1 and " " in cells[0]
        if row.is_comment or is_remark or cells[:width] == layout.names:
            skipped += [row.line] * (not cells[0].startswith("!"))
            continue
        if len(cells) < width or any(cells[width:]):
            raise DataError(
                f"{name}, line {row.line}: {len(cells):,} cells where the header has {width:,}. "
                "Look for a cut-off line or a stray separator; write NA for a missing value."
            )
        try:
            values.append(style.parse_all([cells[index] for index in roles.values]))
        except ValueError:
            raise _not_a_number(name, row, layout.names, roles, style) from None
        for index, column in text.items():
            column.append(cells[index])
        if len(values) % 2048 == 1:
            check_size(name, len(values), len(roles.values))
    if not closed:
        raise DataError(f"{name}: cut short, for !series_matrix_table_end is missing. Download it again.")
    if skipped:
        notices.note(f"{name}: skipped comments or repeated headers on lines {listing(skipped)}.")
    return text, np.array(values).reshape(len(values), len(roles.values))


def _not_a_number(name: str, row: Row, names: list[str], roles: Roles, style: NumberStyle) -> DataError:
    for index in roles.values:
        try:
            style.parse(row.cells[index])
        except ValueError:
            break
    gene = f" ({row.cells[roles.ids]!r})" if roles.ids is not None else ""
    mark = "point" if style.decimal == "." else "comma"
    hint = (
        f" The file was read with a decimal {mark}; --decimal sets that, and allows thousands marks."
        if looks_numeric(row.cells[index])
        else ""
    )
    return DataError(
        f"{name}, line {row.line}{gene}, column {names[index]!r}: {row.cells[index][:80]!r} is not a number. "
        f"Correct it, or write NA if it is missing.{hint}"
    )
