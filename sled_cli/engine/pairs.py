"""Loops over the samples of two groups and over pairs of genes, for the statistics that compare whole matrices."""

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import larger, largest, load, magnitude, spread
from sled_cli.engine.layout import WIDTH

# Keeps a correlation of exactly 1, as between copies of a gene, from counting as an infinite change.
SLACK = 1e-3


def damped_shifts(r_cases: np.ndarray, r_controls: np.ndarray) -> np.ndarray:
    """The tanh of each pair's change in Fisher's z, damped by SLACK."""
    return (r_cases - r_controls) / (1 + SLACK - r_cases * r_controls)


def grouped(scores: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, int]:
    """Scores with each labelling's cases moved before the returned column, and its controls from there on.

    `scores` is by labelling, gene and sample, and `labels` by labelling and sample. Where group sizes vary, zeros fill
    the gaps.
    """
    n_cases = labels.sum(axis=1)
    split = int(n_cases.max())
    most_controls = labels.shape[1] - int(n_cases.min())
    places = np.where(labels, labels.cumsum(axis=1), split + (~labels).cumsum(axis=1)) - 1
    result = np.zeros((*scores.shape[:2], split + most_controls), scores.dtype)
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
    """Raise each member's shift to its largest tanh |atanh r1 - atanh r2|, which is |r1 - r2| / (1 - r1 r2).

    `cases` and `controls` hold correlations, by member, gene and partner.
    """
    real = cases.dtype.type
    n_pairs = cases.shape[1] * cases.shape[2]
    for member in range(len(shifts)):
        case_pairs = cases[member].ravel()
        control_pairs = controls[member].ravel()
        peaks = spread(real(shifts[member]))
        for pair in range(0, n_pairs, WIDTH):
            r1 = load(case_pairs, pair, n_pairs)
            r2 = load(control_pairs, pair, n_pairs)
            peaks = larger(peaks, magnitude(r1 - r2) / (spread(real(1 + SLACK)) - r1 * r2))
        shifts[member] = largest(peaks)
