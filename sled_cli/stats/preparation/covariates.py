"""Removes covariates, and keeps the labels exchangeable afterwards."""

import math
from dataclasses import replace

import numpy as np

from sled_cli.stats.design import Design, codes_of

# A covariate becomes a stratum only if that leaves this share of the design's freedom, as log(relabellings).
LEAST_FREEDOM = 1 / 3
ENOUGH_RELABELLINGS = 1000


def regress_out(values: np.ndarray, covariates: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Subtract the covariates' part of a linear model that also holds each group's mean."""
    centred = covariates - covariates.mean(axis=0)
    centred = centred[:, np.ptp(covariates, axis=0) > 0]
    centred /= np.linalg.norm(centred, axis=0)
    model = np.column_stack([centred, *groups])
    return values - centred @ (np.linalg.pinv(model, 1e-10)[: -len(groups)] @ values)


def stratified(design: Design, levels: np.ndarray) -> Design | None:
    """The design that permutes within a categorical covariate too, or None if too little could then move."""
    strata = levels if design.strata is None else codes_of(list(zip(design.strata, levels)))
    within = replace(design, strata=strata)
    free = replace(design, strata=None).n_relabellings
    least = max(LEAST_FREEDOM * math.log(free), math.log(min(ENOUGH_RELABELLINGS, design.n_relabellings)))
    enough = math.log(within.n_relabellings) >= min(least, math.log(design.n_relabellings))
    return within if enough and within.smallest_group >= min(design.smallest_group, 4) else None


def placed_covariates(design: Design, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The covariates, dealt out so that they stand to `labels` as they truly stand to the design's own labels."""
    assert design.covariates is not None
    units = design.unit_of_sample
    strata = np.zeros(len(units), int) if design.strata is None else design.strata
    # A subject's two sides go to the two sides of one other subject.
    owners = units if design.subjects is None else design.subjects
    givers = np.lexsort((units, owners, strata))
    takers = np.lexsort((units, rng.random(owners.max() + 1)[owners], strata))
    placed = np.empty_like(design.covariates)
    for label in np.unique(labels):
        rows = takers[labels[takers] == label]
        placed[rows] = design.covariates[np.resize(givers[design.labels[givers] == label], len(rows))]
    return placed
