"""Regresses the covariates out, and leaves out the genes of which nothing then remains."""

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.notices import Notices
from sled_cli.stats.preparation.covariates import regress_out
from sled_cli.study.draft import Draft

# With less of its spread left than this share, a gene holds only rounding errors.
LEAST_SPREAD_LEFT = 1e-9


def remove_covariates(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Evening gaps can flatten a gene too, so the genes are checked after either."""
    if not draft.is_adjusted:
        return
    values = draft.matrix.values
    spread_before = values.std(axis=1)
    covariates = draft.arrangement.covariates
    regress_out_covariates(draft)

    def are_flat(groups: list[np.ndarray]) -> np.ndarray:
        spread_by_group = [values[:, group].std(axis=1) for group in groups]
        return np.min(spread_by_group, axis=0) < LEAST_SPREAD_LEFT * spread_before

    reason = "constant in a group" if covariates is None else "fully explained by the covariates"
    draft.drop_genes({reason: draft.rule_out_genes(are_flat)}, notices)


def regress_out_covariates(draft: Draft) -> None:
    """In place, in each level by itself."""
    covariates = draft.arrangement.covariates
    if covariates is None:
        return
    values = draft.matrix.values
    for samples, design in draft.arrangement.parts:
        residuals = regress_out(values[:, samples].T, covariates[samples], design.groups)
        values[:, samples] = residuals.T
