"""The chances with which reads are kept, so that the groups' cells are measured alike.

Chances are from 0 to 1. A read is kept with the product of its cell's and its gene's.
Donors are matched only with those that they trade labels with, since the test compares no others.
"""

import numpy as np

from sled_cli.stats.cells.reduction import SINGULAR
from sled_cli.stats.design import Design
from sled_cli.stats.preparation.counts import PSEUDOCOUNT, depth_p_value
from sled_cli.stats.preparation.factors import centred_within
from sled_cli.stats.preparation.imbalance import UNEVEN, imbalance_p_value, matched_within


class CellDepths:
    """Those of one level's cells, and how the groups differ in them. `depths` is by donor and cell."""

    def __init__(self, depths: list[np.ndarray], design: Design, labellings: np.ndarray) -> None:
        self.design = design
        self._labellings = labellings
        self._logs = [np.log1p(of_donor) for of_donor in depths]
        self.log_means = np.array([of_donor.mean() for of_donor in self._logs])
        self.log_spreads = np.array([of_donor.std() for of_donor in self._logs])
        self.spread_p_value = imbalance_p_value(self.log_spreads[:, None], labellings)

    def chances(self, rng: np.random.Generator) -> list[np.ndarray]:
        """By donor and cell. They match the donors' depths, and then the spread of their cells'."""
        of_donors = self._donor_chances(rng)
        of_cells = self._cell_chances(rng)
        return [of_donor * of_its_cells for of_donor, of_its_cells in zip(of_donors, of_cells)]

    def _donor_chances(self, rng: np.random.Generator) -> np.ndarray:
        typical = np.exp(self.log_means)
        if depth_p_value(typical, self._labellings) > UNEVEN:
            return np.ones(len(typical))
        return matched_within(self.design.set_of_sample, typical, self.design.labels, rng) / typical

    def _cell_chances(self, rng: np.random.Generator) -> list[np.ndarray]:
        """Regressing out depth leaves a little of it in every gene, and the more so the more the cells differ in it."""
        n_cells = [len(of_donor) for of_donor in self._logs]
        if self.spread_p_value > UNEVEN:
            return [np.ones(count) for count in n_cells]
        relative = np.concatenate(self._logs) - np.repeat(self.log_means, n_cells)
        sets = np.repeat(self.design.set_of_sample, n_cells)
        matched = matched_within(sets, relative, np.repeat(self.design.labels, n_cells), rng)
        return np.split(np.exp(matched - relative), np.cumsum(n_cells)[:-1])


def level_chances(sums: np.ndarray, shares_per_cell: np.ndarray, design: Design) -> np.ndarray:
    """By donor and gene. They take from each gene's level what the groups and the covariates explain of it.

    `sums` is donors by genes, and `shares_per_cell` turns a donor's into the mean count that its cells will have.

    The model is the test's own. Were the groups evened without a covariate that goes with depth, adjusting for it
    afterwards would remove their difference a second time. Unlike the other steps, this does not wait for evidence: few
    donors cannot show that some genes among thousands differ, yet those are enough to give a module a false finding.
    """
    levels = np.log((sums + PSEUDOCOUNT) * shares_per_cell[:, None])
    terms = np.column_stack(design.groups[:-1]).astype(float)
    if design.covariates is not None:
        terms = np.hstack([terms, design.covariates])
    sets = [design.set_of_sample == number for number in range(len(design.exchange_sets))]
    effects = terms @ (np.linalg.pinv(centred_within(terms, sets), SINGULAR) @ levels)
    # Between sets nothing is compared, and a slope found within them does not hold there.
    for members in sets:
        effects[members] -= effects[members].min(axis=0)
    return np.exp(-effects)
