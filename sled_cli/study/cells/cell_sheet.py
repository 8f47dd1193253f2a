"""What is known of each cell. A million rows of text would be large and slow, so each column is kept as codes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, UsageError, counted, listing
from sled_cli.formats.cell_table import CellTable
from sled_cli.formats.columns import plain_name, positions_named
from sled_cli.formats.in_memory import labels_of
from sled_cli.notices import Notices
from sled_cli.study.ids.sheet_column import join_samples, likeliest_join
from sled_cli.study.matrix import require_distinct
from sled_cli.study.sheet import Sheet, no_such_column


@dataclass(frozen=True)
class CellColumn:
    name: str
    codes: np.ndarray  # each cell's, as a position among the values
    values: pd.Index  # distinct, a gap included

    @classmethod
    def of(cls, name: str, cells: pd.Series) -> "CellColumn":
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        return cls(name, codes.astype(np.int32), pd.Index(values))

    @cached_property
    def labels(self) -> list[str]:
        """The values as text, with "" for a gap."""
        return labels_of(self.values)

    def labels_at(self, cells: np.ndarray) -> list[str]:
        return labels_of(self.values[self.codes[cells]])

    def counts_in(self, sets: np.ndarray) -> np.ndarray:
        """How many values it takes in each set of cells. `sets` has each cell's, numbered from 0."""
        n_values = len(self.values)
        distinct = pd.unique(sets.astype(np.int64) * n_values + self.codes)
        return np.bincount(distinct // n_values, minlength=sets.max() + 1)

    def take(self, cells: np.ndarray) -> "CellColumn":
        used, codes = np.unique(self.codes[cells], return_inverse=True)
        return CellColumn(self.name, codes.astype(np.int32), self.values[used])


@dataclass(frozen=True)
class CellSheet:
    name: str
    rows: np.ndarray  # each cell's in the matrix
    columns: list[CellColumn]

    def column(self, wanted: str) -> CellColumn:
        """Raises DataError if there is no such column."""
        names = [column.name for column in self.columns]
        positions = positions_named(wanted, names)
        if not positions:
            raise no_such_column(self.name, wanted, names)
        return self.columns[positions[0]]

    def take(self, cells: np.ndarray) -> "CellSheet":
        """`cells` is a mask."""
        if cells.all():
            return self
        return CellSheet(self.name, self.rows[cells], [column.take(cells) for column in self.columns])


def combined_codes(columns: list[CellColumn], within: np.ndarray | None = None) -> np.ndarray:
    """Cells that agree in all the columns, and in any codes `within`, share a number. They run from 0."""
    codes = np.zeros(len(columns[0].codes), np.int64) if within is None else within
    for column in columns:
        codes, _ = pd.factorize(codes * len(column.values) + column.codes)
    return codes


def cell_sheet(table: CellTable, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> CellSheet:
    """The matrix's own columns, and those of a `sheet` with a row for each cell or for each donor."""
    own = CellSheet(table.name, np.arange(len(table.annotation)), _columns_of(table.annotation))
    if not len(own.rows) or not table.genes:
        raise DataError(f"{table.name}: has no cells, or no genes. Check the step that made it.")
    if sheet is None:
        if not own.columns:
            raise UsageError(f"{table.name} does not say whose the cells are. Add --samples, with a row for each cell.")
        return own

    row_of_cell = _rows_in(sheet, table, own, settings, notices)
    is_listed = row_of_cell >= 0
    if not is_listed.all():
        unlisted = labels_of(table.annotation.index[~is_listed])
        notices.warn(
            f"{counted(len(unlisted), 'cell')} of {table.name} not found in {sheet.name}: {listing(unlisted)}."
        )
        notices.drop("cells", [counted(len(unlisted), "cell")], "not in the sample sheet")
    for name in filter(sheet.has, settings.design_columns):
        sheet.column(name)  # It refuses a name that stands for several.
    listed = [CellColumn.of(name, pd.Series(cells, dtype=object)) for name, cells in sheet.columns()]
    in_sheet = set(map(plain_name, sheet.names))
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


def _rows_in(sheet: Sheet, table: CellTable, own: CellSheet, settings: StudySettings, notices: Notices) -> np.ndarray:
    """Each cell's row of the sheet, or -1."""
    donors = _donors_if_listed(sheet, own, settings)
    if donors:
        rows = join_samples(sheet, donors.labels, settings, notices).rows
        return np.array([rows.get(code, -1) for code in range(len(donors.labels))])[donors.codes]
    ids = labels_of(table.annotation.index)
    require_distinct(table.name, ids)
    rows = join_samples(sheet.naming(ids), ids, settings, notices).rows
    return np.array([rows.get(cell, -1) for cell in range(len(ids))])


def _donors_if_listed(sheet: Sheet, own: CellSheet, settings: StudySettings) -> CellColumn | None:
    """The matrix's own column of donors, if the sheet has a row for each of those and not for each cell."""
    assert settings.subject is not None
    names = [column.name for column in own.columns]
    if sheet.by_position or not positions_named(settings.subject, names):
        return None
    donors = own.column(settings.subject)
    join = likeliest_join(sheet, donors.labels, settings)
    has_one_row_each = len(set(join.ids)) == len(join.ids)
    return donors if join.rows and has_one_row_each and len(sheet.rows) < len(own.rows) / 2 else None
