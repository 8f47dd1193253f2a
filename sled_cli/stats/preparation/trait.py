"""A quantity as two groups: its outer thirds, once each gene's trend along it is removed."""

import numpy as np
from scipy import special

LOW, HIGH, MIDDLE = 0, 1, 2
SCORING_STEPS = 8
SAMPLES_PER_TERM = 10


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


def _normal_scores(trait: np.ndarray) -> np.ndarray:
    ordered = np.sort(trait)
    scores = special.ndtri(
        (np.searchsorted(ordered, trait) + np.searchsorted(ordered, trait, "right")) / (2 * len(trait))
    )
    return (scores - scores.mean()) / scores.std()


def trend_terms(trait: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """For each third, the trait itself and a parabola in its normal score. A trend that was left in would
    pass for co-expression, since all genes would share its shape."""
    scores, terms = _normal_scores(trait), [np.empty((len(trait), 0))]
    for group in groups:
        count = min(len(set(trait[group])) - 1, max(1, group.sum() // SAMPLES_PER_TERM))
        for term in (trait, scores, scores**2)[:count]:
            terms.append((group * (term - term[group].mean()) / (term[group].std() or 1))[:, None])
    return np.hstack(terms)


def without_spread_trend(values: np.ndarray, trait: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Each gene's log variance is fitted as a line in the trait's normal score, by Fisher scoring."""
    means = np.zeros(values.shape)
    for group in groups:
        means[group] = values[group].mean(axis=0)
    score, squares = _normal_scores(trait)[:, None], (values - means) ** 2
    slopes = np.zeros(values.shape[1])
    for _ in range(SCORING_STEPS):
        ratios = squares * np.exp(-score * slopes)
        slopes += np.clip((score * ratios).mean(axis=0) / ratios.mean(axis=0), -0.5, 0.5)
    return means + (values - means) * np.exp(-score * slopes / 2)
