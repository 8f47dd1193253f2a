"""The part of a study that the checks of its groups look at. Its size is bounded, so their cost is too."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.inference.group_differences import GroupDifferences, Split
from sled_cli.stats.preparation.factors import (
    Components,
    centred_within,
    leading_components,
    standardised_within,
    with_unit_variance,
)

# A check of the groups fails at this p-value. Several are made, and one that cries wolf is soon ignored.
ALARM = 0.01
RELABELLINGS = 399
N_COMPONENTS = 5
SMALLEST_CELL = 3
# With fewer genes, what they all share is as likely to be a module's own factor as an artefact.
FEWEST_GENES_FOR_A_VIEW = 100
# Each of these can make all genes seem to change together.
CAUSES_IN_THE_DATA = ("codes", "zeros", "scale", "cells", "subjects", "copies")


@dataclass(frozen=True)
class Survey:
    samples: np.ndarray  # of the draft
    values: np.ndarray  # those samples by a sample of the file's genes, cleaned; without a lone module's if possible
    is_wide: bool  # whether those genes are enough to show what is true of the whole matrix
    design: Design
    group_names: dict[int, str]  # by label
    cells: list[np.ndarray]  # a mask for each group in each level
    fitted: np.ndarray  # samples by the terms that were regressed out, with those of the cells
    differences: GroupDifferences
    seed: int

    @property
    def can_judge_groups(self) -> bool:
        return self.design.smallest_p_value <= ALARM

    @cached_property
    def scores(self) -> np.ndarray:
        """The values, centred within the cells, with a variance of 1 over them all."""
        return self.scaled(self.values)

    @cached_property
    def aligned(self) -> np.ndarray:
        """The values, with a mean of 0 and a variance of 1 in each cell."""
        return standardised_within(self.values, self.cells)

    @cached_property
    def components(self) -> Components:
        """Those that `--remove-factors` would take, but for the sampling of genes."""
        return leading_components(self.scores, N_COMPONENTS)

    @cached_property
    def _finest_cells(self) -> list[np.ndarray]:
        """Divided by the strata too, unless those are small. The test allows for a group that mixes them otherwise."""
        strata = self.design.stratum_of_sample
        divided = [cell & (strata == stratum) for cell in self.cells for stratum in np.unique(strata[cell])]
        return divided if min(map(np.sum, divided)) >= SMALLEST_CELL else self.cells

    def scaled(self, quantities: np.ndarray) -> np.ndarray:
        """Samples by columns, treated as `scores` are."""
        return with_unit_variance(centred_within(quantities, self.cells))

    def group_means(self, quantity: np.ndarray) -> dict[str, float]:
        """By the groups' names."""
        return {name: quantity[self.design.labels == label].mean() for label, name in self.group_names.items()}

    def spreads_of(self, quantities: np.ndarray) -> np.ndarray:
        """Each sample's distance from its cell's mean. Those of a small cell are widened by what its mean absorbs."""
        distances = np.abs(centred_within(quantities, self._finest_cells))
        for cell in self._finest_cells:
            distances[cell] *= np.sqrt(cell.sum() / max(cell.sum() - 1, 1))
        return distances

    def widest_and_narrowest(self, quantity: np.ndarray) -> tuple[str, str, float]:
        """The names of two groups, and the ratio of their standard deviations."""
        spreads = self.group_means(self.spreads_of(quantity) ** 2)
        narrowest, *_, widest = sorted(spreads, key=spreads.__getitem__)
        return widest, narrowest, float(np.sqrt(spreads[widest] / max(spreads[narrowest], 1e-300)))


def splits_of(design: Design, contrasts: list[tuple[np.ndarray, int]], rng: np.random.Generator) -> list[Split]:
    """A contrast is given as its samples and the label of its cases. All share their relabellings."""
    labellings = np.vstack([design.labels, design.shuffle(rng, RELABELLINGS)])
    return [Split(samples, labellings[:, samples] == case) for samples, case in contrasts]
