"""Removes covariates, and keeps the labels exchangeable afterwards."""

import math
from dataclasses import replace

import numpy as np

from sled_cli.stats.design import Design, codes_of

# A covariate becomes a stratum only if that leaves this share of the design's freedom, as log(relabellings), and this
# many relabellings. A design that has less already must lose none.
LEAST_FREEDOM = 1 / 3
ENOUGH_RELABELLINGS = 1000
# Below this share of the largest, a singular value is rounding error, as when one covariate repeats another.
SINGULAR = 1e-10


def regress_out(values: np.ndarray, covariates: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Subtract the covariates' part of a linear model that also holds each group's mean.

    `covariates` is samples by columns, and `groups` has a mask of the samples for each group.
    """
    varies = np.ptp(covariates, axis=0) > 0
    centred = (covariates - covariates.mean(axis=0))[:, varies]
    centred /= np.linalg.norm(centred, axis=0)  # So that no column seems singular for its units.
    model = np.column_stack([centred, *groups])
    slopes = np.linalg.pinv(model, SINGULAR)[: -len(groups)] @ values
    return values - centred @ slopes


def stratified(design: Design, levels: np.ndarray) -> Design | None:
    """The design that permutes within a categorical covariate too, or None if too little could then move.

    `levels` has the covariate's code for each sample.
    """
    strata = levels if design.strata is None else codes_of(list(zip(design.strata, levels)))
    within = replace(design, strata=strata)
    unstratified = replace(design, strata=None)
    wanted_freedom = max(LEAST_FREEDOM * _freedom(unstratified), math.log(ENOUGH_RELABELLINGS))
    if _freedom(within) < min(wanted_freedom, _freedom(design)):
        return None
    return within


def _freedom(design: Design) -> float:
    return math.log(design.n_relabellings)


def placed_covariates(design: Design, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The covariates, dealt out so that they stand to `labels` as they truly stand to the design's own labels."""
    assert design.covariates is not None
    units = design.unit_of_sample
    subjects = design.subject_of_sample
    strata = design.stratum_of_sample
    # Both orders go by stratum and then by subject, so a subject's two sides go to the two sides of one other subject.
    givers = np.lexsort((units, subjects, strata))
    subject_keys = rng.random(subjects.max() + 1)
    takers = np.lexsort((units, subject_keys[subjects], strata))

    placed = np.empty_like(design.covariates)
    for label in np.unique(labels):
        group_givers = givers[design.labels[givers] == label]
        group_takers = takers[labels[takers] == label]
        # Where subjects differ in size, a relabelled group may have more samples than the true one, or fewer.
        placed[group_takers] = design.covariates[np.resize(group_givers, len(group_takers))]
    return placed
