"""What happened to the correlations among a finding's genes."""

from typing import NamedTuple

import numpy as np

from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.description.leverage import Ranking

MOST_GENES = 200
# A correlation is reversed only if it is at least this far from 0 in both groups.
CLEAR_CORRELATION = 0.2
# One word describes a finding if the pairs that it fits make up this share of the change, and include the top pair.
CLEAR_SHARE = 2 / 3
WORDS = ("stronger", "weaker", "reversed")


class Change(NamedTuple):
    effect_size: float
    word: str | None = None  # of the cases, against the controls
    pair: tuple[int, int] | None = None
    correlations: tuple[float, float] | None = None  # of that pair: cases, controls


def top_genes(loading: np.ndarray, most: int = MOST_GENES) -> np.ndarray:
    ranking = Ranking(loading)
    return ranking.order[: min(ranking.n_selected, most)]


def pattern_effect(cases: np.ndarray, controls: np.ndarray, loading: np.ndarray, unsigned: bool) -> float:
    """The mean difference of two correlation matrices, with each pair weighted and signed by its loadings' product.
    Adjacency knows no signs, so there it is the difference in |r|."""
    weights = np.triu(np.outer(loading, loading), 1)
    difference = np.abs(cases) - np.abs(controls) if unsigned else cases - controls
    return float((weights * difference).sum() / np.abs(weights).sum()) if weights.any() else np.nan


def change_among(cases: np.ndarray, controls: np.ndarray, loading: np.ndarray, unsigned: bool) -> Change:
    """Of the groups' correlation matrices for the genes of `loading`. The top pair is the one that changes most."""
    left, right = np.triu_indices(len(loading), 1)
    first, second = cases[left, right], controls[left, right]
    shifts = np.abs(np.abs(first) - np.abs(second) if unsigned else first - second)
    if not shifts.any():
        return Change(0.0 if len(shifts) else np.nan)
    flipped = (first * second < 0) & (np.minimum(np.abs(first), np.abs(second)) >= CLEAR_CORRELATION)
    kinds, top = np.where(flipped & (not unsigned), 2, np.abs(first) < np.abs(second)), int(shifts.argmax())
    weights = np.abs(loading[left] * loading[right]) * shifts
    # The top pair is shown beside the word, so it must bear the word out. From -0.2 to 0.8 is reversed, and stronger.
    fitting = (kinds[top], int(abs(first[top]) < abs(second[top])))
    word = next(
        (WORDS[kind] for kind in fitting if weights[kinds == kind].sum() >= CLEAR_SHARE * weights.sum()), "mixed"
    )
    effect = abs(pattern_effect(cases, controls, loading, unsigned))
    return Change(effect, word, (int(left[top]), int(right[top])), (float(first[top]), float(second[top])))


def describe_change(groups: list[np.ndarray], loading: np.ndarray | None, estimator: str, unsigned: bool) -> Change:
    """Without loadings, the effect size is the root mean square difference in r over all pairs."""
    if loading is None:
        return Change(root_mean_square(*(unit_scores(group, estimator) for group in groups)))
    genes = top_genes(loading)
    cases, controls = (scores.T @ scores for scores in (unit_scores(group[:, genes], estimator) for group in groups))
    change = change_among(cases, controls, loading[genes], unsigned)
    return change._replace(pair=change.pair and (int(genes[change.pair[0]]), int(genes[change.pair[1]])))


def root_mean_square(cases: np.ndarray, controls: np.ndarray) -> float:
    """Of r1 - r2 over the pairs, from the groups' scores, through the smaller of two Gram matrices."""
    n_genes = cases.shape[1]
    if n_genes <= len(cases) + len(controls):
        squares = np.sum((cases.T @ cases - controls.T @ controls) ** 2)
    else:
        squares = sum(np.sum((one @ one.T) ** 2) for one in (cases, controls)) - 2 * np.sum((cases @ controls.T) ** 2)
    return float(np.sqrt(max(squares, 0) / (n_genes * (n_genes - 1))))
