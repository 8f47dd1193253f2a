"""A quantity as two groups: its outer thirds, once each gene's trend along it is removed.

`trait` has a number for each sample, and `groups` a mask of the samples for each third.
"""

import numpy as np
from scipy import special

LOW = 0
HIGH = 1
MIDDLE = 2
# Each term of the trend takes a degree of freedom from its third, so a small third gets fewer.
SAMPLES_PER_TERM = 10
# The fit of the trend in spread takes this many steps, and none so long that it could overshoot far.
SCORING_STEPS = 8
LONGEST_STEP = 0.5


def thirds(trait: np.ndarray, least: int) -> np.ndarray | None:
    """LOW, MIDDLE or HIGH for each sample, cut as near the thirds as ties allow.

    Each part has `least` samples, or is an empty middle. None if no cut gives that.
    """
    n_samples = len(trait)
    levels, counts = np.unique(trait, return_counts=True)
    n_below = counts.cumsum()[:-1]  # Cut number k lies just above levels[k].
    cuts = _cuts_near_the_thirds(n_below, n_samples, least)
    if not len(cuts):
        return None

    def is_allowed(low: int, high: int) -> bool:
        return low == high or n_below[high] - n_below[low] >= least

    def distance_from_thirds(pair: tuple[int, int]) -> float:
        low, high = pair
        return abs(n_below[low] - n_samples / 3) + abs(n_below[high] - 2 * n_samples / 3)

    pairs = [(low, high) for low in cuts for high in cuts if is_allowed(low, high)]
    low, high = min(pairs, key=distance_from_thirds)
    parts = np.full(n_samples, MIDDLE)
    parts[trait <= levels[low]] = LOW
    parts[trait > levels[high]] = HIGH
    return parts


def _cuts_near_the_thirds(n_below: np.ndarray, n_samples: int, least: int) -> np.ndarray:
    """Those that leave `least` samples on both sides. Making room for a middle moves a cut by under `least` places
    either way, so no more need be tried."""
    usable = np.flatnonzero((n_below >= least) & (n_samples - n_below >= least))

    def nearest(share: float) -> np.ndarray:
        distances = np.abs(n_below[usable] - share * n_samples)
        return usable[np.argsort(distances, kind="stable")[: 2 * least]]

    return np.union1d(nearest(1 / 3), nearest(2 / 3))


def trend_terms(trait: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Covariates, as samples by terms: for each third, the trait itself and a parabola in its normal score.

    A trend that was left in would pass for co-expression, since all genes would share its shape.
    """
    scores = _normal_scores(trait)
    shapes = (trait, scores, scores**2)
    terms = []
    for group in groups:
        indicator = group.astype(float)
        n_affordable = max(1, group.sum() // SAMPLES_PER_TERM)
        n_estimable = len(set(trait[group])) - 1
        for shape in shapes[: min(n_affordable, n_estimable)]:
            standardised = (shape - shape[group].mean()) / (shape[group].std() or 1)
            terms.append(indicator * standardised)
    if not terms:
        return np.empty((len(trait), 0))
    return np.column_stack(terms)


def without_spread_trend(values: np.ndarray, trait: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """A copy in which the deviations from each third's mean no longer grow or shrink along the trait.

    Each gene's log variance is fitted as a line in the trait's normal score, by Fisher scoring.
    """
    means = np.zeros(values.shape)
    for group in groups:
        means[group] = values[group].mean(axis=0)
    scores = _normal_scores(trait)[:, None]
    squares = (values - means) ** 2
    slopes = np.zeros(values.shape[1])
    for _ in range(SCORING_STEPS):
        levelled = squares * np.exp(-scores * slopes)
        step = (scores * levelled).mean(axis=0) / levelled.mean(axis=0)
        slopes += np.clip(step, -LONGEST_STEP, LONGEST_STEP)
    return means + (values - means) * np.exp(-scores * slopes / 2)


def _normal_scores(trait: np.ndarray) -> np.ndarray:
    """Standardised. Tied samples share the score of their middle rank."""
    ordered = np.sort(trait)
    n_below = np.searchsorted(ordered, trait, "left")
    n_not_above = np.searchsorted(ordered, trait, "right")
    scores = special.ndtri((n_below + n_not_above) / (2 * len(trait)))
    return (scores - scores.mean()) / scores.std()
