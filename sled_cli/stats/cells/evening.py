"""The chances with which reads are kept, so that the groups' cells are measured alike.

Each function gives chances from 0 to 1. A read is kept with the product of its cell's and its gene's.
"""

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.preparation.counts import PSEUDOCOUNT, depth_p_value
from sled_cli.stats.preparation.imbalance import UNEVEN, imbalance_p_value, matched_amounts, matched_within_strata
from sled_cli.stats.preparation.levelling import group_effects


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
    return matched_within_strata(typical, design, rng) / typical


def _cell_chances(
    logs: list[np.ndarray], design: Design, labellings: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Regressing out depth leaves a little of it in every gene, and the more so the more the cells differ in it."""
    spreads = np.array([[of_donor.std()] for of_donor in logs])
    if imbalance_p_value(spreads, labellings) > UNEVEN:
        return [np.ones(len(of_donor)) for of_donor in logs]
    n_cells = [len(of_donor) for of_donor in logs]
    relative = np.concatenate([of_donor - of_donor.mean() for of_donor in logs])
    matched = matched_amounts(relative, np.repeat(design.labels, n_cells), rng)
    return np.split(np.exp(matched - relative), np.cumsum(n_cells)[:-1])


def level_chances(sums: np.ndarray, shares_per_cell: np.ndarray, design: Design) -> np.ndarray:
    """By group of `design.groups` and gene. They bring each gene to the level of its lowest group.

    `sums` is donors by genes, and `shares_per_cell` turns a donor's into the mean count that its cells will have.

    Unlike the other steps, this does not wait for evidence. Few donors cannot show that some genes among thousands
    differ, yet those genes are enough to give a module a false finding.
    """
    levels = np.log((sums + PSEUDOCOUNT) * shares_per_cell[:, None])
    effects = group_effects(levels, design)
    return np.exp(effects.min(axis=0) - effects)
