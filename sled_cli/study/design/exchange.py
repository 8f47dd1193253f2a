"""Which samples may trade labels: within strata, as whole subjects, and within categorical covariates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import UntestableDesign, listing
from sled_cli.notices import Notices
from sled_cli.stats.design import Design, codes_of
from sled_cli.stats.preparation.covariates import stratified
from sled_cli.study.design.columns import levels_of
from sled_cli.study.design.covariates import Covariate, matrix_of
from sled_cli.study.sheet import Sheet

# Beyond this share of the samples, terms that are not strata leave the p-value too rough.
MOST_TERMS = 0.2


class AdjustedDesign(NamedTuple):
    design: Design
    permuted_within: tuple[str, ...]  # the covariates that became strata


def build_design(
    sheet: Sheet | None, samples: list[str], labels: np.ndarray, settings: StudySettings, notices: Notices
) -> Design:
    """With the strata and subjects that the settings name. Raises UntestableDesign if they leave no test."""
    if sheet is None:
        return Design(labels)
    strata_columns = list(settings.strata)
    if settings.by:
        strata_columns.append(settings.by)
    strata = None
    if strata_columns:
        levels = [levels_of(sheet, name, samples, notices) for name in strata_columns]
        strata = codes_of(list(zip(*levels)))
    subjects = None
    if settings.subject:
        levels = [levels_of(sheet, name, samples, notices) for name in settings.unit_columns]
        subjects = codes_of(list(zip(*levels)))
    design = Design(labels, strata, subjects)
    _require_testable(design, sheet.name, strata_columns, settings.subject)
    return design


def _require_testable(design: Design, sheet_name: str, strata_columns: list[str], subject: str | None) -> None:
    if design.n_relabellings == 1:
        columns = [*strata_columns, subject] if subject else strata_columns
        raise UntestableDesign(
            f"{sheet_name}: within {listing(columns)}, no case can trade places with a control: they are confounded "
            "with the group, so no test is possible."
        )
    if design.smallest_group < MIN_SAMPLES:
        raise UntestableDesign(
            f"{sheet_name}: moving whole subjects of {subject!r} can leave a group with under {MIN_SAMPLES} "
            "samples. The study has too few subjects, so no test is possible."
        )


def adjusted_for(design: Design, covariates: list[Covariate], may_stratify: bool, notices: Notices) -> AdjustedDesign:
    """Categorical covariates become strata where enough relabellings remain. The design carries the others' terms."""
    within: tuple[str, ...] = ()
    if may_stratify:
        design, within = _within_categories(design, covariates, notices)
    others = [covariate for covariate in covariates if covariate.name not in within]
    terms = _varying_terms(others)
    if terms is not None and terms.shape[1] > MOST_TERMS * len(terms):
        notices.warn(
            f"With {terms.shape[1]} covariate terms for {len(terms)} samples, p-values are rough. Use fewer covariates."
        )
    return AdjustedDesign(replace(design, covariates=terms), within)


def _within_categories(design: Design, covariates: list[Covariate], notices: Notices) -> AdjustedDesign:
    """The covariate with most levels is tried first, since it would otherwise cost most terms."""
    within = []
    for covariate in sorted(covariates, key=lambda covariate: -covariate.terms.shape[1]):
        if covariate.levels is None:
            continue
        tighter = stratified(design, covariate.levels)
        if tighter:
            design = tighter
            within.append(covariate.name)
    if within:
        notices.note(f"Labels are permuted within the levels of {listing(within)}, as --strata would do.")

    batches = [covariate.name for covariate in covariates if covariate.is_batch and covariate.name not in within]
    if batches:
        notices.warn(
            f"Too few samples could trade places within {listing(batches)}, so labels are permuted across its levels. "
            "If they differ in co-expression, the p-value may be too small: merge levels, or use --strata."
        )
    return AdjustedDesign(design, tuple(within))


def _varying_terms(covariates: list[Covariate]) -> np.ndarray | None:
    """A term that varies in the whole study may be constant in the samples that are compared."""
    terms = matrix_of(covariates)
    if terms is None:
        return None
    terms = terms[:, np.ptp(terms, axis=0) > 0]
    return terms if terms.size else None
