"""A matrix as its file has it, before anyone knows which way round it is."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError
from sled_cli.formats.columns import ENTREZ_NAMES, are_row_numbers, plain_name
from sled_cli.formats.labels import Line, better_ids, by_name, line_named
from sled_cli.formats.numbers import mostly_numeric
from sled_cli.formats.roles import Roles
from sled_cli.formats.rows import HEAD_LINES, Row
from sled_cli.resources import MAX_GENES, MAX_SAMPLES, granted_memory, size_text

# Reading is taken to hold this many copies of a matrix at its peak.
COPIES_WHILE_READING = 3
BYTES_PER_VALUE = 8
# So few values take 24 MB to read, which is not worth asking the system about.
VALUES_THAT_ALWAYS_FIT = 1_000_000

AXES = ("rows", "columns")
OTHER_AXIS = {"rows": "columns", "columns": "rows"}


class Body(NamedTuple):
    """What stands below a header, once parsed."""

    annotation: dict[int, list[str]]  # the cells of each column of `Roles.annotation`, by its index
    values: np.ndarray  # rows by the columns of `Roles.values`
    footers: Sequence[Row] = ()  # rows that describe the columns, and are not among the values


@dataclass
class Table:
    """What every reader of a matrix returns. Genes may be in its rows or in its columns."""

    name: str  # the file's, or the role of an object from Python
    format: str  # how it was read, in words for the user
    values: np.ndarray  # rows by columns, of float64, with NaN for a gap
    column_ids: list[str]
    row_ids: list[str] | None
    id_name: str = ""  # the name of the column that gave `row_ids`
    header_name: str = ""  # that of the row that gave `column_ids`, in a header of several
    symbols: list[str] | None = None  # one for each row
    symbol_name: str = ""  # the name of the column that gave them
    listed_names: list[str] | None = None  # one for each gene, from the line that a gene list turns out to use
    row_annotation: dict[str, list[str]] = field(default_factory=dict)  # by name, a cell for each row
    column_annotation: dict[str, list[str]] = field(default_factory=dict)  # by name, a cell for each column
    words_among_numbers: list[str] = field(default_factory=list)  # columns of text between those of values
    after_text: list[int] = field(default_factory=list)  # the columns of values that follow one of text
    filled_in: list[str] = field(default_factory=list)  # header rows whose empty cells were taken for merged ones
    unlisted: list[str] = field(default_factory=list)  # columns that were never parsed
    totals: np.ndarray | None = None  # of each column, if only some of the rows were read
    genes_in: str | None = None  # "rows" or "columns", where the format has them
    one_way: bool = False  # whether they can be nowhere else
    by_position: bool = False  # whether the ids only count rows and columns

    @classmethod
    def from_columns(cls, name: str, format: str, names: list[str], roles: Roles, body: Body) -> "Table":
        """`names` are those of all the file's columns, which `roles` and `body` refer to by index."""
        others = [Line(names[index], cells) for index, cells in body.annotation.items() if index != roles.ids]
        row_annotation = by_name(line for line in others if line.name or any(line.cells))
        row_ids = None
        id_name = ""
        if roles.ids is not None:
            row_ids = _filled_from_entrez(body.annotation[roles.ids], row_annotation)
            id_name = names[roles.ids]
        symbols = None
        symbol_name = ""
        if roles.symbols is not None:
            symbols = [_symbols_of(cell) for cell in body.annotation[roles.symbols]]
            symbol_name = names[roles.symbols]
        text_among_values = _text_among_values(roles, body)
        return cls(
            name,
            format,
            body.values,
            column_ids=[names[index] for index in roles.values],
            row_ids=row_ids,
            id_name=id_name,
            symbols=symbols,
            symbol_name=symbol_name,
            row_annotation=row_annotation,
            words_among_numbers=[names[index] for index in text_among_values],
            after_text=[bisect(roles.values, index) for index in text_among_values],
            unlisted=[names[index] for index in roles.unlisted],
        )

    def id_line(self, axis: str) -> Line | None:
        """The ids of the "rows" or "columns", under their name. Rows may have none."""
        if axis == "columns":
            return Line(self.header_name, self.column_ids)
        return None if self.row_ids is None else Line(self.id_name, self.row_ids)

    def annotation_along(self, axis: str) -> dict[str, list[str]]:
        return self.row_annotation if axis == "rows" else self.column_annotation

    def lines_along(self, axis: str) -> list[Line]:
        """All that labels the "rows" or "columns": first their ids, then their annotation."""
        lines = [Line(name, cells) for name, cells in self.annotation_along(axis).items()]
        ids = self.id_line(axis)
        return lines if ids is None else [ids, *lines]

    def with_ids(self, axis: str, ids: Line) -> "Table":
        """The ids that it had become annotation."""
        if ids == self.id_line(axis):
            return self
        annotation = by_name(line for line in self.lines_along(axis) if line != ids)
        if axis == "rows":
            return replace(self, row_ids=ids.cells, id_name=ids.name, row_annotation=annotation)
        return replace(self, column_ids=ids.cells, header_name=ids.name, column_annotation=annotation)

    def with_ids_respelt(self, axis: str, ids: list[str]) -> "Table":
        return replace(self, row_ids=ids) if axis == "rows" else replace(self, column_ids=ids)

    def with_likeliest_ids(self, settings: ReadingSettings) -> "Table":
        """With the line that --gene-column names as the ids of its axis; and for the rows, the best by itself."""
        in_rows = line_named(settings.gene_column, self.lines_along("rows"))
        in_header = line_named(settings.gene_column, self.lines_along("columns"))
        if in_rows and not in_header:
            return self.with_ids("rows", in_rows)
        table = self.with_ids("columns", in_header) if in_header else self
        if table.row_ids is None or table.one_way or in_rows:
            return table
        guess, *others = table.lines_along("rows")
        return table.with_ids("rows", better_ids(guess, others, may_repeat=settings.duplicates in ("mean", "sum")))

    def ids_along(self, axis: str) -> list[str]:
        """The ids of the "rows" or "columns", if they could name genes or samples. Bare row numbers name nothing."""
        ids = self.row_ids if axis == "rows" else self.column_ids
        if ids is None:
            return []
        is_unnamed = axis == "columns" or not plain_name(self.id_name)
        if is_unnamed and are_row_numbers(ids):
            return []
        return ids


def _filled_from_entrez(ids: list[str], row_annotation: dict[str, list[str]]) -> list[str]:
    """cBioPortal lets a row give its Entrez id alone."""
    for column, cells in row_annotation.items():
        if plain_name(column) in ENTREZ_NAMES:
            ids = [given or entrez for given, entrez in zip(ids, cells)]
    return ids


def _symbols_of(cell: str) -> str:
    """Affymetrix writes `transcript // symbol // ...` for each gene, and `---` for none."""
    if cell == "---":
        return ""
    if " // " not in cell:
        return cell
    symbols = [assignment.split(" // ")[1] for assignment in cell.split(" /// ") if " // " in assignment]
    return " /// ".join(dict.fromkeys(symbols))


def _text_among_values(roles: Roles, body: Body) -> list[int]:
    between = [index for index in body.annotation if roles.values[0] < index < roles.values[-1]]
    return [index for index in between if not mostly_numeric(body.annotation[index][:HEAD_LINES])]


def check_size(name: str, n_rows: int, n_columns: int) -> None:
    """Refuse a matrix, or the part read so far, that is past the limits or the memory whichever way round it is."""
    if max(n_rows, n_columns) > MAX_GENES or min(n_rows, n_columns) > MAX_SAMPLES:
        raise DataError(
            f"{name}: at least {n_rows:,} rows by {n_columns:,} columns; the limits are {MAX_GENES:,} genes and "
            f"{MAX_SAMPLES:,} samples. Filter the matrix first; for a long table, add --long."
        )
    if n_rows * n_columns <= VALUES_THAT_ALWAYS_FIT:
        return
    memory = granted_memory()
    fitting_rows = memory // (BYTES_PER_VALUE * COPIES_WHILE_READING * n_columns)
    if n_rows > fitting_rows:
        raise DataError(
            f"{name}: too large for this job's {size_text(memory)} of memory, in which {fitting_rows:,} rows of "
            f"{n_columns:,} columns would fit. Filter the matrix, or ask for more memory."
        )
