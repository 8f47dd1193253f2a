"""The sample sheet, and its join to a matrix by id."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import pandas as pd

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, listing, suggestion
from sled_cli.formats.columns import are_default_labels, are_row_numbers, plain_name
from sled_cli.formats.r_objects import NO_PLAIN_VECTOR
from sled_cli.formats.registry import format_of, small_tables
from sled_cli.formats.rows import Row, aligned_header, cell_text
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.study.identifiers import loosely, pair_samples

# Loose matching of so many ids is slow, and is spared where one column has them all as they are.
MANY_SAMPLES = 2000


class ColumnKind(IntEnum):
    """The higher, the likelier that the column holds the samples' ids."""

    REPEATS = 0  # such as donors or ages
    ROW_NUMBERS = 1
    DISTINCT = 2


class Match(NamedTuple):
    """How well a column of the sheet fits a matrix's labels."""

    n_known: int
    kind: ColumnKind
    one_to_one: bool  # whether the labels are just the column's distinct values


@dataclass(frozen=True)
class Sheet:
    name: str
    names: list[str]
    rows: list[list[str]]
    by_position: bool = False  # whether the rows follow the matrix's samples, in place of naming them
    ids_are_named: bool = False  # whether it is cut down to the column that the user says holds the ids

    @classmethod
    def of(cls, name: str, ids: list[str], columns: dict[str, list[str]]) -> "Sheet":
        return cls(name, ["", *columns], [list(row) for row in zip(ids, *columns.values())])

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Sheet":
        cells = frame.astype(object).where(frame.notna(), None)
        columns = {str(name): [cell_text(value) for value in values] for name, values in cells.items()}
        return cls.of("samples", [cell_text(label) for label in frame.index], columns)

    def column(self, wanted: str) -> list[str]:
        for key in (str, plain_name):
            found = [index for index, name in enumerate(self.names) if key(name) == key(wanted)]
            if len({tuple(self._cells(index)) for index in found}) > 1:
                raise DataError(
                    f"{self.name}: {len(found)} different columns are named {wanted!r}. Rename all but one."
                )
            if found and NO_PLAIN_VECTOR in self._cells(found[0]):
                raise DataError(
                    f"{self.name}: column {wanted!r} is a list, a matrix or the like. In R, make it a plain vector "
                    "with unlist() or as.character()."
                )
            if found:
                return self._cells(found[0])
        raise _no_column(self.name, wanted, self.names)

    def take(self, rows: list[int]) -> "Sheet":
        return replace(self, rows=[self.rows[row] for row in rows])

    def naming(self, samples: list[str]) -> "Sheet":
        if len(samples) != len(self.rows):
            raise DataError(
                f"{self.name}: labels {len(self.rows)} samples by position, but the matrix has {len(samples)}. "
                "Use the matrix that it was made for."
            )
        return Sheet(self.name, self.names, [[sample, *row[1:]] for sample, row in zip(samples, self.rows)])

    def listed(self, names: list[str], settings: StudySettings) -> list[int]:
        """Which of `names` the sheet knows as samples. Copies of a name all count, so that they are not lost."""
        distinct = list(dict.fromkeys(names))
        known = {distinct[index] for index in max((pairs for _, _, pairs in self._joins(distinct, settings)), key=len)}
        return [index for index, name in enumerate(names) if name in known]

    def _joins(self, samples: list[str], settings: StudySettings) -> list[tuple[str, list[str], dict[int, int]]]:
        """For each column that could hold the ids: its name, its cells, and its row for each sample."""
        if settings.sample_column:
            candidates = [(settings.sample_column, self.column(settings.sample_column))]
        else:
            candidates = [(name, self._cells(index)) for index, name in enumerate(self.names)]
        wanted = set(samples)
        whole = [(name, ids) for name, ids in candidates if len(samples) > MANY_SAMPLES and wanted <= set(ids)]
        return [(name, ids, _pair_with_rows(samples, ids, settings.exact_ids)) for name, ids in whole or candidates]

    def only(self, column: str) -> "Sheet":
        return Sheet(self.name, [column], [[cell] for cell in self.column(column)], ids_are_named=True)

    def best_match(self, labels: list[str], exact: bool = False) -> Match:
        """With the column that knows most of these labels."""
        matches = []
        for index in range(len(self.names)):
            cells = self._cells(index)
            distinct = list(dict.fromkeys(cells))
            n_known = len(pair_samples(labels, distinct, exact))
            matches.append(Match(n_known, _kind_of(cells), one_to_one=n_known == len(labels) == len(distinct)))
        return max(matches)

    def join(self, samples: list[str], settings: StudySettings, notices: Notices) -> tuple[dict[int, int], list[str]]:
        """The sheet's row for each sample that it knows, and the sheet's own ids."""
        joins = self._joins(samples, settings)
        most = max(len(pairs) for _, _, pairs in joins)
        best = [join for join in joins if len(join[2]) == most]
        best = [join for join in best if plain_name(join[0]) or not are_row_numbers(join[1])] or best
        name, ids, pairs = best[0]
        if not pairs:
            raise DataError(
                f"{self.name}: no column holds the matrix's sample ids, such as {listing(samples[:3])}. Its first row "
                f"is {listing(self.rows[0])}. Make the ids agree."
            )
        if not settings.sample_column and len(pairs) < len(samples) and self._agree_by_chance(samples, ids):
            raise DataError(
                f"{self.name}: the matrix's samples have only row numbers, and those are found only in the column "
                f"{name!r}, whose values repeat. Give the matrix and the sheet the same ids; or, if that column does "
                "hold them, name it in --sample-column."
            )
        if any(other != pairs for _, _, other in best):
            names = listing([join[0] for join in best])
            raise DataError(
                f"{self.name}: the columns {names} could each be the sample ids. Choose with --sample-column."
            )
        first_rows = {ids[row]: row for row in pairs.values()}
        further = [(row, first_rows[name]) for row, name in enumerate(ids) if first_rows.get(name, row) != row]
        for column in settings.design_columns if further else ():
            cells = self.column(column)
            if repeated := [ids[row] for row, first in further if loosely(cells[row]) != loosely(cells[first])]:
                raise DataError(
                    f"{self.name}: {listing(repeated)} appear on several rows that differ in {column!r}. Keep one "
                    "row a sample."
                )
        if further:
            notices.note(
                f"{self.name}: some samples have several rows, such as lanes, which agree in the columns used."
            )
        if loose := [(samples[index], ids[row]) for index, row in pairs.items() if samples[index] != ids[row]]:
            notices.note(
                f"{self.name}: matched {len(loose):,} altered sample ids, such as {loose[0][0]!r} to {loose[0][1]!r}."
            )
        return pairs, ids

    def _agree_by_chance(self, samples: list[str], ids: list[str]) -> bool:
        """As the first rows' numbers do with numbered donors."""
        if _kind_of(ids) is not ColumnKind.REPEATS:
            return False
        return are_default_labels(samples) or (are_row_numbers(samples) and len(samples) == len(self.rows))

    def _cells(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]


def _kind_of(cells: list[str]) -> ColumnKind:
    if len(set(cells)) < len(cells):
        return ColumnKind.REPEATS
    return ColumnKind.ROW_NUMBERS if are_row_numbers(cells) else ColumnKind.DISTINCT


def _pair_with_rows(samples: list[str], ids: list[str], exact: bool) -> dict[int, int]:
    first_row = {name: row for row, name in reversed(list(enumerate(ids)))}
    distinct = list(first_row)
    return {index: first_row[distinct[found]] for index, found in pair_samples(samples, distinct, exact).items()}


def _no_column(name: str, wanted: str, names: list[str]) -> DataError:
    shown = [name for name in names if name]
    return DataError(
        f"{name}: no column is named {wanted!r}.{suggestion(wanted, shown)} Its columns: {listing(shown, 20)}."
    )


def read_sheet(source: Source, wanted: str | None) -> Sheet:
    """The header is the first row that holds the `wanted` column's name, or else the first that is no title."""
    tables = [[row for row in rows if row.filled > 1 or not row.cells[0]] for rows in small_tables(source)]
    for rows in tables:
        content = [row for row in rows if not row.is_comment]
        named = [row for row in content + rows[::-1] if wanted and plain_name(wanted) in map(plain_name, row.cells)]
        if header := next(iter(named if wanted else content), None):
            sheet = _sheet_below(source.name, header, [row for row in content if row.line > header.line])
            return replace(sheet, by_position=format_of(source).by_position)
    if wanted and (header := _lone_header(source, wanted)):
        return _sheet_below(source.name, header, [row for row in tables[0] if row.line > header.line])
    first = next((row for row in tables[0] if not row.is_comment), None)
    if first is None or not wanted:
        raise DataError(f"{source.name}: no table was found. A sample sheet has a header, and a row for each sample.")
    raise _no_column(source.name, wanted, first.cells)


def _lone_header(source: Source, wanted: str) -> Row | None:
    """R's write.table gives a sheet of one column a header of one cell, which looks like a title."""
    return next((row for row in small_tables(source)[0] if plain_name(row.cells[0]) == plain_name(wanted)), None)


def _sheet_below(name: str, header: Row, body: list[Row]) -> Sheet:
    if not body:
        raise DataError(f"{name}: no rows follow the header on line {header.line}. Add a row for each sample.")
    names = [cell.lstrip("# ") for cell in aligned_header(header, body)]
    full = Counter(len(row.cells) for row in body)
    for row in body:
        if any(row.cells[len(names) :]) or (len(row.cells) < len(names) and len(full) > 1 and _is_shifted(row, body)):
            raise DataError(
                f"{name}, line {row.line}: {row.width} cells where the header has {len(names)}. "
                "Quote text that holds the separator; write NA for a missing value."
            )
    rows = [(row.cells + [""] * len(names))[: len(names)] for row in body if row.cells != header.cells]
    return Sheet(name, names, rows or [[""] * len(names)])


def _is_shifted(row: Row, body: list[Row]) -> bool:
    """A short row may only lack its last cells. If its last value belongs further right, one is missing before it."""
    last, value = row.width - 1, row.cells[row.width - 1]
    others = [other.cells for other in body if len(other.cells) > len(row.cells)]
    return not any(cells[last] == value for cells in others) and any(value in cells[last + 1 :] for cells in others)
