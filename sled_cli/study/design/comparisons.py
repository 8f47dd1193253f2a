"""Arranges the samples as groups: two, two within each level of `--by`, or the several of `--groups`."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.study.design.columns import levels_of
from sled_cli.study.design.covariates import matrix_of, read_covariates
from sled_cli.study.design.exchange import adjusted_for, build_design
from sled_cli.study.design.pairs import pairs_of
from sled_cli.study.draft import Arrangement, Draft, Part
from sled_cli.study.run_options import has_own_relabellings


def arrange_groups(draft: Draft, settings: StudySettings, notices: Notices) -> Arrangement:
    """Raises UntestableDesign if the strata, subjects or covariates leave no test."""
    samples = draft.matrix.samples
    design = _design_of(draft, settings, notices)
    covariates = []
    if draft.sheet:
        covariates = read_covariates(draft.sheet, samples, design, settings, notices)
    may_stratify = not has_own_relabellings(settings)
    design, permuted_within = adjusted_for(design, covariates, may_stratify, notices)

    names = (draft.group_names[0], draft.group_names[-1])
    parts = [Part(np.arange(len(samples)), design)]
    if settings.groups:
        comparisons = [_each_against_the_rest(design, draft.group_names)]
        comparisons += pairs_of(design, draft.group_names, settings, notices)
    elif settings.by:
        members = samples_by_level(draft, settings.by, notices)
        parts = [Part(rows, design.subset(rows)) for rows in members.values()]
        contrasts = tuple(Contrast(names, level, "level", rows) for level, rows in members.items())
        comparisons = [Comparison(design, contrasts)]
    else:
        comparisons = [Comparison(design, (Contrast(names),))]
    return Arrangement(parts, comparisons, matrix_of(covariates), permuted_within)


def samples_by_level(draft: Draft, column: str, notices: Notices) -> dict[str, np.ndarray]:
    """The positions of each level's samples, with the levels in the order in which they first appear."""
    levels = levels_of(draft.required_sheet, column, draft.matrix.samples, notices)
    of_samples = np.array(levels, object)
    return {level: np.flatnonzero(of_samples == level) for level in dict.fromkeys(levels)}


def _design_of(draft: Draft, settings: StudySettings, notices: Notices) -> Design:
    # Several groups go by their numbers. Two go by True for the cases, which come first.
    labels = draft.group_numbers if settings.groups else draft.group_numbers == 0
    if len(draft.group_names) == 1:  # `sled modules` needs no groups.
        return Design(labels)
    return build_design(draft.sheet, draft.matrix.samples, labels, settings, notices)


def _each_against_the_rest(design: Design, names: list[str]) -> Comparison:
    """This gives the overall p-value."""
    contrasts = []
    for number, name in enumerate(names):
        contrasts.append(Contrast((name, "the others"), f"{name} vs rest", "rest", case=number))
    return Comparison(design, tuple(contrasts))
