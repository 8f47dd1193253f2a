"""Warns of what the evening of cells' depths cannot mend."""

import numpy as np

from sled_cli.notices import Notices
from sled_cli.stats.preparation.imbalance import imbalance_p_value
from sled_cli.study.checks.survey import ALARM
from sled_cli.study.evening.reads import Level

# A quantity with such a correlation with the donors' depths is those under another name.
IS_DEPTH = 0.9
# Of the standard deviation of log depth among a donor's cells: the widest group's mean over the narrowest's.
FAR_WIDER = 1.2


def warn_of_depths(levels: list[Level], depths: np.ndarray, rows: list[np.ndarray], notices: Notices) -> None:
    """`depths` is by cell, and `rows` has the cells of each of the study's samples."""
    logs = [np.log1p(depths[of_sample]) for of_sample in rows]
    typical = np.array([of_sample.mean() for of_sample in logs])
    spreads = np.array([of_sample.std() for of_sample in logs])
    if any(_has_depth_as_a_covariate(level, typical[level.samples]) for level in levels):
        notices.warn(
            "One of --covariates is nearly the donors' depth, which is evened already. Depth also follows what the "
            "cells are, so adjusting for it can cause false findings. Drop that covariate."
        )
    if n_uneven := sum(_has_a_far_wider_group(level, spreads[level.samples]) for level in levels):
        where = f", in {n_uneven} of {len(levels)} levels" if len(levels) > 1 else ""
        notices.warn(
            f"Depth varies far more among a donor's cells in one group than in another{where}. Evening mends that only "
            "in part, so a finding may be false. Check that the groups' cells were filtered alike."
        )


def _has_depth_as_a_covariate(level: Level, typical: np.ndarray) -> bool:
    if level.design.covariates is None or not np.ptp(typical):
        return False
    # A term with two values is a batch, which is rightly adjusted for even if it differs in depth.
    quantities = [term for term in level.design.covariates.T if len(np.unique(term)) > 2]
    return any(abs(np.corrcoef(term, typical)[0, 1]) > IS_DEPTH for term in quantities)


def _has_a_far_wider_group(level: Level, spreads: np.ndarray) -> bool:
    by_group = [spreads[members].mean() for members in level.design.groups]
    return max(by_group) > FAR_WIDER * min(by_group) and imbalance_p_value(spreads[:, None], level.labellings) <= ALARM
