"""The comparisons of two of `--groups`, which say where a difference lies."""

import itertools
from dataclasses import replace

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import counted, listing
from sled_cli.notices import Notices
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.study.design.covariates import CONFOUNDED, least_unexplained

RUN_APART = "Compare two such groups by --case and --control."
# With under this share of a pair's trades open to it, the overall test is nearly blind to that pair.
FEW_TRADES = 0.5


def pairs_of(design: Design, names: list[str], settings: StudySettings, notices: Notices) -> list[Comparison]:
    """A pair permutes only its own two groups, or a third that differs would make it invalid."""
    comparisons = []
    unseen = []
    for first, second in itertools.combinations(range(len(names)), 2):
        name = f"{names[first]} vs {names[second]}"
        in_pair = np.isin(design.labels, (first, second))
        if _is_unseen_overall(design, in_pair, first):
            unseen.append(name)

        is_lone = np.zeros_like(in_pair)
        if settings.cells or settings.models_counts:
            is_lone = _lone_sides(design, in_pair)
        samples = np.flatnonzero(in_pair & ~is_lone)
        pair = replace(design.subset(samples), labels=design.labels[samples] == first)
        n_left_out = len(set(design.subject_of_sample[is_lone]))
        if reason := _why_untestable(pair, n_left_out, settings):
            notices.warn(f"The pair {name!r} is not tested: {reason}")
            continue
        if n_left_out:
            notices.warn(
                f"The pair {name!r} leaves out {counted(n_left_out, 'subject')} with samples in one of its groups and "
                f"in a third, whose reads are evened only with their own. {RUN_APART}"
            )
        comparisons.append(Comparison(pair, (Contrast((names[first], names[second]), name, "pair"),), samples))

    if unseen:
        notices.warn(
            f"In the overall test, a subject in several groups trades labels only with itself. So a module's p-value, "
            f"and p_adjusted, can miss a difference in {listing(unseen)}. {RUN_APART}"
        )
    return comparisons


def _why_untestable(pair: Design, n_left_out: int, settings: StudySettings) -> str | None:
    if len(pair.groups) < 2 or pair.n_relabellings == 1 or pair.smallest_group < MIN_SAMPLES:
        if n_left_out:
            return f"its subjects' reads are evened only with their own other samples. {RUN_APART}"
        return "the design lets too few of its samples trade places."
    if not settings.within_donors or pair.covariates is None:
        return None
    if least_unexplained(pair.groups, pair.covariates, pair.set_of_sample) < CONFOUNDED:
        return "--covariates are confounded with its groups among those who trade labels. Use fewer of them."
    return None


def _lone_sides(design: Design, in_pair: np.ndarray) -> np.ndarray:
    """The samples of subjects who are in one of the pair's groups and in a third.

    Their reads are evened with their own other samples. In the pair they would trade labels with other subjects.
    """
    is_lone = np.zeros_like(in_pair)
    is_lone[in_pair] = design.is_shared[in_pair] & ~design.subset(in_pair).is_shared
    return is_lone


def _is_unseen_overall(design: Design, in_pair: np.ndarray, first: int) -> bool:
    pair = design.subset(in_pair)
    is_first = pair.labels == first
    return _n_trades(design.set_of_sample[in_pair], is_first) < FEW_TRADES * _n_trades(pair.set_of_sample, is_first)


def _n_trades(sets: np.ndarray, is_first: np.ndarray) -> int:
    """How many samples of one group can change places with the other's at once, within these sets."""
    of_first = np.bincount(sets, is_first)
    of_second = np.bincount(sets, ~is_first)
    return int(np.minimum(of_first, of_second).sum())
