"""A matrix as its file has it, before anyone knows which way round it is."""

from dataclasses import dataclass, field

import numpy as np

from sled_cli.errors import DataError
from sled_cli.formats.columns import ENTREZ_NAMES, Roles, are_row_numbers, plain_name
from sled_cli.formats.numbers import mostly_numeric
from sled_cli.resources import MAX_GENES, MAX_SAMPLES, granted_memory, size_text

# Reading holds this many copies of a matrix at its peak.
COPIES_WHILE_READING = 3


@dataclass
class Table:
    name: str
    format: str
    values: np.ndarray
    column_ids: list[str]
    row_ids: list[str] | None
    id_name: str = ""
    symbols: list[str] | None = None
    row_annotation: dict[str, list[str]] = field(default_factory=dict)
    column_annotation: dict[str, list[str]] = field(default_factory=dict)
    words_among_numbers: list[str] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)  # columns that were never parsed
    totals: np.ndarray | None = None  # of each column, if only some of the rows were read
    genes_in: str | None = None  # where the format has them
    one_way: bool = False  # whether they can be nowhere else
    by_position: bool = False  # whether the ids only count rows and columns

    @classmethod
    def from_columns(
        cls, name: str, format: str, names: list[str], roles: Roles, text: dict[int, list[str]], values: np.ndarray
    ) -> "Table":
        table = cls(name, format, values, [names[index] for index in roles.values], None)
        table.row_annotation = {names[index]: cells for index, cells in text.items() if index != roles.ids}
        table.words_among_numbers = [
            names[index]
            for index, cells in text.items()
            if roles.values[0] < index < roles.values[-1] and not mostly_numeric(cells[:300])
        ]
        table.unlisted = [names[index] for index in roles.unlisted]
        if roles.symbols is not None:
            table.symbols = [_symbols_of(cell) for cell in text[roles.symbols]]
        if roles.ids is not None:
            table.row_ids, table.id_name = text[roles.ids], names[roles.ids]
            # cBioPortal lets a row give its Entrez id alone.
            for column, cells in table.row_annotation.items():
                if plain_name(column) in ENTREZ_NAMES:
                    table.row_ids = [given or entrez for given, entrez in zip(table.row_ids, cells)]
        return table

    def ids_along(self, axis: str) -> list[str]:
        """The ids that could name genes or samples. Bare row numbers name nothing."""
        ids = self.row_ids if axis == "rows" else self.column_ids
        numbered = ids is None or (are_row_numbers(ids) and (axis == "columns" or not plain_name(self.id_name)))
        return [] if ids is None or numbered else ids


def _symbols_of(cell: str) -> str:
    """Affymetrix writes `transcript // symbol // ...` for each gene, and `---` for none."""
    if " // " in cell:
        return " /// ".join(dict.fromkeys(part.split(" // ")[1] for part in cell.split(" /// ") if " // " in part))
    return "" if cell == "---" else cell


def check_size(name: str, n_rows: int, n_columns: int) -> None:
    """Refuse a matrix, or the part read so far, that is past the limits whichever way round it is."""
    if max(n_rows, n_columns) > MAX_GENES or min(n_rows, n_columns) > MAX_SAMPLES:
        raise DataError(
            f"{name}: at least {n_rows:,} rows by {n_columns:,} columns; the limits are {MAX_GENES:,} genes and "
            f"{MAX_SAMPLES:,} samples. Filter the matrix first; for a long table, add --long."
        )
    if n_rows * n_columns > 1e6 and n_rows > (fitting := granted_memory() // (8 * COPIES_WHILE_READING * n_columns)):
        raise DataError(
            f"{name}: too large for this job's {size_text(granted_memory())} of memory, in which {fitting:,} rows of "
            f"{n_columns:,} columns would fit. Filter the matrix, or ask for more memory."
        )
