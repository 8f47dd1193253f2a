"""From null statistics to p-values: single, sequential, combined over settings, and adjusted over modules."""

from dataclasses import dataclass

import numpy as np
from scipy import special

# Statistics this close, relatively, are the same number reached by different rounding.
TIE = 1e-9


def exceeds(null: np.ndarray, observed: np.ndarray | float) -> np.ndarray:
    """Ties count. A statistic of exactly 0 means that the groups are identical, and everything exceeds it."""
    return (null >= observed - TIE * np.abs(observed)) | (observed == 0)


def stopping_point(null: np.ndarray, observed: float, stop_after: int | None) -> int | None:
    """The number of permutations that bring the exceedances to `stop_after`, if they get there."""
    if stop_after is None:
        return None
    hits = np.flatnonzero(exceeds(null, observed))
    return int(hits[stop_after - 1]) + 1 if len(hits) >= stop_after else None


@dataclass(frozen=True)
class PValue:
    permutations: int
    exceedances: int
    value: float
    low: float
    high: float
    kind: str


def p_value(null: np.ndarray, observed: float, stop_after: int | None = None, exact: bool = False) -> PValue:
    """With a 95% Clopper-Pearson interval for the p-value that endless permutations would give."""
    stop = stopping_point(null, observed, stop_after)
    count = stop or len(null)
    hits = int(exceeds(null[:count], observed).sum())
    value = hits / count if stop else (1 + hits) / (1 + count)  # Besag and Clifford (1991) when stopped
    if exact:
        return PValue(count, hits, value, value, value, "exact")
    low = special.betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
    # A stopped run always ends on an exceedance, so that one is no evidence for a higher rate.
    high = special.betaincinv(hits + (not stop), count - hits, 0.975) if hits < count else 1.0
    return PValue(count, hits, value, float(low), float(high), "sequential" if stop else "monte-carlo")


def combined_ranks(null: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """For the observed labels (first) and each permutation, how many have as small a minimum p over the settings."""
    statistics = np.vstack([observed, null])
    best = np.full(len(statistics), len(statistics))
    for column in statistics.T:
        if column[0] != 0:
            best = np.minimum(best, len(column) - np.searchsorted(np.sort(column), column - TIE * np.abs(column)))
    return np.searchsorted(np.sort(best), best, side="right")


def combined_p_value(null: np.ndarray, observed: np.ndarray, stop_after: int | None = None) -> float:
    """A module stops when all its settings have; the minimum p is calibrated on the permutations up to there."""
    stops = [stopping_point(column, value, stop_after) for column, value in zip(null.T, observed)]
    if None in stops:
        return float(combined_ranks(null, observed)[0] / (len(null) + 1))
    count = max(stop or 0 for stop in stops)
    return float((combined_ranks(null[:count], observed)[0] - 1) / count)


def westfall_young(nulls: list[np.ndarray], observed: list[np.ndarray]) -> np.ndarray:
    """Step-down minimum p over modules that share their permutations."""
    order = np.argsort([combined_ranks(null, value)[0] for null, value in zip(nulls, observed)], kind="stable")
    adjusted = np.empty(len(order))
    smallest = np.full(len(nulls[0]) + 1, len(nulls[0]) + 1)
    for module in order[::-1]:
        ranks = combined_ranks(nulls[module], observed[module])  # Recomputed, to hold one module's ranks at a time.
        smallest = np.minimum(smallest, ranks)
        adjusted[module] = np.mean(smallest <= ranks[0])
    adjusted[order] = np.maximum.accumulate(adjusted[order])
    return adjusted


def holm(p_values: np.ndarray) -> np.ndarray:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def benjamini_hochberg(p_values: np.ndarray) -> np.ndarray:
    if len(p_values) < 2:
        return p_values
    from scipy.stats import false_discovery_control  # Slow to import, and a single test does not need it.

    return false_discovery_control(p_values)


def welch_p_values(cases: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Two-sided Welch t-test of each gene's mean."""
    first, second = (group.var(axis=0, ddof=1) / len(group) for group in (cases, controls))
    share = first / (first + second)
    freedom = 1 / (share**2 / (len(cases) - 1) + (1 - share) ** 2 / (len(controls) - 1))
    return 2 * special.stdtr(freedom, -np.abs(cases.mean(axis=0) - controls.mean(axis=0)) / np.sqrt(first + second))


def z_score(null: np.ndarray, observed: float) -> float:
    """How many of the null's standard deviations the statistic lies above its mean. It orders equal p-values."""
    spread = null.std()
    return float((observed - null.mean()) / spread) if spread > TIE * np.abs(null).max() else np.nan
