"""Loops over the samples of two groups and over pairs of genes, for the statistics that compare whole matrices."""

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import WIDTH, larger, largest, load, magnitude, spread

# Keeps a correlation of exactly 1, as between copies of a gene, from counting as an infinite change.
SLACK = 1e-3


def grouped(scores: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, int]:
    """Scores with each labelling's cases moved before the returned column, and its controls from there on. Where
    group sizes vary, zeros fill the gaps."""
    sizes = labels.sum(axis=1)
    split = int(sizes.max())
    places = np.where(labels, labels.cumsum(axis=1), split + (~labels).cumsum(axis=1)) - 1
    result = np.zeros((*scores.shape[:2], split + labels.shape[1] - int(sizes.min())), scores.dtype)
    _scatter(np.ascontiguousarray(scores), np.ascontiguousarray(places, np.uint32), result)
    return result, split


@kernel
def _scatter(scores: np.ndarray, places: np.ndarray, result: np.ndarray) -> None:
    for member in range(len(scores)):
        for gene in range(scores.shape[1]):
            for sample in range(places.shape[1]):
                result[member, gene, places[member, sample]] = scores[member, gene, sample]


@kernel
def raise_to_largest_shift(cases: np.ndarray, controls: np.ndarray, shifts: np.ndarray) -> None:
    """Raise each member's shift to its largest tanh |atanh r1 - atanh r2|, which needs neither function."""
    real, n = cases.dtype.type, cases.shape[1] * cases.shape[2]
    for member in range(len(shifts)):
        first, second, peaks = cases[member].ravel(), controls[member].ravel(), spread(real(shifts[member]))
        for pair in range(0, n, WIDTH):
            one, other = load(first, pair, n), load(second, pair, n)
            peaks = larger(peaks, magnitude(one - other) / (spread(real(1 + SLACK)) - one * other))
        shifts[member] = largest(peaks)
