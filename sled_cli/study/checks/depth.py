"""Looks for groups whose samples differ in depth, or vary more in their overall level."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.stats.preparation.factors import centred_within
from sled_cli.study.checks.survey import ALARM, CAUSES_IN_THE_DATA, Survey
from sled_cli.study.checks.verdict import NO_GROUPS, TOO_FEW_GENES, Verdict, failed, passed
from sled_cli.study.draft import Draft
from sled_cli.study.evening.reads import uneven_reads

# The share of the variance in depth that the leading components must have, for depth to be among them.
LEAST_IN_COMPONENTS = 0.5
# Covariates that explain this share of the log totals adjust for them.
ADJUSTED = 0.9
# With the samples' level, for three quarters of the genes.
LEAST_CORRELATION = 0.2


def check_depth(draft: Draft, settings: StudySettings) -> Verdict:
    survey = draft.survey
    if survey is None:
        return NO_GROUPS
    if settings.models_counts:
        flag = "--cells" if settings.cells else "--transform counts"
        return passed(None, f"The groups' depths are evened wherever they differ, by {flag}.")
    depths, are_totals = depths_of(draft, survey)
    if are_totals:
        return _check_totals(depths, draft, survey, settings)
    if differences := uneven_reads(draft, settings):
        return failed(None, _of_uneven_counts(differences, settings.transform), CAUSES_IN_THE_DATA)
    return _check_levels(depths, survey, settings)


def _check_totals(depths: np.ndarray, draft: Draft, survey: Survey, settings: StudySettings) -> Verdict:
    in_level, in_spread = survey.differences.p_values(np.column_stack([depths, survey.spreads_of(depths)]))
    p_value = min(in_level, in_spread)
    if in_level > ALARM and _is_adjusted_for(depths, draft, survey):
        return passed(p_value, "The covariates adjust for depth, which is at one level in the groups.")
    if differences := uneven_reads(draft, settings):
        return failed(p_value, _of_uneven_counts(differences, settings.transform), CAUSES_IN_THE_DATA)
    if not survey.can_judge_groups:
        return NO_GROUPS
    component = _component_of(depths, survey)
    if p_value > ALARM or component is None:
        return passed(p_value, "The samples' total counts do not both differ by group and lead the components.")
    difference = _wider(depths, survey) if in_spread <= in_level else "differs between the groups"
    return failed(
        p_value,
        f"The samples' total count {difference}, and goes with principal component {component + 1}. Such a difference "
        "in depth moves all correlations at once. Give raw counts with --transform counts.",
        CAUSES_IN_THE_DATA,
    )


def _check_levels(levels: np.ndarray, survey: Survey, settings: StudySettings) -> Verdict:
    """Only their spread counts. A shift in level is differential expression, which alignment removes."""
    if not survey.can_judge_groups:
        return NO_GROUPS
    if not survey.is_wide:
        return TOO_FEW_GENES
    (p_value,) = survey.differences.p_values(survey.spreads_of(levels)[:, None])
    component = _component_of(levels, survey)
    if p_value > ALARM or component is None or not _moves_most_genes(levels, survey):
        return passed(p_value, "No overall level of the samples moves most genes and varies more in one group.")
    return failed(
        p_value,
        f"The samples' overall level {_wider(levels, survey)}, and goes with principal component {component + 1}. Such "
        "a difference in depth moves all correlations at once. Normalise the samples, or add --remove-factors "
        f"{settings.remove_factors + component + 1}.",
        may_follow=(*CAUSES_IN_THE_DATA, "balance"),
    )


def _moves_most_genes(levels: np.ndarray, survey: Survey) -> bool:
    """The means of normalised samples hardly vary, so that one large module can drive them."""
    correlations = survey.scores.T @ survey.scaled(levels[:, None]) / len(levels)
    return bool(np.quantile(correlations, 0.25) >= LEAST_CORRELATION)


def depths_of(draft: Draft, survey: Survey) -> tuple[np.ndarray, bool]:
    """For each of the survey's samples, and whether they are the logs of total counts. If not, they are mean values."""
    assert draft.all_genes is not None
    if draft.all_genes.totals is None:
        return survey.values.mean(axis=1), False
    return np.log10(draft.all_genes.totals[survey.samples].clip(1)), True


def _is_adjusted_for(depths: np.ndarray, draft: Draft, survey: Survey) -> bool:
    covariates = draft.arrangement.covariates
    if covariates is None:
        return False
    terms = centred_within(covariates[survey.samples], survey.cells)
    centred = centred_within(depths, survey.cells)
    residuals = centred - terms @ np.linalg.lstsq(terms, centred, rcond=None)[0]
    return bool(residuals.var() < (1 - ADJUSTED) * centred.var())


def _component_of(depths: np.ndarray, survey: Survey) -> int | None:
    """The one that goes most with them, from 0. None if the leading components together have little of them."""
    centred = centred_within(depths, survey.cells)
    variances = (centred @ survey.components.scores / len(centred)) ** 2
    return int(variances.argmax()) if variances.sum() > LEAST_IN_COMPONENTS * centred.var() else None


def _wider(depths: np.ndarray, survey: Survey) -> str:
    widest, narrowest, ratio = survey.widest_and_narrowest(depths)
    return f"varies {ratio:.1f} times as widely in {widest} as in {narrowest}"


def _of_uneven_counts(differences: list[str], transform: str) -> str:
    message = (
        f"The counts are uneven: the groups differ in {' and in '.join(differences)}. Fewer reads weaken "
        f"correlations, and --transform {transform} leaves that in, so p-values can be far too small. "
    )
    if transform == "log2":
        message += "Unlike log-cpm, it does not even divide by each sample's depth. "
    return message + "Use --transform counts."
