"""What happened to the correlations among a finding's genes.

Adjacency knows no signs, so for it everything here is `unsigned`: a change is one in |r|, and nothing is reversed.
"""

from typing import NamedTuple

import numpy as np

from sled_cli.stats.correlation import correlation_matrix, inner_product, unit_scores
from sled_cli.stats.description.leverage import Ranking

# A finding is described by at most so many of its genes, which bounds the matrices of their pairs.
MOST_GENES = 200
# A correlation is reversed only if it is at least this far from 0 in both groups.
CLEAR_CORRELATION = 0.2
# One word describes a finding if the pairs that it fits make up this share of the change, and include the top pair.
CLEAR_SHARE = 2 / 3


class Change(NamedTuple):
    """How much the correlations changed, and how. Only the size is given without a loading, a pair or a change."""

    effect_size: float
    word: str | None = None  # stronger, weaker, reversed or mixed: of the cases, against the controls
    pair: tuple[int, int] | None = None  # the two genes whose correlation changes most
    correlations: tuple[float, float] | None = None  # of that pair: cases, controls


class Links(NamedTuple):
    """Means over the pairs among some genes."""

    in_cases: float
    in_controls: float
    shift: float  # of the size of the difference
    shift_outside: float  # the same, over their pairs with the module's other genes
    shift_elsewhere: float  # and over the pairs among some of those


def links_of(genes: np.ndarray, groups: list[np.ndarray], estimator: str) -> Links:
    """`groups` holds a module's values in the cases and in the controls. `genes` are two or more of its columns."""
    cases, controls = (unit_scores(group, estimator) for group in groups)
    others = np.delete(np.arange(cases.shape[1]), genes)
    some_others = others[:: len(others) // MOST_GENES + 1]
    shown = np.concatenate([genes, some_others])
    in_cases = cases[:, shown].T @ cases[:, shown]
    in_controls = controls[:, shown].T @ controls[:, shown]
    shifts = np.abs(in_cases - in_controls)
    n_genes = len(genes)
    among = np.triu_indices(n_genes, 1)
    among_others = shifts[n_genes:, n_genes:][np.triu_indices(len(some_others), 1)]
    return Links(
        in_cases=float(in_cases[among].mean()),
        in_controls=float(in_controls[among].mean()),
        shift=float(shifts[among].mean()),
        shift_outside=float(shifts[:n_genes, n_genes:].mean()),
        shift_elsewhere=float(among_others.sum() / max(len(among_others), 1)),
    )


def describe_change(groups: list[np.ndarray], loading: np.ndarray | None, estimator: str, unsigned: bool) -> Change:
    """`groups` holds a module's values in the cases and in the controls, and `loading` has an entry for each gene.

    Without loadings, the effect size is the root mean square difference in r over all pairs.
    """
    cases, controls = groups
    if loading is None:
        return Change(root_mean_square(unit_scores(cases, estimator), unit_scores(controls, estimator)))
    genes = top_genes(loading)
    in_cases = correlation_matrix(cases[:, genes], estimator)
    in_controls = correlation_matrix(controls[:, genes], estimator)
    change = change_among(in_cases, in_controls, loading[genes], unsigned)
    if change.pair is None:
        return change
    first, second = change.pair
    return change._replace(pair=(int(genes[first]), int(genes[second])))


def top_genes(loading: np.ndarray, most: int = MOST_GENES) -> np.ndarray:
    """The numbers of the genes that describe a finding, by falling leverage. A gene with none is left out."""
    ranking = Ranking(loading)
    return ranking.order[: min(ranking.n_selected, most)]


def change_among(cases: np.ndarray, controls: np.ndarray, loading: np.ndarray, unsigned: bool) -> Change:
    """Of the groups' correlation matrices for the genes of `loading`. A single gene has an effect size of NaN."""
    if len(loading) < 2:
        return Change(np.nan)
    firsts, seconds = np.triu_indices(len(loading), 1)
    r_cases = cases[firsts, seconds]
    r_controls = controls[firsts, seconds]
    shifts = np.abs(_difference(r_cases, r_controls, unsigned))
    if not shifts.any():
        return Change(0.0)
    top = int(shifts.argmax())
    weights = np.abs(loading[firsts] * loading[seconds]) * shifts
    return Change(
        effect_size=abs(pattern_effect(cases, controls, loading, unsigned)),
        word=_word_for(r_cases, r_controls, weights, top, unsigned),
        pair=(int(firsts[top]), int(seconds[top])),
        correlations=(float(r_cases[top]), float(r_controls[top])),
    )


def _word_for(r_cases: np.ndarray, r_controls: np.ndarray, weights: np.ndarray, top: int, unsigned: bool) -> str:
    """The arrays are by pair. The `top` pair is shown beside the word, so it must bear the word out."""

    def dominate(pairs: np.ndarray) -> bool:
        return weights[pairs].sum() >= CLEAR_SHARE * weights.sum()

    is_weaker = np.abs(r_cases) < np.abs(r_controls)
    is_reversed = np.zeros(len(weights), bool)
    if not unsigned:
        is_clear = np.minimum(np.abs(r_cases), np.abs(r_controls)) >= CLEAR_CORRELATION
        is_reversed = is_clear & (r_cases * r_controls < 0)

    if is_reversed[top] and dominate(is_reversed):
        return "reversed"
    # A top pair that is reversed can bear out another word too: from -0.2 to 0.8 is also stronger.
    if is_weaker[top] and dominate(is_weaker & ~is_reversed):
        return "weaker"
    if not is_weaker[top] and dominate(~is_weaker & ~is_reversed):
        return "stronger"
    return "mixed"


def pattern_effect(cases: np.ndarray, controls: np.ndarray, loading: np.ndarray, unsigned: bool) -> float:
    """The mean difference of two correlation matrices, with each pair weighted and signed by its loadings' product.

    NaN if fewer than two genes have a loading.
    """
    weights = np.triu(np.outer(loading, loading), 1)
    if not weights.any():
        return np.nan
    difference = _difference(cases, controls, unsigned)
    return float((weights * difference).sum() / np.abs(weights).sum())


def _difference(cases: np.ndarray, controls: np.ndarray, unsigned: bool) -> np.ndarray:
    if unsigned:
        return np.abs(cases) - np.abs(controls)
    return cases - controls


def root_mean_square(cases: np.ndarray, controls: np.ndarray) -> float:
    """Of r1 - r2 over the pairs, from the groups' unit scores, through the smaller of two Gram matrices."""
    n_genes = cases.shape[1]
    if n_genes <= len(cases) + len(controls):
        squares = np.sum((cases.T @ cases - controls.T @ controls) ** 2)
    else:
        within_cases = inner_product(cases, cases)
        within_controls = inner_product(controls, controls)
        between = inner_product(cases, controls)
        squares = max(within_cases + within_controls - 2 * between, 0)  # Rounding could leave it below 0.
    return float(np.sqrt(squares / (n_genes * (n_genes - 1))))
