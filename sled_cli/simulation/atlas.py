"""Single cells of many donors, in which one module differs in one cell type.

A count is Poisson. The log of its mean is the sum of the gene's level in the cell type, the donor's own shift, the
cell's depth, and the cell's activity of the gene's module. A changed gene keeps its mean and its variance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

MODULE_SIZE = 20
# Half the genes are in modules. They are better expressed than the others, as those of real modules are.
GENES_PER_MODULE = 2 * MODULE_SIZE
MEDIAN_COUNTS = {"module": 0.5, "other": 0.08}
# Standard deviations, all of logs.
SPREAD_OF_GENES = 0.7
SPREAD_OF_TYPES = 0.4
SPREAD_OF_DONORS = 0.2  # of each gene's level, of the depth, and of each module's strength
SPREAD_OF_CELLS = 0.35  # of the depth
SPREAD_OF_SIZES = 0.3  # of a donor's number of cells
LOADINGS = (0.4, 0.8)
# Cells are drawn so many values at a time.
VALUES_AT_ONCE = 2_000_000


class CellChange(NamedTuple):
    """The hubs of the first module take this share of their activity from a source of their own."""

    n_genes: int
    strength: float


CELL_CHANGES = {
    "leave": CellChange(2, 1.0),
    "loss": CellChange(8, 1.0),
    "weaken": CellChange(MODULE_SIZE, 0.5),
    "none": CellChange(0, 0.0),
}


class CellBatch(NamedTuple):
    donor: int  # the cases come first
    cell_type: int
    counts: np.ndarray  # cells by genes


@dataclass(frozen=True)
class Atlas:
    n_genes: int
    n_cases: int
    n_controls: int
    cells_per_donor: int  # on average, over all the types
    n_types: int
    change: CellChange

    @property
    def modules(self) -> list[range]:
        starts = range(0, self.n_genes // GENES_PER_MODULE * MODULE_SIZE, MODULE_SIZE)
        return [range(start, start + MODULE_SIZE) for start in starts]

    def batches(self, rng: np.random.Generator) -> Iterator[CellBatch]:
        """By donor and then by type."""
        n_in_modules = len(self.modules) * MODULE_SIZE
        medians = np.where(np.arange(self.n_genes) < n_in_modules, MEDIAN_COUNTS["module"], MEDIAN_COUNTS["other"])
        levels = medians * rng.lognormal(0, SPREAD_OF_GENES, self.n_genes)
        levels[:n_in_modules] = _hubs_first(levels[:n_in_modules])
        levels = levels * rng.lognormal(0, SPREAD_OF_TYPES, (self.n_types, self.n_genes))
        loadings = _hubs_first(rng.uniform(*LOADINGS, n_in_modules))
        step = max(VALUES_AT_ONCE // self.n_genes, 1)

        for donor, sizes in enumerate(self._sizes(rng)):
            shifts = rng.lognormal(0, SPREAD_OF_DONORS, self.n_genes) * rng.lognormal(0, SPREAD_OF_DONORS)
            strengths = np.repeat(rng.lognormal(0, SPREAD_OF_DONORS, len(self.modules)), MODULE_SIZE)
            for cell_type, size in enumerate(sizes):
                is_changed = donor < self.n_cases and cell_type == 0
                for first in range(0, size, step):
                    n_cells = min(step, size - first)
                    means = np.outer(rng.lognormal(0, SPREAD_OF_CELLS, n_cells), levels[cell_type] * shifts)
                    means[:, :n_in_modules] *= np.exp(loadings * strengths * self._activities(n_cells, is_changed, rng))
                    yield CellBatch(donor, cell_type, rng.poisson(means))

    def _sizes(self, rng: np.random.Generator) -> np.ndarray:
        """The number of cells, by donor and type."""
        n_donors = self.n_cases + self.n_controls
        shares = rng.lognormal(0, SPREAD_OF_SIZES, n_donors * self.n_types)
        return rng.multinomial(n_donors * self.cells_per_donor, shares / shares.sum()).reshape(n_donors, -1)

    def _activities(self, n_cells: int, is_changed: bool, rng: np.random.Generator) -> np.ndarray:
        """Cells by the modules' genes."""
        activities = np.repeat(rng.standard_normal((n_cells, len(self.modules))), MODULE_SIZE, axis=1)
        if is_changed:
            n_genes, strength = self.change
            own = rng.standard_normal((n_cells, n_genes))
            activities[:, :n_genes] = (1 - strength) ** 0.5 * activities[:, :n_genes] + strength**0.5 * own
        return activities


def _hubs_first(by_gene: np.ndarray) -> np.ndarray:
    """In falling order within each module."""
    return np.sort(by_gene.reshape(-1, MODULE_SIZE))[:, ::-1].ravel()
