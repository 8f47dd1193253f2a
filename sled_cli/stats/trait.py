"""A quantity as two groups: its outer thirds, once each gene's trend along it is removed."""

import numpy as np
from scipy import special

LOW, HIGH, MIDDLE = 0, 1, 2
SCORING_STEPS = 8


def thirds(trait: np.ndarray, least: int) -> np.ndarray | None:
    """Cut as near the thirds as ties allow. Each part has `least` samples, or is an empty middle; None if none can."""
    values, counts = np.unique(trait, return_counts=True)
    below, n = counts.cumsum()[:-1], len(trait)  # The samples under each possible cut.
    usable = np.flatnonzero((below >= least) & (n - below >= least))
    if not len(usable):
        return None
    near = [
        usable[np.argsort(np.abs(below[usable] - share * n), kind="stable")[: 2 * least]] for share in (1 / 3, 2 / 3)
    ]
    cuts = [
        (low, high)
        for low in np.union1d(*near)
        for high in np.union1d(*near)
        if below[high] - below[low] >= least or low == high
    ]
    low, high = min(cuts, key=lambda cut: abs(below[cut[0]] - n / 3) + abs(below[cut[1]] - 2 * n / 3))
    return np.where(trait <= values[low], LOW, np.where(trait > values[high], HIGH, MIDDLE))


def _shares(trait: np.ndarray) -> np.ndarray:
    ordered = np.sort(trait)
    return (np.searchsorted(ordered, trait) + np.searchsorted(ordered, trait, "right")) / (2 * len(trait))


def trend_terms(trait: np.ndarray) -> np.ndarray:
    """The trait, its rank and its normal score, which between them follow most smooth trends, however skewed it is."""
    terms = np.column_stack([trait, _shares(trait), special.ndtri(_shares(trait))])
    return (terms - terms.mean(axis=0)) / terms.std(axis=0)


def without_spread_trend(values: np.ndarray, trait: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Each gene's log variance is fitted as a line in the trait's normal score, by Fisher scoring."""
    means = np.zeros(values.shape)
    for group in groups:
        means[group] = values[group].mean(axis=0)
    score, squares = trend_terms(trait)[:, 2:], (values - means) ** 2
    slopes = np.zeros(values.shape[1])
    for _ in range(SCORING_STEPS):
        ratios = squares * np.exp(-score * slopes)
        slopes += np.clip((score * ratios).mean(axis=0) / ratios.mean(axis=0), -0.5, 0.5)
    return means + (values - means) * np.exp(-score * slopes / 2)
