"""From null statistics to p-values: single, sequential, combined over settings, and adjusted over modules."""

from dataclasses import dataclass

import numpy as np
from scipy import special

# Statistics this close, relatively, are the same number reached by different rounding.
TIE = 1e-9
# The ends of a 95% interval.
LOW_QUANTILE = 0.025
HIGH_QUANTILE = 0.975
BOUND = "bound"


@dataclass(frozen=True)
class PValue:
    """One test's p-value, with the counts behind it."""

    permutations: int  # those that count, which after a stop is fewer than were made
    exceedances: int
    value: float
    low: float  # with `high`, the 95% interval for the p-value that endless permutations would give
    high: float
    kind: str  # monte-carlo, sequential, bound or exact


def p_value(
    null: np.ndarray, observed: float, stop_after: int | None = None, exact: bool = False, is_cut: bool = False
) -> PValue:
    """`null` has a statistic for each permutation, in the order drawn, and is read up to its exceedance number
    `stop_after`. It is `exact` if it holds every relabelling but the observed one, and it `is_cut` if it was ended
    in the light of the results, before its stop or its planned length."""
    stop = stopping_point(null, observed, stop_after)
    stopped = stop is not None
    permutations = len(null) if stop is None else stop
    exceedances = int(exceeds(null[:permutations], observed).sum())
    if stopped:  # Besag and Clifford (1991)
        value = exceedances / permutations
        kind = "sequential"
    elif is_cut:
        value = _bound(exceedances, permutations, stop_after)
        kind = BOUND
    else:
        value = (1 + exceedances) / (1 + permutations)
        kind = "monte-carlo"
    if exact:
        return PValue(permutations, exceedances, value, low=value, high=value, kind="exact")
    low, high = _clopper_pearson(exceedances, permutations, stopped)
    return PValue(permutations, exceedances, value, low, high, kind)


def _bound(exceedances: int, permutations: int, stop_after: int | None, n_tests: int = 1) -> float:
    """The most that the p-value could end at, so it is valid whenever the tests are cut short (Fischer, Barry and
    Ramdas). `exceedances` are those of the test that has fewest."""
    assert stop_after is not None
    earliest_stop = permutations + stop_after - exceedances
    return min(most_exceedances(stop_after, n_tests) / earliest_stop, 1.0)


def most_exceedances(stop_after: int, n_tests: int) -> int:
    """The most that a module's combined p-value can count when it stops.

    In their best test, the observed labels then have rank `stop_after` + 1. So each test has at most that many
    labellings which rank as well, and one of them all is the observed one.
    """
    return n_tests * (stop_after + 1) - 1


def fewest_exceedances(null: np.ndarray, observed: np.ndarray) -> int:
    """Those of the best test. `null` is permutations by tests."""
    return int(exceeds(null, observed).sum(axis=0).min())


def exceeds(null: np.ndarray, observed: np.ndarray | float) -> np.ndarray:
    """Ties count. A statistic of exactly 0 means that the groups are identical, and everything exceeds it."""
    return (null >= _lowest_tie(observed)) | (observed == 0)


def _lowest_tie(statistics: np.ndarray | float) -> np.ndarray:
    return statistics - TIE * np.abs(statistics)


def stopping_point(null: np.ndarray, observed: float, stop_after: int | None) -> int | None:
    """The number of permutations that bring the exceedances to `stop_after`, if they get there."""
    if stop_after is None:
        return None
    exceeding = np.flatnonzero(exceeds(null, observed))
    if len(exceeding) < stop_after:
        return None
    return int(exceeding[stop_after - 1]) + 1


def _clopper_pearson(exceedances: int, permutations: int, stopped: bool) -> tuple[float, float]:
    others = permutations - exceedances
    # A stopped run always ends on an exceedance, so that one is no evidence for a higher rate.
    evidence = exceedances - 1 if stopped else exceedances
    low = special.betaincinv(exceedances, others + 1, LOW_QUANTILE) if exceedances else 0.0
    high = special.betaincinv(evidence + 1, others, HIGH_QUANTILE) if others else 1.0
    return float(low), float(high)


def combined_p_value(
    null: np.ndarray, observed: np.ndarray, stop_after: int | None = None, is_cut: bool = False
) -> float:
    """The smallest p-value over the settings, judged against the same minimum in every permutation.

    `null` is permutations by settings. A module stops when all its settings have, and uses the permutations up to
    there.
    """
    points = [stopping_point(column, value, stop_after) for column, value in zip(null.T, observed)]
    stops = [point for point in points if point is not None]
    if len(stops) == len(points):
        permutations = max(stops)
        exceedances = _combined_ranks(null[:permutations], observed)[0] - 1
        return float(exceedances / permutations)
    if is_cut:
        return _bound(fewest_exceedances(null, observed), len(null), stop_after, n_tests=len(observed))
    return int(_combined_ranks(null, observed)[0]) / (1 + len(null))


def _combined_ranks(null: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """For the observed labels (first) and each permutation, how many have as small a minimum p over the settings.

    Each setting has a best labelling of its own, so equal minima are common, and the largest z-score decides among
    them. The observed labels are treated as any others are, which keeps the p-value valid.
    """
    statistics = np.vstack([observed, null])
    n_labellings = len(statistics)
    best_ranks = np.full(n_labellings, n_labellings)
    # No z-score among n values lies this far from 0.
    z_limit = np.sqrt(n_labellings)
    best_z_scores = np.full(n_labellings, -z_limit)
    for column in statistics.T:
        if column[0] == 0:  # Identical groups, whose p-value is 1.
            continue
        ranks = _ranks_from_the_top(column)
        best_ranks = np.minimum(best_ranks, ranks)
        best_z_scores = np.maximum(best_z_scores, _z_scores_at(ranks, column))
    # The z-score moves a labelling by under a quarter of a rank, so it orders only those whose ranks are equal.
    places = best_ranks - best_z_scores / (4 * z_limit)
    return np.searchsorted(np.sort(places), places + TIE, side="right")


def _z_scores_at(ranks: np.ndarray, statistics: np.ndarray) -> np.ndarray:
    """Read off by rank, so that statistics which tie get one z-score."""
    largest_first = np.sort(statistics)[::-1]
    spread = statistics.std()
    if spread <= TIE * np.abs(statistics).max():
        return np.zeros(len(ranks))
    return (largest_first[ranks - 1] - statistics.mean()) / spread


def _ranks_from_the_top(statistics: np.ndarray) -> np.ndarray:
    """For each, how many are as large, itself included."""
    return len(statistics) - np.searchsorted(np.sort(statistics), _lowest_tie(statistics))


def westfall_young(nulls: list[np.ndarray], observed: list[np.ndarray]) -> np.ndarray:
    """Step-down minimum p over modules that share their permutations. Each has a null of permutations by settings."""
    observed_ranks = [_combined_ranks(null, statistics)[0] for null, statistics in zip(nulls, observed)]
    best_first = np.argsort(observed_ranks, kind="stable")
    n_labellings = 1 + len(nulls[0])
    adjusted = np.empty(len(nulls))
    # For each labelling, its best rank in this module and all weaker ones.
    best_ranks = np.full(n_labellings, n_labellings)
    for module in best_first[::-1]:
        ranks = _combined_ranks(nulls[module], observed[module])  # Recomputed, to hold one module's ranks at a time.
        best_ranks = np.minimum(best_ranks, ranks)
        adjusted[module] = np.mean(best_ranks <= ranks[0])
    adjusted[best_first] = np.maximum.accumulate(adjusted[best_first])
    return adjusted


def holm(p_values: np.ndarray) -> np.ndarray:
    """Family-wise p-values, in the order given, for tests that need not share their permutations."""
    best_first = np.argsort(p_values, kind="stable")
    tests_left = np.arange(len(p_values), 0, -1)
    adjusted = np.empty(len(p_values))
    adjusted[best_first] = np.maximum.accumulate(p_values[best_first] * tests_left)
    return np.minimum(adjusted, 1)


def benjamini_hochberg(p_values: np.ndarray) -> np.ndarray:
    """Q-values, in the order given. SciPy's module for them takes half a second to import."""
    order = np.argsort(p_values)
    ranks = np.arange(1, len(order) + 1)
    scaled = p_values[order] * (len(order) / ranks)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q_values


def welch_p_values(cases: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Two-sided Welch t-test of each gene's mean. NaN for one that varies in neither group."""
    variance_of_case_mean = cases.var(axis=0, ddof=1) / len(cases)
    variance_of_control_mean = controls.var(axis=0, ddof=1) / len(controls)
    variance = variance_of_case_mean + variance_of_control_mean
    variance[variance == 0] = np.nan
    t = (cases.mean(axis=0) - controls.mean(axis=0)) / np.sqrt(variance)
    case_share = variance_of_case_mean / variance
    freedom = 1 / (case_share**2 / (len(cases) - 1) + (1 - case_share) ** 2 / (len(controls) - 1))
    return 2 * special.stdtr(freedom, -np.abs(t))


def z_score(null: np.ndarray, observed: float) -> float:
    """How many of the null's standard deviations the statistic lies above its mean. It orders equal p-values.

    NaN if the null varies only by rounding.
    """
    spread = null.std()
    if spread > TIE * np.abs(null).max():
        return float((observed - null.mean()) / spread)
    return np.nan
