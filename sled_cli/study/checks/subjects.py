"""Looks for a column of the sheet that shows that the samples are not independent, if the run does not say so."""

import re
from dataclasses import dataclass

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.formats.columns import plain_name
from sled_cli.formats.numbers import is_missing, mostly_numeric
from sled_cli.stats.design import codes_of
from sled_cli.study.checks.verdict import Verdict, failed, not_applicable, passed
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import evenly_spaced
from sled_cli.study.sheet import Sheet

_SUBJECT_NAME = re.compile(
    r"(subject|subj|donor|patient|individual|indiv|participant|person|mouse|animal|pair|family|twin|case|cellline|ind)"
    r"(id|ids|no|nr|num|number|name|code|barcode)?|[ps]id|usubjid"
)
# These gather different donors.
_MATCHED_NAME = re.compile(r"pair|family|twin")
# With fewer, moving whole subjects gives too few relabellings for a test.
FEWEST_SUBJECTS = 5
# With more than this many samples for each subject, they are cells.
MOST_VISITS = 30
# Where under this share of the samples repeat a value, they may do so by chance, as ages do.
LEAST_REPEATED = 0.25
# The mean correlation between two samples of one subject, once each gene is standardised within the groups.
LIKENESS = 0.25
# Enough to judge that correlation.
GENES_TO_COMPARE = 500
# Keeps a division by a spread of zero defined.
TINY = 1e-300


@dataclass(frozen=True)
class _Column:
    """A column of the sheet, taken as naming subjects."""

    name: str
    cells: list[str]
    subjects: np.ndarray  # each sample's, numbered from 0. A sample with a gap is a subject by itself.
    sizes: np.ndarray  # how many samples each subject has
    n_named: int  # the subjects that are no gaps


def check_subjects(draft: Draft, settings: StudySettings) -> Verdict:
    """Names at most one column. Its value is the number of subjects there."""
    compares_nothing = len(draft.group_names) == 1 and not settings.trait
    if draft.sheet is None or compares_nothing:
        return not_applicable("There is no sheet, or no groups are compared.")
    if settings.cells and (donors := _coarser_donors(draft.sheet, settings)):
        return failed(donors.n_named, _advice_on_donors(donors, settings))
    if settings.subject:
        return passed(None, "--subject names the subjects.")
    column = _likeliest_column(draft, _columns_with_repeats(draft.sheet, settings.design_columns))
    if column is None:
        return passed(None, "No column of the sheet looks like repeated subjects.")
    return failed(column.n_named, _advice(column), may_follow=("cells",))


def named_subject_column(draft: Draft, settings: StudySettings) -> str | None:
    """An unused column of the sheet that is named as subjects are, and repeats."""
    columns = _columns_with_repeats(draft.sheet, settings.design_columns) if draft.sheet else []
    return next((column.name for column in columns if _is_named_as_subjects(column)), None)


def _coarser_donors(sheet: Sheet, settings: StudySettings) -> _Column | None:
    """A column named as donors are, which gathers several of those that --subject names."""
    subjects = sheet.column(settings.subject or "")
    for column in _columns_with_repeats(sheet, settings.design_columns):
        gathers = len(set(zip(subjects, column.cells))) == len(set(subjects)) > len(set(column.cells))
        if gathers and _is_named_as_subjects(column) and not _MATCHED_NAME.match(plain_name(column.name)):
            return column
    return None


def _advice_on_donors(donors: _Column, settings: StudySettings) -> str:
    return (
        f"--subject {settings.subject} seems to name samples, of which the {donors.n_named:,} donors of "
        f"{donors.name!r} have several. They are not independent, so p-values can be far too small. Use --subject "
        f"{donors.name}."
    )


def _columns_with_repeats(sheet: Sheet, design_columns: list[str]) -> list[_Column]:
    in_design = set(map(plain_name, design_columns))
    columns = []
    for name, cells in sheet.columns():
        filled = [cell for cell in cells if not is_missing(cell)]
        n_named = len(set(filled))
        if plain_name(name) in in_design or n_named == len(filled):
            continue
        subjects = codes_of([row if is_missing(cell) else cell for row, cell in enumerate(cells)])
        columns.append(_Column(name, cells, subjects, np.bincount(subjects), n_named))
    return columns


def _likeliest_column(draft: Draft, columns: list[_Column]) -> _Column | None:
    """A column's name is the best sign. Failing that, its layout or the likeness of its samples may show it."""
    for column in columns:
        if _is_named_as_subjects(column):
            return column
    groups = draft.arrangement.group_masks()
    profiles = _unit_profiles(draft.matrix.values, groups)
    for column in filter(_has_many_repeats, columns):
        if _is_laid_out_as_subjects(column, groups) or _likeness(profiles, column) > LIKENESS:
            return column
    return None


def _is_named_as_subjects(column: _Column) -> bool:
    if not _SUBJECT_NAME.fullmatch(plain_name(column.name)):
        return False
    # A column `patient` with two values may only say yes or no.
    return column.n_named > 2 or column.sizes.min() > MOST_VISITS


def _has_many_repeats(column: _Column) -> bool:
    n_repeated = column.sizes[column.sizes > 1].sum()
    return column.n_named >= FEWEST_SUBJECTS and n_repeated >= LEAST_REPEATED * len(column.cells)


def _is_laid_out_as_subjects(column: _Column, groups: list[np.ndarray]) -> bool:
    """Every subject repeats, and either stays in one group or has each of its samples in another."""
    if column.sizes.min() < 2:
        return False
    could_be_a_quantity = mostly_numeric(column.cells) and np.ptp(column.sizes) > 0
    if could_be_a_quantity:
        return False
    n_groups = np.zeros(len(column.sizes), int)
    for group in groups:
        n_groups[np.unique(column.subjects[group])] += 1
    are_nested = (n_groups == 1).all()
    are_matched = (n_groups == column.sizes).all()
    return are_nested or are_matched


def _unit_profiles(values: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """From genes by samples to samples by some genes: standardised within the groups, with rows of length 1."""
    profiles = np.array(evenly_spaced(values, GENES_TO_COMPARE).T, order="C")
    for group in groups:
        centred = profiles[group] - profiles[group].mean(axis=0)
        profiles[group] = centred / profiles[group].std(axis=0).clip(TINY)
    return profiles / np.linalg.norm(profiles, axis=1, keepdims=True).clip(TINY)


def _likeness(profiles: np.ndarray, column: _Column) -> float:
    """Less three standard errors, since a few chance pairs can be alike in a tight module."""
    n_samples, n_genes = profiles.shape
    sums = np.zeros((len(column.sizes), n_genes))
    np.add.at(sums, column.subjects, profiles)
    n_pairs = (column.sizes * (column.sizes - 1)).sum() / 2
    # The square of a subject's sum holds each pair of its samples twice, and a 1 for each sample.
    mean_correlation = ((sums**2).sum() - n_samples) / (2 * n_pairs)

    strangers = np.roll(profiles, n_samples // 3, axis=0)
    spread_by_chance = np.einsum("ij,ij->i", profiles, strangers).std()
    return float(mean_correlation - 3 * spread_by_chance / n_pairs**0.5)


def _advice(column: _Column) -> str:
    name = column.name
    n_samples = len(column.cells)
    unit = "cells" if n_samples > MOST_VISITS * column.n_named else "samples"
    problem = (
        f"The sheet's column {name!r} looks like repeated subjects: {n_samples:,} {unit} "
        f"from {column.n_named:,}. They are not independent, so p-values can be far too small."
    )
    if column.n_named < FEWEST_SUBJECTS:
        return f"{problem} With so few subjects no test is possible, even with --subject {name}: use more donors."
    return f"{problem} Add --subject {name}, or --strata {name} if it names batches."
