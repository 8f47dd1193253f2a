"""Values with their ids, once it is known which way round they lie."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from sled_cli.errors import DataError, listing


@dataclass(frozen=True)
class Matrix:
    """Expression values as genes by samples. A selection that changes nothing returns the same object, not a copy."""

    name: str
    values: np.ndarray  # genes by samples, with NaN for a gap
    genes: list[str]
    symbols: list[str] | None
    samples: list[str]
    sample_annotation: dict[str, list[str]] = field(default_factory=dict)
    totals: np.ndarray | None = None  # of each sample over all its file's genes, if only some were read

    def sample_totals(self) -> np.ndarray:
        """Over all of the file's genes, while none has been dropped. Gaps count as 0."""
        if self.totals is not None:
            return self.totals
        return self.values.sum(axis=0, where=~np.isnan(self.values), dtype=float)

    def take_genes(self, rows: Collection[int]) -> "Matrix":
        """These rows, in the order given. `totals` stay as they were."""
        rows = list(rows)
        if rows == list(range(len(self.genes))):
            return self
        genes = [self.genes[row] for row in rows]
        symbols = self.symbols and [self.symbols[row] for row in rows]
        return replace(self, values=self.values[rows], genes=genes, symbols=symbols)

    def with_genes(self, wanted: Collection[str]) -> "Matrix":
        """In the matrix's own order, with every row that bears one of these ids."""
        return self.take_genes([row for row, gene in enumerate(self.genes) if gene in wanted])

    def without_rows(self, unwanted: Collection[int]) -> "Matrix":
        unwanted = set(unwanted)
        return self.take_genes([row for row in range(len(self.genes)) if row not in unwanted])

    def take_samples(self, columns: Collection[int], in_place: bool = False) -> "Matrix":
        """`in_place` spares a copy of a large matrix, and leaves this one unusable."""
        columns = list(columns)
        if columns == list(range(len(self.samples))):
            return self
        # A caller's own array is never writeable, so it is copied.
        if in_place and self.values.flags.f_contiguous and self.values.flags.writeable:
            values = _move_to_front(self.values.T, columns).T
        else:
            values = self.values[:, columns]
        samples = [self.samples[column] for column in columns]
        annotation = {name: [cells[column] for column in columns] for name, cells in self.sample_annotation.items()}
        totals = None if self.totals is None else self.totals[columns]
        return replace(self, values=values, samples=samples, sample_annotation=annotation, totals=totals)

    def without_samples(self, unwanted: Collection[str]) -> "Matrix":
        return self.take_samples([column for column, sample in enumerate(self.samples) if sample not in unwanted])


def require_distinct(matrix_name: str, samples: list[str]) -> None:
    """Of the samples that are used. Others may repeat, as an assay's controls do on each plate."""
    repeated = [sample for sample, count in Counter(samples).items() if count > 1]
    if repeated:
        raise DataError(
            f"{matrix_name}: the sample ids {listing(repeated)} appear more than once. Rename or remove the copies, or "
            "name other ids with --gene-column."
        )


def evenly_spaced(rows: np.ndarray, least: int) -> np.ndarray:
    """A view of at least so many rows and under twice as many, or of all if they are fewer."""
    step = max(1, len(rows) // least)
    return rows[::step]


def at_most(positions: np.ndarray, count: int) -> np.ndarray:
    """All of them, or so many at even steps."""
    if len(positions) <= count:
        return positions
    return positions[np.linspace(0, len(positions) - 1, count).round().astype(int)]


def _move_to_front(rows: np.ndarray, wanted: list[int]) -> np.ndarray:
    """`rows[wanted]`, made by swapping rows within the array."""
    place_of = list(range(len(rows)))  # where each original row now is
    row_at = list(range(len(rows)))  # and which original row each place now holds
    for target, row in enumerate(wanted):
        source = place_of[row]
        displaced = row_at[target]
        rows[[target, source]] = rows[[source, target]]
        place_of[displaced] = source
        row_at[source] = displaced
    return rows[: len(wanted)]
