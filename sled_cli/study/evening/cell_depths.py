"""Warns of what the evening of cells' depths cannot mend."""

import numpy as np

from sled_cli.notices import Notices
from sled_cli.stats.cells.evening import CellDepths
from sled_cli.study.checks.survey import ALARM

# A quantity with such a correlation with the donors' depths is those under another name.
CORRELATION_WITH_DEPTH = 0.9
# Of the standard deviation of log depth among a donor's cells: the widest group's mean over the narrowest's.
FAR_WIDER = 1.2


def warn_of_depths(levels: list[CellDepths], notices: Notices) -> None:
    if any(map(_are_a_covariate, levels)):
        notices.warn(
            "One of --covariates is nearly the donors' depth, which is evened already. Depth also follows what the "
            "cells are, so adjusting for it can cause false findings. Drop that covariate."
        )
    if n_uneven := sum(map(_have_a_far_wider_group, levels)):
        where = f", in {n_uneven} of {len(levels)} levels" if len(levels) > 1 else ""
        notices.warn(
            f"Depth varies far more among a donor's cells in one group than in another{where}. Evening mends that only "
            "in part, so a finding may be false. Check that the groups' cells were filtered alike."
        )


def _are_a_covariate(depths: CellDepths) -> bool:
    covariates = depths.design.covariates
    if covariates is None or not np.ptp(depths.log_means):
        return False
    # A term with two values is a batch, which is rightly adjusted for even if it differs in depth.
    quantities = [term for term in covariates.T if len(np.unique(term)) > 2]
    return any(abs(np.corrcoef(term, depths.log_means)[0, 1]) > CORRELATION_WITH_DEPTH for term in quantities)


def _have_a_far_wider_group(depths: CellDepths) -> bool:
    by_group = [depths.log_spreads[members].mean() for members in depths.design.groups]
    return max(by_group) > FAR_WIDER * min(by_group) and depths.spread_p_value <= ALARM
