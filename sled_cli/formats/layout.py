"""Where a table of text has its header and its first rows of data."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import ID_NAMES, plain_name
from sled_cli.formats.numbers import is_missing, looks_numeric, mostly_numeric
from sled_cli.formats.rows import Row, aligned_header, usual_width
from sled_cli.formats.table import Table


@dataclass
class Layout:
    format: str
    names: list[str]
    body: list[Row]  # the first rows of data
    annotation_columns: int | None = None
    column_annotation: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    genes_in: str | None = None
    closing_line: str | None = None  # without which the file was cut short
    finish: Callable[[Table], None] = lambda table: None


def plain_layout(name: str, kind: str, head: list[Row]) -> Layout:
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
    layout = Layout(kind, aligned_header(header, body), body)
    while len(layout.body) > 3 and len(layout.notes) < 5 and _describes_columns(layout.body[0], layout.body[1:]):
        row, layout.body = layout.body[0], layout.body[1:]
        layout.notes.append(f"{name}, line {row.line}: took {listing(row.cells[:3])} for units or labels, not values.")
        layout.column_annotation |= {row.cells[0]: row.cells} if row.cells[0] else {}
    return layout


def _describes_columns(row: Row, below: list[Row]) -> bool:
    """A few words, repeated above columns of numbers."""
    numeric = [cell for cell, last in zip(row.cells[1:], below[-1].cells[1:]) if looks_numeric(last)]
    words = [cell for cell in numeric if not is_missing(cell) and not cell.startswith("#")]
    return 2 * len(words) > len(numeric) and not any(map(looks_numeric, words)) and 2 * len(set(words)) <= len(words)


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
