"""A study's cells, on their way through the stages."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sled_cli.formats.cell_table import CellTable
from sled_cli.stats.cells.thinning import Chances
from sled_cli.study.cells.covariates import CellCovariate
from sled_cli.study.cells.held import HeldCounts


@dataclass
class Cells:
    """A *row* is a cell's place in the table, and a *column* a gene's."""

    table: CellTable
    rows: dict[str, np.ndarray]  # of each sample's cells, by the sample's id, in rising order
    covariates: list[CellCovariate]

    # Each of these exists only after the stage that is named.
    depths: np.ndarray = field(init=False)  # sum_cells: by row, before any thinning
    column_of: dict[str, int] = field(init=False)  # sum_cells: by gene id
    is_seen_unevened: np.ndarray = field(init=False)  # sum_cells: by column, whether some level sees it often enough
    n_stored: np.ndarray = field(init=False)  # sum_cells: by column, how many of its counts are not 0
    chances: Chances = field(init=False)  # even_cell_reads: by row and column
    held: HeldCounts = field(init=False)  # hold_counts
    background: list[str] = field(init=False)  # hold_counts: the genes for decoys and random sets

    def rows_of(self, samples: list[str]) -> list[np.ndarray]:
        return [self.rows[sample] for sample in samples]

    def counts_of(self, samples: list[str]) -> np.ndarray:
        """How many cells each has."""
        return np.array([len(rows) for rows in self.rows_of(samples)])

    def sample_of_row(self, samples: list[str]) -> np.ndarray:
        """Each row's position among `samples`, or -1 for a cell that is not used."""
        positions = np.full(len(self.table.annotation), -1)
        for position, rows in enumerate(self.rows_of(samples)):
            positions[rows] = position
        return positions

    def terms_of(self, rows: np.ndarray) -> np.ndarray:
        """Those cells by the terms of the covariates."""
        return np.hstack([np.empty((len(rows), 0)), *(covariate.terms(rows) for covariate in self.covariates)])

    @property
    def record(self) -> dict[str, Any]:
        """Its entry in run.json."""
        return {"counts_in": self.table.place, "covariates": [covariate.name for covariate in self.covariates]}
