"""Where a table of text has its header and its first rows of data."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import ID_NAMES, NEVER_IDS, is_id_name, plain_name
from sled_cli.formats.fact_names import is_sample_fact
from sled_cli.formats.header_rows import Columns, is_assay_fact, rows_above, rows_below
from sled_cli.formats.labels import Line, by_name, likeliest_ids
from sled_cli.formats.numbers import looks_numeric, mostly_numeric
from sled_cli.formats.rows import Row, aligned_header, usual_width
from sled_cli.formats.stacked import read_stack
from sled_cli.formats.table import Table

# Separates a header, in which some names may be empty, from a title, which fills only a few cells.
SHARE_FILLED_IN_HEADER = 0.6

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
    id_column: int | None = None  # where the layout shows it
    header_name: str = ""  # the label of the row that gave `names`, where there are several
    column_annotation: dict[str, list[str]] = field(default_factory=dict)  # by name, a cell for each of `names`
    notes: list[str] = field(default_factory=list)  # for the user, once the body has been parsed
    warnings: list[str] = field(default_factory=list)  # likewise
    filled_in: list[str] = field(default_factory=list)  # the header's rows that were taken for merged cells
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
    header = _first_full_row(head, content)
    below = [row for row in content if row.line > header.line]
    if not below:
        raise DataError(f"{name}: no rows follow the header on line {header.line}. Check the step that wrote it.")

    columns = Columns.below(below)
    upper_rows = rows_above(header, [row for row in content if row.line < header.line], columns)
    lower_rows = rows_below(header, below, columns)
    last_rows = _lone_name_below([header, *lower_rows][-1], head)
    if upper_rows or lower_rows or last_rows:
        if len(header.cells) < usual_width(below):
            header = Row(header.line, aligned_header(header, below))
        header_rows = [*upper_rows, header, *lower_rows, *last_rows]
        return _stacked_layout(name, kind, header_rows, header, below[len(lower_rows) :], columns)
    if header in content and _may_be_data(header) and _is_surely_data(header, later=content[-1]):
        raise DataError(f"{name}, line {header.line}: expected the columns' names, but found data. Add a header.")
    return Layout(kind, aligned_header(header, below), below)


def _first_full_row(head: list[Row], content: list[Row]) -> Row:
    """Or, if that may be data, a comment above it that could name the columns."""
    width = min(usual_width(content), max(row.width for row in content))
    n_names = width - 1  # The ids' column may have none.
    fewest_filled = min(n_names, SHARE_FILLED_IN_HEADER * width + 1)
    first_full = next((row for row in content if row.filled >= fewest_filled), content[0])
    if not _may_be_data(first_full):
        return first_full
    return _header_in_comment(head[: head.index(first_full)], n_names) or first_full


def _lone_name_below(last: Row, head: list[Row]) -> list[Row]:
    """A header's last row may have only one cell, the name of the ids' column. It then looks like a title."""
    for row in head:
        if row.line == last.line + 1 and row.filled == 1 and not row.is_comment:
            start = row.first_filled
            if is_id_name(row.cells[start]) or (start > 0 and not last.cell(start)):
                return [row]
    return []


def _stacked_layout(
    name: str, kind: str, rows: list[Row], first_full: Row, body: list[Row], columns: Columns
) -> Layout:
    stack = read_stack(rows, first_full, columns)
    place = f"{name}, lines {rows[0].line} to {rows[-1].line}"
    note = f"{place}: a header of {len(rows)} rows. Line {stack.main_line} names the columns"
    if stack.others:
        note += f"; taken as units or labels, not values: {listing([line.name for line in stack.others], 12)}"
    notes = [note + "."]
    if stack.merged:
        notes.append(
            f"{place}: took {listing(stack.merged)} for merged cells, and gave each label to all up to the next."
        )
    layout = Layout(
        kind,
        stack.names,
        body,
        stack.n_leading,
        header_name=stack.header_name,
        column_annotation=by_name(stack.others),
        notes=notes,
        filled_in=stack.merged,
    )
    if stack.label_column > 0:
        return replace(layout, id_column=_likeliest_id_column(stack.names[: stack.n_leading], body))
    # Nothing but their place sets these apart from the values.
    unexplained = [row.cells[0] for row in rows if row != first_full and _are_unknown_numbers(row, columns)]
    if unexplained:
        warning = (
            f"{place}: by their place, the numbers of {listing(unexplained)} are taken as part of the header. If they "
            "are data, move them further down."
        )
        return replace(layout, warnings=[warning])
    return layout


def _likeliest_id_column(names: list[str], body: list[Row]) -> int:
    lines = [Line(name, [row.cell(index) for row in body]) for index, name in enumerate(names)]
    candidates = [line for line in lines if plain_name(line.name) not in NEVER_IDS]
    return lines.index(likeliest_ids(candidates or lines))


def _are_unknown_numbers(row: Row, columns: Columns) -> bool:
    is_known = is_assay_fact(row) or plain_name(row.cells[0]) in ID_NAMES or is_sample_fact(row.cells[0])
    return (
        not is_known
        and not columns.are_numbered_by(row)
        and columns.are_filled_by(row)
        and not columns.are_described_by(row)
    )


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
