"""Parses the rows below a header one by one, and says what is wrong with a bad one."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sled_cli.errors import DataError, listing
from sled_cli.formats.fact_names import is_sample_fact
from sled_cli.formats.header_rows import is_assay_fact, is_word
from sled_cli.formats.layout import Layout
from sled_cli.formats.numbers import NumberStyle, is_gap, looks_numeric
from sled_cli.formats.roles import Roles
from sled_cli.formats.rows import Row
from sled_cli.formats.table import Body, check_size
from sled_cli.notices import Notices

# A check may have to ask the system for the job's memory, which is too slow to do for every row.
ROWS_BETWEEN_SIZE_CHECKS = 2048


@dataclass(frozen=True)
class BodyPlan:
    """All that the first rows have decided about how to parse the rest."""

    name: str  # the file's
    layout: Layout
    roles: Roles
    style: NumberStyle


def parse_rows(rows: Iterator[Row], plan: BodyPlan, notices: Notices) -> Body:
    """`rows` are all the file's. Raises DataError for a row of the wrong length, or a value that is no number."""
    annotation: dict[int, list[str]] = {index: [] for index in plan.roles.annotation}
    values = []
    footers = []
    unexplained = None  # A row of words under an unknown label, which may stand only below all the values.
    for row in _data_rows(rows, plan, notices):
        if is_assay_fact(row) or _holds_only_words(row, plan):
            footers.append(row)
            if not is_assay_fact(row) and not is_sample_fact(row.cells[row.first_filled]):
                unexplained = unexplained or row
            continue
        if unexplained:
            raise _first_bad_value(unexplained, plan)
        values.append(_values_of(row, plan))
        for index, cells in annotation.items():
            cells.append(row.cells[index])
        if len(values) % ROWS_BETWEEN_SIZE_CHECKS == 1:
            check_size(plan.name, len(values), len(plan.roles.values))
    _report_footers(footers, unexplained is not None, plan, notices)
    return Body(annotation, np.array(values).reshape(len(values), len(plan.roles.values)), footers)


def _holds_only_words(row: Row, plan: BodyPlan) -> bool:
    cells = (row.cells[index] for index in plan.roles.values if not is_gap(row.cells[index]))
    first = next(cells, "")
    return is_word(first) and all(map(is_word, cells))


def _report_footers(footers: list[Row], are_unexplained: bool, plan: BodyPlan, notices: Notices) -> None:
    if not footers:
        return
    labels = [row.cells[row.first_filled] for row in footers]
    say = notices.warn if are_unexplained else notices.note
    place = f"{plan.name}, from line {footers[0].line}"
    say(f"{place}: taken as facts about the columns, not values: {listing(labels, 12)}.")


def _data_rows(rows: Iterator[Row], plan: BodyPlan, notices: Notices) -> Iterator[Row]:
    layout = plan.layout
    width = len(layout.names)
    is_complete = layout.closing_line is None
    skipped_lines = []
    for row in itertools.dropwhile(lambda row: row.line < layout.first_line, rows):
        first = row.cells[0]
        if first == layout.closing_line:
            is_complete = True
        if first.startswith("!"):  # GEO's own lines are to be expected, and need no note.
            continue
        # A single word is more likely a gene whose line was cut off.
        is_remark = row.filled == 1 and " " in first
        if row.is_comment or is_remark or row.cells[:width] == layout.names:
            skipped_lines.append(row.line)
            continue
        fits = len(row.cells) >= width and not any(row.cells[width:])
        if not fits and not is_assay_fact(row):
            raise DataError(
                f"{plan.name}, line {row.line}: {len(row.cells):,} cells where the header has {width:,}. "
                "Look for a cut-off line or a stray separator; write NA for a missing value."
            )
        yield row
    if not is_complete:
        raise DataError(f"{plan.name}: cut short, for {layout.closing_line} is missing. Download it again.")
    if skipped_lines:
        notices.note(f"{plan.name}: skipped comments or repeated headers on lines {listing(skipped_lines)}.")


def _values_of(row: Row, plan: BodyPlan) -> np.ndarray:
    cells = row.cells
    try:
        return plan.style.parse_all([cells[index] for index in plan.roles.values])
    except ValueError:
        raise _first_bad_value(row, plan) from None


def _parses(cell: str, style: NumberStyle) -> bool:
    try:
        style.parse(cell)
    except ValueError:
        return False
    return True


def _first_bad_value(row: Row, plan: BodyPlan) -> DataError:
    column = next(index for index in plan.roles.values if not _parses(row.cells[index], plan.style))
    cell = row.cells[column]
    place = f"{plan.name}, line {row.line}"
    if plan.roles.ids is not None:
        place += f" ({row.cells[plan.roles.ids]!r})"
    message = (
        f"{place}, column {plan.layout.names[column]!r}: {cell[:80]!r} is not a number. "
        "Correct it, or write NA if it is missing."
    )
    if looks_numeric(cell):
        mark = "point" if plan.style.decimal == "." else "comma"
        message += f" The file was read with a decimal {mark}; --decimal sets that, and allows thousands marks."
    return DataError(message)
