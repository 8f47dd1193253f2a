"""What lets a reader judge the top findings: the data behind them, and whether a few samples carry them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.errors import counted, listing
from sled_cli.notices import Notices
from sled_cli.outputs import wording
from sled_cli.outputs.figure_data import FigureData
from sled_cli.pipeline.outcomes import Findings, Outcome
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.change import MOST_GENES, pattern_effect, top_genes
from sled_cli.stats.description.influence import carriers
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.methods.registry import method_named
from sled_cli.study.study import Study

PAIRS, OTHER_GENES = 4, 8
TRAIT_WINDOWS = 15
# Enough to see a pair's shape.
MOST_POINTS = 2000


def detailed_tests(results: pd.DataFrame, modules: pd.DataFrame, count: int) -> list[tuple[int, pd.Series]]:
    """The best row of each top module, one for each group of similar sets; then those of other methods that name
    genes."""
    top, lead = wording.distinct(wording.ranked_modules(modules)).head(count), wording.lead_method(modules)
    others = modules[modules["module"].isin(top["module"]) & (modules["method"] != lead)]
    others = others[[method_named(name).names_genes for name in others["method"]]] if len(others) else others
    return [(wording.best_test(results, module), module) for _, module in pd.concat([top, others]).iterrows()]


def with_evidence(study: Study, findings: Findings, count: int, notices: Notices) -> Findings:
    figures = []
    for row, module in detailed_tests(findings.results, findings.modules, count):
        outcome = findings.outcomes[row]
        names = _carriers(study, outcome, module, notices) if module["p_value"] <= SIGNIFICANCE else []
        findings.results.loc[row, "influential_samples"] = ", ".join(names) or None
        figures.append(figure_data(study, row, outcome, names))
    return replace(findings, figures=figures)


def _samples(study: Study, outcome: Outcome) -> list[list[str]]:
    comparison = outcome.job.comparison
    rows, is_case = comparison.samples_of(outcome.contrast), comparison.design_of(outcome.contrast).is_case
    return [[study.samples[row] for row in rows[group]] for group in (is_case, ~is_case)]


def _carriers(study: Study, outcome: Outcome, module: pd.Series, notices: Notices) -> list[str]:
    loading, relation = outcome.fit.loading, outcome.setting.relation
    if loading is None or np.count_nonzero(loading) < 2:
        return []
    top = top_genes(loading)
    found = carriers(
        outcome.groups(study.values, outcome.job.genes[top]),
        loading[top],
        relation.estimator,
        relation.beta is not None,
    )
    if found is None:
        return []
    names = [_samples(study, outcome)[side][row] for side, row in found.samples]
    advice = ", and see whether it holds with --correlation spearman" * (relation.estimator == "pearson")
    notices.warn(
        f"A few samples carry the {module['method']} result for {module['module']!r}: without "
        f"{counted(len(names), 'sample')}, {listing(names)}, {max(found.left, 0):.0%} of its effect is left. "
        f"Look at the figure of its top pairs{advice}."
    )
    return names


def figure_data(study: Study, row: int, outcome: Outcome, marked: list[str]) -> FigureData:
    null = outcome.null
    flat = np.ptp(null) <= 1e-9 * np.abs(null).max()
    span = (null[0] * 0.99 - 0.01, null[0] * 1.01 + 0.01) if flat else (null.min(), null.max())
    histogram = np.histogram(null, min(50, max(5, len(null) // 8)), (min(span), max(span)))
    if outcome.fit.loading is None:
        return FigureData(row, *histogram)
    # As in the paper: the top genes, and a random draw of the others to compare them with.
    ranking, relation = Ranking(outcome.fit.loading), outcome.setting.relation
    n_top = min(ranking.n_selected, MOST_GENES)
    others = np.random.default_rng(0).permutation(np.arange(n_top, len(ranking.order)))[:OTHER_GENES]
    ranks = np.concatenate([np.arange(n_top), np.sort(others)])
    genes = outcome.job.genes[ranking.order[ranks]]
    groups = outcome.groups(study.values, genes)
    correlations = [correlation_matrix(group, relation.estimator) for group in groups]
    if relation.kind == "covariance":
        cases, controls = (np.cov(group, rowvar=False) for group in groups)
    else:
        cases, controls = (
            matrix if relation.beta is None else np.abs(matrix) ** relation.beta for matrix in correlations
        )
    first, second = correlations if relation.beta is None else np.abs(correlations)
    pairs = _top_pairs(np.abs(first - second)[: max(n_top, 2), : max(n_top, 2)])
    marks = np.array([name * (name in marked) for names in _samples(study, outcome) for name in names])
    shown = (np.arange(len(marks)) % -(-len(marks) // MOST_POINTS) == 0) | (marks != "")
    in_cases, in_controls = (matrix.astype(np.float32) for matrix in correlations)
    return FigureData(
        row, *histogram, ranks, cases - controls, in_cases, in_controls,
        pairs, np.vstack(groups)[shown][:, pairs], (np.arange(len(marks)) < len(groups[0]))[shown], marks[shown],
        *_profile(study, outcome, genes[:n_top], ranking.loading[:n_top]),
    )  # fmt: skip


def _top_pairs(shifts: np.ndarray) -> np.ndarray:
    """Those that change most, with no gene in more than two."""
    left, right = np.triu_indices(len(shifts), 1)
    pairs: list[tuple[int, int]] = []
    for pair in np.argsort(-shifts[left, right], kind="stable"):
        genes = (left[pair], right[pair])
        if len(pairs) < PAIRS and all(sum(gene in taken for taken in pairs) < 2 for gene in genes):
            pairs.append(genes)
    return np.array(pairs)


def _profile(study: Study, outcome: Outcome, genes: np.ndarray, loading: np.ndarray) -> list[np.ndarray]:
    """For designs beyond two groups: the place, the series and the top genes' mean correlation of each point."""
    comparison = study.comparisons[0]
    points: list[tuple[object, str, np.ndarray]] = []
    if study.trait is not None:
        order, width = np.argsort(study.trait, kind="stable"), max(4, len(study.trait) // 3)
        windows = (
            order[first : first + width]
            for first in np.unique(np.linspace(0, len(order) - width, TRAIT_WINDOWS).astype(int))
        )
        points = [(np.median(study.trait[window]), "", window) for window in windows]
    for contrast in comparison.contrasts * (study.trait is None and outcome.contrast.kind is not None):
        rows, is_case = comparison.samples_of(contrast), comparison.design_of(contrast).is_case
        if contrast.kind == "level":
            points += [(contrast.name, name, rows[group]) for name, group in zip(contrast.names, (is_case, ~is_case))]
        else:
            points.append((contrast.names[0], "", rows[is_case]))
    if not points or len(genes) < 2:
        return []
    relation = outcome.setting.relation
    matrices = (correlation_matrix(study.values[np.ix_(rows, genes)], relation.estimator) for _, _, rows in points)
    values = [pattern_effect(matrix, 0 * matrix, loading, relation.beta is not None) for matrix in matrices]
    return [np.array([point[0] for point in points]), np.array([point[1] for point in points]), np.array(values)]
