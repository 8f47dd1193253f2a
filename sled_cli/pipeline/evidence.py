"""The data behind one test's figures, which let a reader judge it."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sled_cli.outputs.figure_data import FigureData
from sled_cli.pipeline.outcomes import Outcome, is_unsigned
from sled_cli.pipeline.profiles import profile_of
from sled_cli.stats.contrast_data import SamplePoints
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.change import MOST_GENES
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.inference.pvalues import TIE
from sled_cli.stats.methods.method import Setting
from sled_cli.study.study import Study

# A histogram's bins follow the permutations, so that a short null is not all gaps.
STATISTICS_PER_BIN = 8
FEWEST_BINS = 5
MOST_BINS = 50
# The top genes are shown beside a random draw of the others, to compare them with.
OTHER_GENES = 8
# The pairs that get a scatter plot. One gene that left its module would otherwise be in all of them.
PAIRS = 4
PAIRS_PER_GENE = 2
# Enough to see a pair's shape.
MOST_POINTS = 2000


class _Points(NamedTuple):
    """The samples in the scatter plots."""

    values: np.ndarray  # as `SamplePoints.of_pairs`
    is_case: np.ndarray
    marks: np.ndarray
    strengths: np.ndarray


def figure_data(study: Study, row: int, outcome: Outcome, marked: list[str]) -> FigureData:
    """`row` is the outcome's in results.tsv, and `marked` holds the samples that the plots of pairs should name."""
    null_counts, null_edges = _histogram(outcome.null)
    if outcome.fit.loading is None:
        return FigureData(row, null_counts, null_edges)

    ranking = Ranking(outcome.fit.loading)
    n_top = min(ranking.n_selected, MOST_GENES)
    ranks = _shown_ranks(n_top, len(ranking.order))
    places = ranking.order[ranks]
    data = outcome.data_in(study)
    groups = data.groups(places)
    r_cases, r_controls = (correlation_matrix(group, outcome.setting.relation.estimator) for group in groups)
    pairs = _top_pairs(_shifts(r_cases, r_controls, outcome.setting), n_top)
    points = _points(data.points(places[pairs]), outcome.sample_names(study.samples), marked)
    figures = FigureData(
        test=row,
        null_counts=null_counts,
        null_edges=null_edges,
        ranks=ranks,
        difference=_tested_difference(groups, r_cases, r_controls, outcome.setting),
        case_correlations=r_cases.astype(np.float32),
        control_correlations=r_controls.astype(np.float32),
        pairs=pairs,
        pair_values=points.values,
        is_case=points.is_case,
        marks=points.marks,
        strengths=points.strengths,
    )

    profile = profile_of(study, outcome, outcome.genes[places[:n_top]], ranking.loading[:n_top])
    if profile is None:
        return figures
    return replace(figures, profile_places=profile.places, profile_series=profile.series, profile_values=profile.values)


def _histogram(null: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n_bins = min(MOST_BINS, max(FEWEST_BINS, len(null) // STATISTICS_PER_BIN))
    if np.ptp(null) > TIE * np.abs(null).max():
        return np.histogram(null, n_bins, (null.min(), null.max()))
    # The statistics differ by rounding alone, so the bins get a little room around them, even at 0.
    ends = (null[0] * 0.99 - 0.01, null[0] * 1.01 + 0.01)
    return np.histogram(null, n_bins, (min(ends), max(ends)))


def _shown_ranks(n_top: int, n_genes: int) -> np.ndarray:
    """The draw is only for show, so it does not follow --seed."""
    others = np.random.default_rng(0).permutation(np.arange(n_top, n_genes))[:OTHER_GENES]
    return np.concatenate([np.arange(n_top), np.sort(others)])


def _tested_difference(
    groups: list[np.ndarray], r_cases: np.ndarray, r_controls: np.ndarray, setting: Setting
) -> np.ndarray:
    relation = setting.relation
    if relation.kind == "covariance":
        cases, controls = groups
        return np.cov(cases, rowvar=False) - np.cov(controls, rowvar=False)
    if relation.beta is not None:
        return np.abs(r_cases) ** relation.beta - np.abs(r_controls) ** relation.beta
    return r_cases - r_controls


def _shifts(r_cases: np.ndarray, r_controls: np.ndarray, setting: Setting) -> np.ndarray:
    if is_unsigned(setting):
        return np.abs(np.abs(r_cases) - np.abs(r_controls))
    return np.abs(r_cases - r_controls)


def _top_pairs(shifts: np.ndarray, n_top: int) -> np.ndarray:
    """Those that change most among the top genes. A lone top gene is paired with the next that is shown."""
    left, right = np.triu_indices(max(n_top, 2), 1)
    pairs = []
    uses: Counter[int] = Counter()
    for place in np.argsort(-shifts[left, right], kind="stable"):
        pair = (left[place], right[place])
        if all(uses[gene] < PAIRS_PER_GENE for gene in pair):
            pairs.append(pair)
            uses.update(pair)
        if len(pairs) == PAIRS:
            break
    return np.array(pairs)


def _points(points: SamplePoints, names: list[list[str]], marked: list[str]) -> _Points:
    """Samples at even steps, and all the marked ones."""
    case_names, control_names = names
    marks = np.array([name if name in marked else "" for name in case_names + control_names])
    places = np.arange(len(marks))
    is_case = places < len(case_names)
    step = math.ceil(len(marks) / MOST_POINTS)
    shown = (places % step == 0) | (marks != "")
    strengths = points.strengths[shown] if len(points.strengths) else points.strengths
    return _Points(points.of_pairs[shown], is_case[shown], marks[shown], strengths)
