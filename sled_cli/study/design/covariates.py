"""Turns the sheet's columns of `--covariates` into terms of a regression."""

from dataclasses import dataclass, replace

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import UntestableDesign, counted, listing
from sled_cli.formats.numbers import looks_numeric, mostly_numeric
from sled_cli.notices import Notices
from sled_cli.stats.design import Design, codes_of
from sled_cli.stats.preparation.factors import centred_within
from sled_cli.study.design.columns import complete_column, levels_of, numbers_of
from sled_cli.study.sheet import Sheet

# Shares of a group's variance that the covariates leave unexplained. Below the first is only rounding.
CONFOUNDED = 1e-8
NEARLY_CONFOUNDED = 0.2
# Centring leaves less than this of a standardised term that is constant within each set.
ROUNDING = 1e-10
# Whole numbers may be the labels of batches, if they are this few and each has this many samples on average.
MOST_NUMBERED_LEVELS = 12
SAMPLES_PER_NUMBERED_LEVEL = 3


@dataclass(frozen=True)
class Covariate:
    name: str
    terms: np.ndarray  # samples by terms
    levels: np.ndarray | None = None  # each sample's, numbered from 0, if it is categorical

    @property
    def is_batch(self) -> bool:
        """Whether it is categorical with over two levels."""
        return self.levels is not None and self.levels.max() > 1

    def subset(self, samples: np.ndarray) -> "Covariate":
        """For these samples, given as a mask or as positions. Levels keep their numbers, and no term is dropped."""
        levels = None if self.levels is None else self.levels[samples]
        return Covariate(self.name, self.terms[samples], levels)


def matrix_of(covariates: list[Covariate]) -> np.ndarray | None:
    """Samples by the terms of all of them, or None if there are none."""
    if not covariates:
        return None
    return np.hstack([covariate.terms for covariate in covariates])


def read_covariates(
    sheet: Sheet, samples: list[str], design: Design, settings: StudySettings, notices: Notices
) -> list[Covariate]:
    """With standardised terms. Raises UntestableDesign if they are too many, or are confounded with the groups."""
    covariates = []
    for name in settings.covariates:
        covariate = _covariate(sheet, name, samples, settings, notices)
        if _varies(covariate):
            covariates.append(_standardised(covariate))
        else:
            notices.warn(f"The covariate {name!r} is the same for every sample, and was left out.")
    # Donors' matrices are compared only among those that trade labels, so a slope is found only there too.
    sets = design.set_of_sample if settings.within_donors else np.zeros(len(samples), int)
    # Each alone first, so that a message names the one at fault.
    for covariate in covariates:
        _check_against_groups(sheet.name, [covariate], design, sets, notices)
    if len(covariates) > 1:
        _check_against_groups(sheet.name, covariates, design, sets, notices)
    return covariates


def _covariate(sheet: Sheet, name: str, samples: list[str], settings: StudySettings, notices: Notices) -> Covariate:
    cells = complete_column(sheet, name, samples)
    holds_numbers = mostly_numeric(cells) and any(map(looks_numeric, cells))
    if name in settings.categorical or not holds_numbers:
        return _categorical(name, levels_of(sheet, name, samples, notices), notices)
    values = numbers_of(sheet, name, samples, settings.decimal, "Correct it, or list the column in --categorical.")
    return _numeric(name, values, notices)


def _categorical(name: str, labels: list[str], notices: Notices) -> Covariate:
    """A term of 0s and 1s for each level but the first."""
    levels = codes_of(labels)
    n_levels = levels.max() + 1
    notices.note(f"Covariate {name!r}: categorical, {counted(n_levels, 'level')}.")
    is_in_level = levels[:, None] == np.arange(1, n_levels)
    return Covariate(name, is_in_level.astype(float), levels)


def _numeric(name: str, values: np.ndarray, notices: Notices) -> Covariate:
    n_distinct = len(np.unique(values))
    are_few = 2 < n_distinct <= min(MOST_NUMBERED_LEVELS, len(values) / SAMPLES_PER_NUMBERED_LEVEL)
    are_whole = (values == values.round()).all()
    if are_few and are_whole:
        notices.warn(f"Covariate {name!r} is taken as a quantity. If its numbers are labels, list it in --categorical.")
    else:
        notices.note(f"Covariate {name!r}: numeric.")
    # Two values are two levels, whether they are numbers or words.
    levels = codes_of(values.tolist()) if n_distinct == 2 else None
    return Covariate(name, values[:, None], levels)


def _varies(covariate: Covariate) -> bool:
    has_terms = covariate.terms.shape[1] > 0
    return has_terms and bool(np.ptp(covariate.terms, axis=0).all())


def _standardised(covariate: Covariate) -> Covariate:
    centred = covariate.terms - covariate.terms.mean(axis=0)
    return replace(covariate, terms=centred / covariate.terms.std(axis=0))


def _check_against_groups(
    sheet_name: str, covariates: list[Covariate], design: Design, sets: np.ndarray, notices: Notices
) -> None:
    names = listing([covariate.name for covariate in covariates])
    terms = np.hstack([covariate.terms for covariate in covariates])
    n_samples, n_terms = terms.shape
    degrees_of_freedom = n_samples - np.linalg.matrix_rank(terms) - len(design.groups)
    if degrees_of_freedom < MIN_SAMPLES:
        raise UntestableDesign(
            f"{sheet_name}: the covariates {names} have {n_terms} terms, too many for "
            f"{n_samples} samples. Use fewer; for repeated measures, use --subject."
        )
    unexplained = least_unexplained(design.groups, terms, sets)
    where = " among those who trade labels" if sets.any() else ""
    if unexplained < CONFOUNDED:
        raise UntestableDesign(
            f"{sheet_name}: the covariate {names} is confounded with the group{where}. Drop it from --covariates."
        )
    if unexplained < NEARLY_CONFOUNDED:
        notices.warn(f"The covariate {names} is nearly confounded with the group{where} (R^2 {1 - unexplained:.2f}).")


def least_unexplained(groups: list[np.ndarray], terms: np.ndarray, sets: np.ndarray) -> float:
    """1 - R^2 within the `sets`, which are codes by sample, for the group whose membership the terms predict best."""
    members = [sets == code for code in np.unique(sets)]
    membership = centred_within(np.column_stack(groups), members)
    membership = membership[:, membership.any(axis=0)]
    if not membership.size:  # No set has two groups, so there is nothing to predict.
        return 1
    terms = centred_within(terms, members)
    terms[np.abs(terms) < ROUNDING] = 0
    effects = np.linalg.lstsq(terms, membership, rcond=None)[0]
    residuals = membership - terms @ effects
    shares = (residuals**2).sum(axis=0) / (membership**2).sum(axis=0)
    return shares.min()
