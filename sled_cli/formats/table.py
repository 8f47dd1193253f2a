"""A matrix as its file has it, before anyone knows which way round it is."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sled_cli.errors import DataError
from sled_cli.formats.columns import ENTREZ_NAMES, are_row_numbers, plain_name
from sled_cli.formats.numbers import mostly_numeric
from sled_cli.formats.roles import Roles
from sled_cli.formats.rows import HEAD_LINES
from sled_cli.resources import MAX_GENES, MAX_SAMPLES, granted_memory, size_text

# Reading is taken to hold this many copies of a matrix at its peak.
COPIES_WHILE_READING = 3
BYTES_PER_VALUE = 8
# So few values take 24 MB to read, which is not worth asking the system about.
VALUES_THAT_ALWAYS_FIT = 1_000_000


class Body(NamedTuple):
    """What stands below a header, once parsed."""

    annotation: dict[int, list[str]]  # the cells of each column of `Roles.annotation`, by its index
    values: np.ndarray  # rows by the columns of `Roles.values`


@dataclass
class Table:
    """What every reader of a matrix returns. Genes may be in its rows or in its columns."""

    name: str  # the file's, or the role of an object from Python
    format: str  # how it was read, in words for the user
    values: np.ndarray  # rows by columns, of float64, with NaN for a gap
    column_ids: list[str]
    row_ids: list[str] | None
    id_name: str = ""  # the name of the column that gave `row_ids`
    symbols: list[str] | None = None  # one for each row
    row_annotation: dict[str, list[str]] = field(default_factory=dict)  # by name, a cell for each row
    column_annotation: dict[str, list[str]] = field(default_factory=dict)  # by name, a cell for each column
    words_among_numbers: list[str] = field(default_factory=list)  # columns of text between those of values
    unlisted: list[str] = field(default_factory=list)  # columns that were never parsed
    totals: np.ndarray | None = None  # of each column, if only some of the rows were read
    genes_in: str | None = None  # "rows" or "columns", where the format has them
    one_way: bool = False  # whether they can be nowhere else
    by_position: bool = False  # whether the ids only count rows and columns

    @classmethod
    def from_columns(cls, name: str, format: str, names: list[str], roles: Roles, body: Body) -> "Table":
        """`names` are those of all the file's columns, which `roles` and `body` refer to by index."""
        row_annotation = {names[index]: cells for index, cells in body.annotation.items() if index != roles.ids}
        row_ids = None
        id_name = ""
        if roles.ids is not None:
            row_ids = _filled_from_entrez(body.annotation[roles.ids], row_annotation)
            id_name = names[roles.ids]
        symbols = None
        if roles.symbols is not None:
            symbols = [_symbols_of(cell) for cell in body.annotation[roles.symbols]]
        return cls(
            name,
            format,
            body.values,
            column_ids=[names[index] for index in roles.values],
            row_ids=row_ids,
            id_name=id_name,
            symbols=symbols,
            row_annotation=row_annotation,
            words_among_numbers=[names[index] for index in _text_among_values(roles, body)],
            unlisted=[names[index] for index in roles.unlisted],
        )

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
