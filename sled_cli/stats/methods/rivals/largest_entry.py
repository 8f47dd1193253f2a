"""A test of the single pair of genes whose covariance differs most."""

from collections.abc import Iterator, Sequence

import numpy as np

from sled_cli.engine.entries import raise_to_largest_entry
from sled_cli.stats.methods.formula import Formula
from sled_cli.stats.methods.method import Setting

STRIP_GENES = 64
WORK_BYTES = 2 << 20


def _strips(n_genes: int) -> Iterator[tuple[slice, slice]]:
    """Rows and columns that together cover a symmetric matrix's lower triangle."""
    for first in range(0, n_genes, STRIP_GENES):
        yield slice(first, first + STRIP_GENES), slice(0, first + STRIP_GENES)


def _pair_moments(group: np.ndarray, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
    """The sum of x*y and of (x*y)^2 for gene pairs, over a stack of centred groups."""
    left, right = group[..., rows].swapaxes(-1, -2), group[..., columns]
    return left @ right, left**2 @ right**2


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def largest_entry(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Cai, Liu and Xia (2013): the largest squared entry of D over its estimated variance."""
    values, result, sizes = standardised(values), np.empty(len(labels)), labels.sum(axis=1)
    most = max(1, WORK_BYTES // (8 * values.shape[1] * max(len(values), 4 * STRIP_GENES)))
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        for batch in np.array_split(members, -(-len(members) // most)):
            ordered = values[np.argsort(~labels[batch], axis=1, kind="stable")]
            cases, controls = (part - part.mean(axis=1, keepdims=True) for part in np.split(ordered, [size], axis=1))
            largest = np.zeros(len(batch))
            for strip in _strips(values.shape[1]):
                raise_to_largest_entry(
                    *_pair_moments(cases, *strip), size, *_pair_moments(controls, *strip), len(values) - size, largest
                )
            result[batch] = largest
    return result


class LargestEntry(Formula):
    title = "the largest standardised entry (Cai, Liu and Xia 2013)"
    compares = "covariance"

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return largest_entry(values, labels)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 2e-5 + n_genes**2 * (2e-9 + 6e-11 * n_samples)
