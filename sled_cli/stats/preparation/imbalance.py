"""Whether the groups were measured differently, and how much each must give up to be measured alike."""

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import TIE, exceeds

# Groups are evened at this p-value or less. Above it, their imbalance is like that of the relabelled groups, so the
# null allows for it. It is lenient, since evening a small imbalance costs little.
UNEVEN = 0.1
# A warning, which the user must act on, takes stronger evidence.
CLEARLY_UNEVEN = 0.01
RELABELLINGS = 199


def labellings_of(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The true labels and then random ones, by labelling and sample."""
    return np.vstack([design.labels, design.shuffle(rng, RELABELLINGS)])


def imbalance_p_value(features: np.ndarray, labellings: np.ndarray) -> float:
    """Of the largest z-score of any group's sum of any feature. `features` is samples by features."""
    largest = np.zeros(len(labellings))
    rounding = TIE * np.abs(features).sum(axis=0)
    for label in np.unique(labellings[0]):
        sums = (labellings == label) @ features
        spreads = sums.std(axis=0)
        varies = spreads > rounding
        z_scores = (sums - sums.mean(axis=0))[:, varies] / spreads[varies]
        largest = np.maximum(largest, np.abs(z_scores).max(axis=1, initial=0))
    return float(exceeds(largest, largest[0]).mean())


def matched_within(sets: np.ndarray, amounts: np.ndarray, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`matched_amounts` among those that have the same code in `sets`."""
    matched = amounts.copy()
    for code in np.unique(sets):
        inside = sets == code
        matched[inside] = matched_amounts(amounts[inside], labels[inside], rng)
    return matched


def matched_amounts(amounts: np.ndarray, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Lowers each amount to the least that any group has at the same quantile. Equal amounts rank at random."""
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    ladders = [np.sort(amounts[group]) for group in groups]
    matched = amounts.copy()
    for group in groups:
        smallest_first = group[np.lexsort((rng.random(len(group)), amounts[group]))]
        quantiles = (np.arange(len(group)) + 0.5) / len(group)
        at_quantiles = [ladder[(quantiles * len(ladder)).astype(int)] for ladder in ladders]
        matched[smallest_first] = np.min(at_quantiles, axis=0)
    return matched
