"""Turns sheet columns into covariates, and fits the design to them."""

from dataclasses import dataclass, replace

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, UntestableDesign, counted, listing
from sled_cli.formats.numbers import detect_style, looks_numeric, mostly_numeric
from sled_cli.notices import Notices
from sled_cli.stats.design import Design, codes_of
from sled_cli.stats.preparation.covariates import stratified
from sled_cli.study.design import complete_column, levels_of
from sled_cli.study.sheet import Sheet

# Beyond this share of the samples, terms that are not strata leave the p-value too rough.
MOST_TERMS = 0.2


@dataclass(frozen=True)
class Covariate:
    name: str
    columns: np.ndarray
    levels: np.ndarray | None = None  # if it is categorical


def read_covariates(
    sheet: Sheet, samples: list[str], design: Design, settings: StudySettings, notices: Notices
) -> list[Covariate]:
    covariates = []
    for name in settings.covariates:
        covariate = _covariate(sheet, name, samples, settings, notices)
        block = covariate.columns
        if block.shape[1] and np.ptp(block, axis=0).all():
            covariates.append(replace(covariate, columns=(block - block.mean(axis=0)) / block.std(axis=0)))
        else:
            notices.warn(f"The covariate {name!r} is the same for every sample, and was left out.")
    for chosen in [*([one] for one in covariates), covariates][: 2 * len(covariates)]:
        _check_against_groups(sheet.name, chosen, design, notices)
    return covariates


def matrix_of(covariates: list[Covariate]) -> np.ndarray | None:
    return np.hstack([covariate.columns for covariate in covariates]) if covariates else None


def _check_against_groups(place: str, covariates: list[Covariate], design: Design, notices: Notices) -> None:
    names, columns = [one.name for one in covariates], np.hstack([one.columns for one in covariates])
    if len(columns) - np.linalg.matrix_rank(columns) - len(design.groups) < MIN_SAMPLES:
        raise UntestableDesign(
            f"{place}: the covariates {listing(names)} have {columns.shape[1]} terms, too many for "
            f"{len(columns)} samples. Use fewer; for repeated measures, use --subject."
        )
    groups = np.column_stack([group - group.mean() for group in design.groups])
    residuals = groups - columns @ np.linalg.lstsq(columns, groups, rcond=None)[0]
    unexplained = ((residuals**2).sum(axis=0) / (groups**2).sum(axis=0)).min() if groups.any() else 1
    if unexplained < 1e-8:
        raise UntestableDesign(
            f"{place}: the covariate {listing(names)} is confounded with the group. Drop it from --covariates."
        )
    if unexplained < 0.2:
        notices.warn(f"The covariate {listing(names)} is nearly confounded with the group (R^2 {1 - unexplained:.2f}).")


def design_with(
    design: Design, covariates: list[Covariate], may_stratify: bool, notices: Notices
) -> tuple[Design, tuple[str, ...]]:
    """Labels are permuted within the categorical covariates, which are named, and the design carries the others."""
    within: list[str] = []
    for covariate in sorted(covariates, key=lambda covariate: -covariate.columns.shape[1]):
        if may_stratify and covariate.levels is not None and (tighter := stratified(design, covariate.levels)):
            design = tighter
            within.append(covariate.name)
    if within:
        notices.note(f"Labels are permuted within the levels of {listing(within)}, as --strata would do.")
    others = [covariate for covariate in covariates if covariate.name not in within]
    if batches := [one.name for one in others if may_stratify and one.levels is not None and one.levels.max() > 1]:
        notices.warn(
            f"Too few samples could trade places within {listing(batches)}, so labels are permuted across its levels. "
            "If they differ in co-expression, the p-value may be too small: merge levels, or use --strata."
        )
    if (matrix := matrix_of(others)) is not None:
        matrix = matrix[:, np.ptp(matrix, axis=0) > 0]
    if matrix is not None and matrix.shape[1] > MOST_TERMS * len(matrix):
        notices.warn(
            f"With {matrix.shape[1]} covariate terms for {len(matrix)} samples, p-values are rough. Use fewer "
            "covariates."
        )
    return replace(design, covariates=matrix if matrix is not None and matrix.size else None), tuple(within)


def _covariate(sheet: Sheet, name: str, samples: list[str], settings: StudySettings, notices: Notices) -> Covariate:
    cells = complete_column(sheet, name, samples)
    if name in settings.categorical or not mostly_numeric(cells) or not any(map(looks_numeric, cells)):
        codes = codes_of(levels_of(sheet, name, samples, notices))
        notices.note(f"Covariate {name!r}: categorical, {counted(codes.max() + 1, 'level')}.")
        return Covariate(name, (codes[:, None] == np.arange(1, codes.max() + 1)).astype(float), codes)
    values = numbers_of(sheet, name, samples, settings.decimal, "Correct it, or list the column in --categorical.")
    distinct, codes = np.unique(values, return_inverse=True)
    if 2 < len(distinct) <= min(12, len(values) / 3) and (values == values.round()).all():
        notices.warn(f"Covariate {name!r} is taken as a quantity. If its numbers are labels, list it in --categorical.")
    else:
        notices.note(f"Covariate {name!r}: numeric.")
    return Covariate(name, values[:, None], codes_of(list(codes)) if len(distinct) == 2 else None)


def numbers_of(sheet: Sheet, name: str, samples: list[str], decimal: str | None, remedy: str) -> np.ndarray:
    cells = complete_column(sheet, name, samples)
    style, values = detect_style(cells, decimal, f"{sheet.name}, column {name!r}"), []
    for sample, cell in zip(samples, cells):
        try:
            values.append(style.parse(cell))
        except ValueError:
            values.append(np.nan)
        if not np.isfinite(values[-1]):
            raise DataError(f"{sheet.name}: column {name!r} has {cell!r} for {sample!r} among numbers. {remedy}")
    return np.array(values)
