"""Loops over the samples of two groups and over pairs of genes, for the statistics that compare whole matrices."""

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import larger, largest, load, magnitude, spread
from sled_cli.engine.layout import WIDTH, aligned, padded_length

# Keeps a correlation of exactly 1, as between copies of a gene, from counting as an infinite change.
SLACK = 1e-3


def damped_shifts(r_cases: np.ndarray, r_controls: np.ndarray) -> np.ndarray:
    """The tanh of each pair's change in Fisher's z, damped by SLACK."""
    return (r_cases - r_controls) / (1 + SLACK - r_cases * r_controls)


def grouped(scores: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cases' scores and the controls', each by labelling, sample and gene, with zeros up to whole lanes of genes.

    `scores` is by labelling, gene and sample, and `labels` by labelling and sample. Where group sizes vary, the
    smaller groups end in samples of zeros.
    """
    return _of_group(scores, labels), _of_group(scores, ~labels)


def _of_group(scores: np.ndarray, in_group: np.ndarray) -> np.ndarray:
    n_labellings, n_genes, _ = scores.shape
    result = aligned((n_labellings, in_group.sum(axis=1).max(), padded_length(n_genes)), scores.dtype)
    result[:] = 0
    _copy_samples(np.ascontiguousarray(scores), np.ascontiguousarray(in_group), result)
    return result


@kernel
def _copy_samples(scores: np.ndarray, in_group: np.ndarray, result: np.ndarray) -> None:
    samples = np.empty(in_group.shape[1], np.uint64)
    for member in range(len(scores)):
        size = 0
        for sample in range(len(samples)):  # Without a branch: each is written, and only one of the group is kept.
            samples[size] = sample
            size += in_group[member, sample]
        for gene in range(np.uint64(scores.shape[1])):
            for row in range(np.uint64(size)):
                result[member, row, gene] = scores[member, gene, samples[row]]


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
