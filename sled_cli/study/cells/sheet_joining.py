"""Puts a matrix's own columns together with those of a sheet, which lists the cells, their donors or their samples."""

import numpy as np
import pandas as pd

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, UsageError, counted, listing
from sled_cli.formats.cell_table import CellTable
from sled_cli.formats.columns import plain_name
from sled_cli.formats.in_memory import labels_of
from sled_cli.notices import Notices
from sled_cli.study.cells.cell_sheet import CellColumn, CellSheet
from sled_cli.study.ids.sheet_column import join_samples, likeliest_join
from sled_cli.study.matrix import require_distinct
from sled_cli.study.sheet import Sheet

# A sheet with more rows for each donor or sample is one of cells, though it may lack most of them.
MOST_ROWS_OF_A_DONOR = 4


def cell_sheet(table: CellTable, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> CellSheet:
    """Of the cells that any `sheet` lists. Raises DataError if it lists none."""
    own = CellSheet(table.name, np.arange(len(table.annotation)), _columns_of(table.annotation))
    if not len(own.rows) or not table.genes:
        raise DataError(f"{table.name}: has no cells, or no genes. Check the step that made it.")
    if sheet is None:
        if not own.columns:
            raise UsageError(f"{table.name} does not say whose the cells are. Add --samples, with a row for each cell.")
        return own

    row_of_cell = _rows_in(sheet, table, own, settings, notices)
    is_listed = row_of_cell >= 0
    for name in filter(sheet.has, settings.design_columns):
        sheet.column(name)  # It refuses a name that stands for several.
    in_sheet = set(map(plain_name, sheet.names))
    _note_replaced_columns(own, sheet, settings, notices)
    listed = [CellColumn.of(name, pd.Series(cells, dtype=object)) for name, cells in sheet.columns()]
    own = own.take(is_listed)
    columns = [column.take(row_of_cell[is_listed]) for column in listed]
    columns += [column for column in own.columns if plain_name(column.name) not in in_sheet]
    return CellSheet(sheet.name, own.rows, columns)


def _columns_of(annotation: pd.DataFrame) -> list[CellColumn]:
    columns = []
    for name, cells in annotation.items():
        try:
            columns.append(CellColumn.of(str(name), cells))
        except TypeError:  # It holds lists or the like, which only count as their text.
            columns.append(CellColumn.of(str(name), cells.map(str)))
    return columns


def _note_replaced_columns(own: CellSheet, sheet: Sheet, settings: StudySettings, notices: Notices) -> None:
    own_names = {plain_name(column.name) for column in own.columns}
    if in_both := [name for name in settings.design_columns if sheet.has(name) and plain_name(name) in own_names]:
        notices.note(f"Took {listing(in_both)} from {sheet.name}, and not from {own.name}.")


def _rows_in(sheet: Sheet, table: CellTable, own: CellSheet, settings: StudySettings, notices: Notices) -> np.ndarray:
    """Each cell's row of the sheet, or -1."""
    if _follows_an_array(sheet, table):
        notices.note(f"{sheet.name}: the matrix has no ids, so the rows were taken to be in its order.")
        return own.rows
    key = _listed_column(sheet, own, settings)
    if key is None:
        ids = labels_of(table.annotation.index)
        require_distinct(table.name, ids)
        key = CellColumn("", own.rows, pd.Index(ids, dtype=object))
        sheet = sheet.naming(ids)
    rows = join_samples(sheet, key.labels, settings, notices).rows
    row_of_cell = np.array([rows.get(code, -1) for code in range(len(key.labels))])[key.codes]

    if unlisted := [label for code, label in enumerate(key.labels) if code not in rows]:
        n_cells = counted(int(np.sum(row_of_cell < 0)), "cell")
        whose = f"those of {key.name} " if key.name else ""
        notices.warn(f"{n_cells} of {table.name} not found in {sheet.name}: {whose}{listing(unlisted)}.")
        notices.drop("cells", [n_cells], "not in the sample sheet")
    return row_of_cell


def _follows_an_array(sheet: Sheet, table: CellTable) -> bool:
    """As an AnnData's obs does its X. A sheet whose ids are numbers names the array's rows by them."""
    if not isinstance(table.annotation.index, pd.RangeIndex) or len(sheet.rows) != len(table.annotation):
        return False
    return not any(row[0].isdecimal() for row in sheet.rows)


def _listed_column(sheet: Sheet, own: CellSheet, settings: StudySettings) -> CellColumn | None:
    """The matrix's own column of donors or of samples, if the sheet's rows are those. The finest that fits."""
    if sheet.by_position or len(sheet.rows) > len(own.rows) / 2:
        return None
    named = {plain_name(name) for name in (settings.subject, settings.sample_column) if name}
    n_listed = {}
    for position, column in enumerate(own.columns):
        if column.names_samples or plain_name(column.name) in named:
            join = likeliest_join(sheet, column.labels, settings)
            if join.rows and len(sheet.rows) <= MOST_ROWS_OF_A_DONOR * len(set(join.ids)):
                n_listed[position] = len(join.rows)
    return own.columns[max(n_listed, key=n_listed.__getitem__)] if n_listed else None
