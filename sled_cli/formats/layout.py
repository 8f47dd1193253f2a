"""Where a table of text has its header and its first rows of data."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import ID_NAMES, plain_name
from sled_cli.formats.numbers import is_missing, looks_numeric, mostly_numeric
from sled_cli.formats.rows import Row, aligned_header, usual_width
from sled_cli.formats.table import Table

# Separates a header, in which some names may be empty, from a title, which fills only a few cells.
SHARE_FILLED_IN_HEADER = 0.6
# Rows of units or labels are few, and are told only by the numbers that stay below them.
MAX_LABEL_ROWS = 5
FEWEST_ROWS_BELOW_LABELS = 3

_PADDED_WITH_ZEROS = re.compile(r"0\d+")
_LIKE_A_SYMBOL = re.compile(r"[A-Z][A-Z\d-]+")
# Ids of one kind begin alike, as Ensembl's do.
_ID_PREFIX_LENGTH = 3


@dataclass(frozen=True)
class Layout:
    format: str  # in words for the user
    names: list[str]  # one for each column
    body: list[Row]  # the first rows of data
    n_leading: int = 0  # how many of the first columns are annotation, by the format's own word
    column_annotation: dict[str, list[str]] = field(default_factory=dict)  # by name, a cell for each of `names`
    notes: list[str] = field(default_factory=list)  # for the user, once the body has been parsed
    genes_in: str | None = None
    closing_line: str | None = None  # without which the file was cut short
    finish: Callable[[Table], Table] = lambda table: table  # the format's own checks and amendments

    @property
    def first_line(self) -> int:
        """The line on which the data begin."""
        return self.body[0].line


def plain_layout(name: str, kind: str, head: list[Row]) -> Layout:
    """Of a table that may have titles and comments above it. Raises DataError if it lacks a header or rows."""
    content = [row for row in head if not row.is_comment and row.filled > 1]
    if len(content) < 2:
        raise DataError(f"{name}: no table was found, read as {kind}. It needs a header and rows of numbers.")
    header = _find_header(name, head, content)
    below = [row for row in content if row.line > header.line]
    if not below:
        raise DataError(f"{name}: no rows follow the header on line {header.line}. Check the step that wrote it.")
    label_rows = _label_rows(below)
    return Layout(
        kind,
        names=aligned_header(header, below),
        body=below[len(label_rows) :],
        column_annotation={row.cells[0]: row.cells for row in label_rows if row.cells[0]},
        notes=[
            f"{name}, line {row.line}: took {listing(row.cells[:3])} for units or labels, not values."
            for row in label_rows
        ],
    )


def _find_header(name: str, head: list[Row], content: list[Row]) -> Row:
    width = min(usual_width(content), max(row.width for row in content))
    n_names = width - 1  # The ids' column may have none.
    fewest_filled = min(n_names, SHARE_FILLED_IN_HEADER * width + 1)
    first_full = next((row for row in content if row.filled >= fewest_filled), content[0])
    if not _may_be_data(first_full):
        return first_full
    if header := _header_in_comment(head[: head.index(first_full)], n_names):
        return header
    if _is_surely_data(first_full, later=content[-1]):
        raise DataError(f"{name}, line {first_full.line}: expected the columns' names, but found data. Add a header.")
    return first_full


def _may_be_data(row: Row) -> bool:
    """Annotation may fill the first half of a row with text."""
    second_half = row.cells[len(row.cells) // 2 :]
    return plain_name(row.cells[0]) not in ID_NAMES and mostly_numeric(second_half)


def _header_in_comment(rows_above: list[Row], n_names: int) -> Row | None:
    """BED files, among others, begin their header with #."""
    if not rows_above:
        return None
    row = rows_above[-1]
    if not row.cells[0].startswith("#") or row.filled < n_names:
        return None
    return Row(row.line, [row.cells[0].lstrip("# "), *row.cells[1:]])


def _is_surely_data(row: Row, later: Row) -> bool:
    """Ids may be whole numbers. But they are distinct, and the name of their column is not like a gene's."""
    numbers = [cell for cell in row.cells if looks_numeric(cell)]
    if len(numbers) < len(row.cells) / 3:  # A few numbered samples, among names or empty cells.
        return False
    if any(_PADDED_WITH_ZEROS.fullmatch(number) for number in numbers):
        return False
    has_repeats = len(set(numbers)) < len(numbers)
    n_fractions = sum(not number.isdecimal() for number in numbers)
    return has_repeats or n_fractions > len(numbers) / 2 or _is_like_a_gene(row.cells[0], later.cells[0])


def _is_like_a_gene(cell: str, later_id: str) -> bool:
    if looks_numeric(cell):
        return False
    begins_alike = cell[:_ID_PREFIX_LENGTH] == later_id[:_ID_PREFIX_LENGTH]
    is_star_counter = cell.startswith("N_")  # STAR's counts have no header, and begin with N_unmapped.
    return begins_alike or is_star_counter or _LIKE_A_SYMBOL.fullmatch(cell) is not None


def _label_rows(below_header: list[Row]) -> list[Row]:
    """The first rows, as long as they hold units or the samples' labels."""
    label_rows = []
    for row in below_header[:-FEWEST_ROWS_BELOW_LABELS][:MAX_LABEL_ROWS]:
        if not _describes_columns(row, later=below_header[-1]):
            break
        label_rows.append(row)
    return label_rows


def _describes_columns(row: Row, later: Row) -> bool:
    """A few words, repeated above columns of numbers. Errors of a spreadsheet, such as #DIV/0!, are not words."""
    above_numbers = [cell for cell, below in zip(row.cells[1:], later.cells[1:]) if looks_numeric(below)]
    words = [cell for cell in above_numbers if not is_missing(cell) and not cell.startswith("#")]
    if any(looks_numeric(word) for word in words):
        return False
    fill_most_columns = 2 * len(words) > len(above_numbers)
    are_repeated = 2 * len(set(words)) <= len(words)
    return fill_most_columns and are_repeated
