"""Settles which labels of a table are its samples' ids."""

from dataclasses import replace

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import are_default_labels, plain_name
from sled_cli.formats.labels import Line, line_named
from sled_cli.formats.rows import cell_text
from sled_cli.formats.table import OTHER_AXIS, Table
from sled_cli.notices import Notices
from sled_cli.study.ids.matrix_line import Candidate, Strength, require_no_rival, weigh_lines
from sled_cli.study.ids.spelling import loosely
from sled_cli.study.sheet import Sheet

# Ids that were read as values stand among the first or last of them, unless the sheet has their name.
OUTER_LINES = 3
# A sheet may be the matrix's own file, and so have every name.
MOST_SHARED_LINES = 20


def with_sample_ids(table: Table, axis: str, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> Table:
    """`axis` is where its samples are. Raises DataError if the sheet shows that they cannot be told."""
    if table.one_way or table.by_position:
        return table
    guess = table.id_line(axis)
    others = [line for line in table.lines_along(axis) if line != guess]
    if sheet is None:
        ids = _own_ids(guess, others, settings)
    else:
        if axis == "columns" and guess and not guess.name and not are_default_labels(guess.cells):
            guess = guess._replace(name="header")  # People number their samples from 1, so these are no row numbers.
        others += _numbers_as_lines(table, axis, sheet)
        ids = sample_ids_by_sheet(table.name, sheet, settings, notices, guess, others)
    if ids is None and guess is not None:
        return replace(table, row_ids=None, id_name="", row_annotation={guess.name: guess.cells} | table.row_annotation)
    return table if ids is None or ids is guess else table.with_ids(axis, ids)


def sample_ids_by_sheet(
    name: str, sheet: Sheet, settings: StudySettings, notices: Notices, guess: Line | None, others: list[Line]
) -> Line | None:
    """The line that the sheet knows best, or else the `guess`. `name` is the matrix's."""
    if sheet.by_position:
        return guess
    is_told = guess is not None and line_named(settings.gene_column, [guess]) is not None
    candidates = weigh_lines(guess, [] if is_told else others, sheet, settings)
    if not candidates:
        return guess
    require_no_rival(name, sheet, candidates)
    best = candidates[0]
    if best.strength is Strength.ROW_NUMBERS and not settings.sample_column:
        _check_row_numbers(name, sheet, best, others, notices)
    return best.line


def labels_known_to(sheet: Sheet, table: Table, axis: str, settings: StudySettings) -> list[str] | None:
    """The ids that the table's "rows" or "columns" would have, if they were the samples."""
    guess = table.id_line(axis)
    others = [line for line in table.lines_along(axis) if line != guess] + _numbers_as_lines(table, axis, sheet)
    candidates = weigh_lines(guess, others, sheet, settings) if others else []
    line = candidates[0].line if candidates else guess
    return None if line is None else line.cells


def _own_ids(guess: Line | None, others: list[Line], settings: StudySettings) -> Line | None:
    """Without a sheet. A column of groups or of subjects is not the samples' ids, though it comes first."""
    lines = others if guess is None else [guess, *others]
    if named := line_named(settings.sample_column, lines):
        return named
    if guess is None or guess.is_distinct:
        return guess
    if not any(line_named(column, [guess]) for column in settings.design_columns):
        return guess
    return next((line for line in others if line.is_distinct), None)


def _numbers_as_lines(table: Table, axis: str, sheet: Sheet) -> list[Line]:
    """The lines of whole numbers that could label this axis, though they were read as values."""
    names = table.id_line(OTHER_AXIS[axis])
    if names is None:
        return []
    positions = range(len(names.cells))
    in_sheet = set(sheet.names) - {""}
    shared = [position for position, name in enumerate(names.cells) if name in in_sheet]
    lines = []
    for position in dict.fromkeys([*positions[:OUTER_LINES], *positions[-OUTER_LINES:], *shared[:MOST_SHARED_LINES]]):
        values = table.values[:, position] if axis == "rows" else table.values[position]
        if np.array_equal(values, np.round(values), equal_nan=True):
            cells = ["" if np.isnan(value) else cell_text(value) for value in values.tolist()]
            lines.append(Line(names.cells[position], cells))
    return lines


def _check_row_numbers(name: str, sheet: Sheet, by_rows: Candidate, lines: list[Line], notices: Notices) -> None:
    """They join by position, which is wrong if either file was sorted. Any column that both have can show it."""
    in_sheet = by_rows.join.line
    are_made_up = are_default_labels(by_rows.line.cells) or in_sheet.is_row_numbers
    if are_made_up and by_rows.n_known < min(len(by_rows.line.cells), in_sheet.n_distinct):
        raise DataError(
            f"{name} and {sheet.name} have only row numbers in common, and each has some that the other lacks: the "
            f"matrix's begin {listing(by_rows.line.cells[:2])}, and {in_sheet.title} of the sheet "
            f"{listing(in_sheet.cells[:2])}. Give both files a column of sample ids; or, if the numbers are ids, name "
            "the sheet's column in --sample-column."
        )
    for column, cells in sheet.columns():
        line = line_named(column, lines) if plain_name(column) else None
        if line is None:
            continue
        spellings = set(map(loosely, cells))
        for sample, row in by_rows.join.rows.items():
            cell = loosely(line.cells[sample])
            if cell in spellings and cells[row] and cell != loosely(cells[row]):
                raise DataError(
                    f"{name} and {sheet.name} have only row numbers in common, and those do not fit: number "
                    f"{by_rows.line.cells[sample]} has {line.cells[sample]!r} under {column!r} in one, and "
                    f"{cells[row]!r} in the other. Give both files a column of sample ids."
                )
    notices.warn(
        f"{name} and {sheet.name} are joined on row numbers, for want of other ids. That is wrong if either was sorted "
        "or filtered before it was numbered: give both a column of sample ids."
    )
