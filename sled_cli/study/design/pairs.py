"""The comparisons of two of `--groups`, which say where a difference lies."""

import itertools
from dataclasses import replace

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import counted
from sled_cli.notices import Notices
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design

RUN_APART = "compare the two by --case and --control"


def pairs_of(design: Design, names: list[str], settings: StudySettings, notices: Notices) -> list[Comparison]:
    """A pair permutes only its own two groups, or a third that differs would make it invalid."""
    comparisons = []
    for first, second in itertools.combinations(range(len(names)), 2):
        contrast = Contrast((names[first], names[second]), f"{names[first]} vs {names[second]}", "pair")
        in_pair = np.isin(design.labels, (first, second))
        if settings.cells or settings.models_counts:
            in_pair = _without_lone_sides(design, in_pair, contrast, notices)
        samples = np.flatnonzero(in_pair)
        pair = replace(design.subset(samples), labels=design.labels[samples] == first)
        if not _is_testable(pair):
            notices.warn(
                f"The pair {contrast.name!r} is not tested: the design lets too few of its samples trade places."
            )
            continue
        comparisons.append(Comparison(pair, (contrast,), samples))
        if not _trade_overall(design, first, second):
            notices.warn(
                f"In the overall test, {names[first]!r} and {names[second]!r} never trade labels. A module's p-value, "
                f"and so p_adjusted, can miss a difference between them: {RUN_APART}."
            )
    return comparisons


def _without_lone_sides(design: Design, in_pair: np.ndarray, contrast: Contrast, notices: Notices) -> np.ndarray:
    """Less the subjects who are in one of the pair's groups and in a third.

    Their reads are evened with their own other samples. In the pair they would trade labels with other subjects.
    """
    everyone = np.ones(len(in_pair), bool)
    is_lone = in_pair & (_n_groups_of_subject(design, in_pair) == 1) & (_n_groups_of_subject(design, everyone) > 1)
    if n_lone := len(set(design.subject_of_sample[is_lone])):
        notices.warn(
            f"The pair {contrast.name!r} leaves out {counted(n_lone, 'subject')} with samples in one of its groups and "
            f"in a third, since their reads are not evened with other subjects'. To use them, {RUN_APART}."
        )
    return in_pair & ~is_lone


def _n_groups_of_subject(design: Design, among: np.ndarray) -> np.ndarray:
    """For each sample, the groups in which its subject has samples of this mask."""
    subjects = design.subject_of_sample
    return np.sum([np.isin(subjects, subjects[among & group]) for group in design.groups], axis=0)


def _is_testable(pair: Design) -> bool:
    return len(pair.groups) == 2 and pair.n_relabellings > 1 and pair.smallest_group >= MIN_SAMPLES


def _trade_overall(design: Design, first: int, second: int) -> bool:
    sets = design.set_of_sample
    return bool(np.isin(sets[design.labels == first], sets[design.labels == second]).any())
