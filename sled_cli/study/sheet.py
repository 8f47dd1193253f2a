"""The sample sheet, as text."""

from dataclasses import dataclass, replace

import pandas as pd

from sled_cli.errors import DataError, listing, suggestion
from sled_cli.formats.columns import plain_name, positions_named
from sled_cli.formats.r_objects import NO_PLAIN_VECTOR
from sled_cli.formats.rows import cell_text


@dataclass(frozen=True)
class Sheet:
    """Each row has a cell for each of the column `names`. Which column holds the ids depends on the matrix."""

    name: str
    names: list[str]
    rows: list[list[str]]
    by_position: bool = False  # whether the rows follow the matrix's samples, in place of naming them
    ids_are_named: bool = False  # whether it is cut down to the column that the user says holds the ids

    @classmethod
    def of(cls, name: str, ids: list[str], columns: dict[str, list[str]]) -> "Sheet":
        """With the ids in a first column that has no name."""
        rows = [list(row) for row in zip(ids, *columns.values())]
        return cls(name, ["", *columns], rows)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Sheet":
        """With the index as the first column, and an empty cell for each missing value."""
        cells = frame.astype(object).where(frame.notna(), None)
        columns = {str(name): list(map(cell_text, values)) for name, values in cells.items()}
        return cls.of("samples", list(map(cell_text, frame.index)), columns)

    def columns(self) -> list[tuple[str, list[str]]]:
        """Each column's name and cells. Names may repeat."""
        return [(name, self._cells(position)) for position, name in enumerate(self.names)]

    def column(self, wanted: str) -> list[str]:
        """Its cells. Raises DataError if there is no such column, if several differ, or if R had no plain vector."""
        copies = [self._cells(position) for position in positions_named(wanted, self.names)]
        if not copies:
            raise no_such_column(self.name, wanted, self.names)
        cells = copies[0]
        if any(copy != cells for copy in copies):
            raise DataError(f"{self.name}: {len(copies)} different columns are named {wanted!r}. Rename all but one.")
        if NO_PLAIN_VECTOR in cells:
            raise DataError(
                f"{self.name}: column {wanted!r} is a list, a matrix or the like. In R, make it a plain vector "
                "with unlist() or as.character()."
            )
        return cells

    def has(self, wanted: str) -> bool:
        return bool(positions_named(wanted, self.names))

    def with_facts(self, wanted: list[str], facts: dict[str, list[str]]) -> "Sheet":
        """With those of the `wanted` columns that only a matrix's own `facts` have. Each has a cell for each row."""
        lacking = {plain_name(name) for name in wanted if not self.has(name)}
        added = {name: cells for name, cells in facts.items() if plain_name(name) in lacking}
        if not added:
            return self
        rows = [[*row, *cells] for row, cells in zip(self.rows, zip(*added.values()))]
        return replace(self, names=[*self.names, *added], rows=rows)

    def take(self, rows: list[int]) -> "Sheet":
        return replace(self, rows=[self.rows[row] for row in rows])

    def only_ids(self, column: str) -> "Sheet":
        return Sheet(self.name, [column], [[cell] for cell in self.column(column)], ids_are_named=True)

    def naming(self, samples: list[str]) -> "Sheet":
        """A sheet that goes by position gets these ids. Any other has its own."""
        if not self.by_position:
            return self
        if len(samples) != len(self.rows):
            raise DataError(
                f"{self.name}: labels {len(self.rows)} samples by position, but the matrix has {len(samples)}. "
                "Use the matrix that it was made for."
            )
        rows = [[sample, *row[1:]] for sample, row in zip(samples, self.rows)]
        return Sheet(self.name, self.names, rows)

    def _cells(self, position: int) -> list[str]:
        return [row[position] for row in self.rows]


def no_such_column(sheet_name: str, wanted: str, names: list[str]) -> DataError:
    shown = [name for name in names if name]
    return DataError(
        f"{sheet_name}: no column is named {wanted!r}.{suggestion(wanted, shown)} Its columns: {listing(shown, 20)}."
    )
