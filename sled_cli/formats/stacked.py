"""A header of several rows: which row names the columns, and what the others are called."""

import re
from typing import NamedTuple

from sled_cli.formats.columns import NEVER_IDS, is_counter_name, is_id_name, plain_name
from sled_cli.formats.header_rows import Columns, is_word, names_only_the_annotation, was_merged
from sled_cli.formats.labels import Line, distinct_lines, likeliest_ids
from sled_cli.formats.numbers import looks_numeric
from sled_cli.formats.rows import Row

# Metabolon writes the name of the last row and that of the last column of annotation in one cell.
_TWO_NAMES = re.compile(r"(?P<row>Group)\s+(?P<column>\S+)", re.IGNORECASE)


class Stack(NamedTuple):
    names: list[str]  # one for each column
    main_line: int  # that of the row that names the values' columns
    header_name: str  # and its label
    others: list[Line]  # the other rows, each with a cell for each column
    label_column: int  # where the rows have their labels
    n_leading: int  # how many of the first columns are annotation, for all that the header shows
    merged: list[str]  # the labels of the rows whose empty cells were filled from the left


def read_stack(rows: list[Row], first_full: Row, columns: Columns) -> Stack:
    """`rows` are the header's. Of rows that would name the columns equally well, `first_full` is taken."""
    width = max(row.width for row in rows)
    label_column = _label_column(rows, columns)
    only_names = [row for row in rows if names_only_the_annotation(row, first_full, columns)]
    fact_rows = [row for row in rows if row not in only_names] or rows
    lines = [_line_of(row, label_column, width, columns) for row in fact_rows]
    main = _main_row(fact_rows, lines, first_full, columns)
    main_row = fact_rows[main]

    # Up to the main row's first name, another row names the columns, and so they hold no values.
    first_named = next((index for index in range(label_column + 1, width) if main_row.cell(index)), width)
    naming_row = only_names[-1] if only_names else _naming_row(rows, label_column, first_named)
    names = list(lines[main].cells)
    for index in range(width):
        is_unnamed_text = not names[index] and not columns.holds_numbers(index)
        if index < first_named or is_unnamed_text:
            names[index] = _first_word(index, [naming_row or main_row, *rows])
    names[label_column] = _name_of_corner(label_column, naming_row or main_row, main_row)

    has_labels = any(row.first_filled == 0 and _begins_with_a_label(row, rows, columns) for row in rows)
    return Stack(
        names,
        main_line=main_row.line,
        header_name=lines[main].name,
        others=lines[:main] + lines[main + 1 :],
        label_column=label_column,
        n_leading=first_named if label_column > 0 or naming_row else int(has_labels),
        merged=[line.name for row, line in zip(fact_rows, lines) if was_merged(row, columns)],
    )


def _naming_row(rows: list[Row], label_column: int, stop: int) -> Row | None:
    """The row that names the columns before `stop`, if they have names beside the rows' labels."""
    fullest = max(rows, key=lambda row: _count_leading_names(row, label_column, stop))
    return fullest if _count_leading_names(fullest, label_column, stop) else None


def _main_row(rows: list[Row], lines: list[Line], first_full: Row, columns: Columns) -> int:
    """The position of the row that names the values' columns. One that only numbers them is the last resort."""
    positions = sorted(range(len(rows)), key=lambda position: rows[position] != first_full)
    over_values = {position: _over_values(lines[position], columns) for position in positions}
    positions = [position for position in positions if not over_values[position].holds_sample_numbers] or positions
    distinct = distinct_lines([over_values[position] for position in positions])
    positions = [position for position in positions if over_values[position] in distinct]
    if not all(over_values[position].holds_numbers for position in positions):
        positions = [position for position in positions if not columns.are_numbered_by(rows[position])]
    best = likeliest_ids([over_values[position] for position in positions])
    return next(position for position in positions if over_values[position] == best)


def _label_column(rows: list[Row], columns: Columns) -> int:
    """Rows that begin further right than the table does have their labels above its last column of annotation."""
    starts = [row.first_filled for row in rows if _begins_with_a_label(row, rows, columns)]
    furthest = max((start for start in starts if start < columns.first_judged), default=0)
    # A row may also begin late because the first column has no name. A label is the only cell so far left in its row.
    lone_starts = [row.first_filled for row in rows if sum(map(bool, row.cells[: furthest + 1])) == 1]
    return max(sorted(set(lone_starts)), key=lone_starts.count, default=furthest)


def _begins_with_a_label(row: Row, rows: list[Row], columns: Columns) -> bool:
    start = row.first_filled
    if not columns.holds_numbers(start):
        return True
    label = row.cells[start]
    names = [other.cell(start) for other in rows]
    is_known = is_counter_name(label) or any(is_id_name(name) or plain_name(name) in NEVER_IDS for name in names)
    return is_known or (is_word(label) and _is_unlike(label, row.cells[start + 1 : row.width]))


def _is_unlike(label: str, cells: list[str]) -> bool:
    """As a word is beside numbers or numbered ids, or a word that stands once beside others that repeat."""
    if all(map(_has_digits, cells)):
        return not _has_digits(label)
    return label not in cells and 2 * len(set(cells)) <= len(cells)


def _has_digits(cell: str) -> bool:
    return any(map(str.isdecimal, cell))


def _line_of(row: Row, label_column: int, width: int, columns: Columns) -> Line:
    cells = [row.cell(index) for index in range(width)]
    label = cells[label_column]
    if both := _TWO_NAMES.fullmatch(label):
        label = both["row"] if row.first_filled < label_column else label
    elif _names_annotation(row, label_column, columns):
        label = ""  # It is the name of the column below it.
    if was_merged(row, columns):
        for index in range(label_column + 2, width):
            cells[index] = cells[index] or cells[index - 1]
    return Line(label or f"row {row.line}", cells)


def _names_annotation(row: Row, label_column: int, columns: Columns) -> bool:
    if label_column > 0:
        return row.first_filled < label_column
    above_numbers = columns.holds_numbers(1) and not _has_only_numbers(row, columns)
    return is_word(row.cell(1)) and not above_numbers


def _has_only_numbers(row: Row, columns: Columns) -> bool:
    cells = columns.cells_of(row)
    return bool(cells) and all(map(looks_numeric, cells))


def _over_values(line: Line, columns: Columns) -> Line:
    return Line(line.name, [line.cells[index] for index in columns.judged if index < len(line.cells)])


def _count_leading_names(row: Row, label_column: int, stop: int) -> int:
    return sum(is_word(row.cell(index)) for index in range(stop) if index != label_column)


def _first_word(index: int, rows: list[Row]) -> str:
    return next((row.cell(index) for row in rows if is_word(row.cell(index))), "")


def _name_of_corner(label_column: int, naming_row: Row, main_row: Row) -> str:
    """The rows' labels stand above this column, so its own name is in the row that names those beside it."""
    cell = naming_row.cell(label_column)
    if both := _TWO_NAMES.fullmatch(cell):
        return both["column"] if naming_row.first_filled < label_column else cell
    return cell if cell or label_column == 0 else main_row.cell(label_column)
