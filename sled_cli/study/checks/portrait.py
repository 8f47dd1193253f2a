"""The stage that keeps what the report shows of the samples."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.description.portrait import BalanceRow, Colouring, Portrait
from sled_cli.stats.preparation.factors import leading_components, with_unit_variance
from sled_cli.study.checks.balance import Balance, balances_of
from sled_cli.study.checks.depth import depths_of
from sled_cli.study.checks.survey import Survey
from sled_cli.study.draft import Draft

MOST_COLOURINGS = 3
# A column colours the components if it explains this share of them.
LEAST_EXPLAINED = 0.02
# Enough to draw by, and the same on every processor.
DECIMALS = 4


def portray_study(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.portrait`. Unlike those of the checks, its components keep the difference between the groups."""
    survey = draft.survey
    if survey is None:
        return
    components = leading_components(with_unit_variance(survey.values - survey.values.mean(axis=0)), 2)
    if len(components.shares) < 2:
        return
    balances = balances_of(draft, survey, settings)
    depths, are_totals = depths_of(draft, survey)
    labels = list(survey.group_names)
    draft.portrait = Portrait(
        group_names=list(survey.group_names.values()),
        groups=[labels.index(label) for label in survey.design.labels],
        components=(components.scores * np.sqrt(components.shares)).T.round(DECIMALS).tolist(),
        shares=components.shares.round(DECIMALS).tolist(),
        n_genes=survey.values.shape[1],
        n_samples=len(draft.arrangement.tested().samples),
        depths=[float(f"{depth:.6g}") for depth in depths],
        depth_title="Total count (log10)" if are_totals else "Mean value",
        colourings=_colourings(balances),
        balance=[_row(balance, survey) for balance in balances],
    )


def _colourings(balances: list[Balance]) -> list[Colouring]:
    explaining = [one for one in balances if one.goes_with_expression and one.share_explained >= LEAST_EXPLAINED]
    explaining.sort(key=lambda balance: -balance.share_explained)
    chosen = {one.column.name: one.column for one in [*(one for one in balances if one.is_a_confounder), *explaining]}
    colourings = []
    for column in list(chosen.values())[:MOST_COLOURINGS]:
        numbers = None
        if column.numbers is not None:
            numbers = [None if np.isnan(number) else number for number in column.numbers.tolist()]
        colourings.append(Colouring(column.name, column.labels.tolist(), numbers))
    return colourings


def _row(balance: Balance, survey: Survey) -> BalanceRow:
    return BalanceRow(
        column=balance.column.name,
        summaries=[balance.column.summary(survey.design.labels == label) for label in survey.group_names],
        p_value=balance.p_value,
        share_explained=round(balance.share_explained, DECIMALS),
        remark=_remark(balance),
        is_flagged=balance.is_a_confounder,
    )


def _remark(balance: Balance) -> str:
    if balance.is_adjusted:
        return "in the design"
    if balance.repeats_groups:
        return "the same as the groups"
    if balance.is_a_confounder:
        return "goes with the groups and with expression"
    return "goes with expression" if balance.goes_with_expression else ""
