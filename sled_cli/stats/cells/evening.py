"""The chances with which reads are kept, so that the groups' cells are measured alike.

Each function gives chances from 0 to 1. A read is kept with the product of its cell's and its gene's.
Donors are matched only with those that they trade labels with, since the test compares no others.
"""

import numpy as np

from sled_cli.stats.cells.reduction import SINGULAR
from sled_cli.stats.design import Design
from sled_cli.stats.preparation.counts import PSEUDOCOUNT, depth_p_value
from sled_cli.stats.preparation.factors import centred_within
from sled_cli.stats.preparation.imbalance import UNEVEN, imbalance_p_value, matched_within


def depth_chances(
    depths: list[np.ndarray], design: Design, labellings: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """By donor and cell, as `depths` is. It matches the donors' depths, and then the spread of their cells'."""
    logs = [np.log1p(of_donor) for of_donor in depths]
    of_donors = _donor_chances(logs, design, labellings, rng)
    of_cells = _cell_chances(logs, design, labellings, rng)
    return [of_donor * of_its_cells for of_donor, of_its_cells in zip(of_donors, of_cells)]


def _donor_chances(
    logs: list[np.ndarray], design: Design, labellings: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    typical = np.exp([of_donor.mean() for of_donor in logs])
    if depth_p_value(typical, labellings) > UNEVEN:
        return np.ones(len(logs))
    return matched_within(design.set_of_sample, typical, design.labels, rng) / typical


def _cell_chances(
    logs: list[np.ndarray], design: Design, labellings: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Regressing out depth leaves a little of it in every gene, and the more so the more the cells differ in it."""
    spreads = np.array([[of_donor.std()] for of_donor in logs])
    if imbalance_p_value(spreads, labellings) > UNEVEN:
        return [np.ones(len(of_donor)) for of_donor in logs]
    n_cells = [len(of_donor) for of_donor in logs]
    relative = np.concatenate([of_donor - of_donor.mean() for of_donor in logs])
    matched = matched_within(np.repeat(design.set_of_sample, n_cells), relative, np.repeat(design.labels, n_cells), rng)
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
