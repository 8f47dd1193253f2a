"""Each gene's mean and spread in the two groups of many labellings, from one product with the pooled samples."""

import math
from typing import NamedTuple

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.layout import CASES, CONTROLS
from sled_cli.engine.moment_scores import CONSTANT_SHARE

# Below this share of a gene's pooled variance, float32 loses too many digits in finding its variance in a group.
FRAGILE_SHARE = 0.02


class Moments(NamedTuple):
    """A group's centred values times `scales` have the relation as their cross product."""

    masks: np.ndarray  # by member, group and sample: whether it is in the group
    offsets: np.ndarray  # by member, group and gene: the mean, times the root of the group's size
    scales: np.ndarray  # by member, group and gene
    lengths: np.ndarray  # by member and gene: of its centred and scaled samples, over both groups
    fragile: np.ndarray  # by member: whether float32 is too coarse for it

    def of_members(self, members: slice) -> "Moments":
        return Moments(*(array[members] for array in self))


def smaller_group(labels: np.ndarray) -> int:
    """Over all the labellings. The larger group's sums are the total less the smaller's, which then loses no digits."""
    return CONTROLS if labels.mean() > 0.5 else CASES


def group_moments(powers: np.ndarray, total_squares: np.ndarray, labels: np.ndarray, is_covariance: bool) -> Moments:
    """In the type of `powers`, which has a row for each sample: its centred values, and then their squares.

    `total_squares` is each gene's sum of squares over all samples. In float32, a gene that may be constant in a group
    counts as fragile, and float64 then decides.
    """
    labels = np.ascontiguousarray(labels)  # Another layout would be another kernel to compile.
    count = len(labels)
    n_genes = len(total_squares)
    masks = np.stack([labels, ~labels], axis=1)
    smaller = smaller_group(labels)
    sums = masks[:, smaller].astype(powers.dtype) @ powers
    moments = Moments(
        masks=masks,
        offsets=np.empty((count, 2, n_genes), powers.dtype),
        scales=np.empty((count, 2, n_genes), powers.dtype),
        lengths=np.empty((count, n_genes)),
        fragile=np.zeros(count, bool),
    )
    _fill_moments(sums, total_squares, masks.sum(axis=2), smaller, is_covariance, moments)
    return moments


@kernel
def _fill_moments(
    sums: np.ndarray, total_squares: np.ndarray, sizes: np.ndarray, smaller: int, is_covariance: bool, moments: Moments
) -> None:
    """A member's row of `sums` holds each gene's sum, and then each gene's sum of squares, in the group `smaller`.

    `sizes` is by member and group. A gene's *scatter* is its sum of squares about the group's mean.
    """
    n_genes = len(total_squares)
    is_single = sums.itemsize == 4
    scatters = np.empty(n_genes)
    moments.lengths[:] = 0
    for member in range(len(sums)):
        offsets = moments.offsets[member]
        scales = moments.scales[member]
        lengths = moments.lengths[member]
        # For correlation each gene has pooled variance 1, so the sum of squares to expect is the number of samples.
        rounding = CONSTANT_SHARE * (sizes[member, CASES] + sizes[member, CONTROLS])
        for group in range(2):
            size = sizes[member, group]
            # The samples are centred, so the larger group's sum is minus the smaller's.
            sum_to_offset = (1 if group == smaller else -1) / math.sqrt(size)
            for gene in range(n_genes):
                offset = sums[member, gene] * sum_to_offset
                offsets[group, gene] = offset
                smaller_squares = sums[member, n_genes + gene]
                squares = smaller_squares if group == smaller else total_squares[gene] - smaller_squares
                scatters[gene] = squares - offset * offset

            n_fragile_genes = 0
            for gene in range(n_genes):
                scatter = scatters[gene]
                if is_covariance:
                    squared_scale = 1 / (size - 1)
                elif scatter > rounding:
                    squared_scale = 1 / scatter
                else:
                    squared_scale = 0.0
                scales[group, gene] = math.sqrt(squared_scale)
                lengths[gene] += abs(scatter) * squared_scale
                # Counted without a branch, so that the loop vectorises.
                may_vary = is_single | (scatter > rounding)
                n_fragile_genes += (scatter < FRAGILE_SHARE * size) & may_vary

            if is_covariance:
                # No gene is scaled up, so digits are lost only if a sum of squares between the groups dwarfs every
                # scatter within this one.
                between = largest_scatter = 0.0
                for gene in range(n_genes):
                    between = max(between, offsets[group, gene] * offsets[group, gene])
                    largest_scatter = max(largest_scatter, scatters[gene])
                between *= 1 + size / sizes[member, 1 - group]
                moments.fragile[member] |= FRAGILE_SHARE * between > largest_scatter
            else:
                moments.fragile[member] |= n_fragile_genes > 0
        for gene in range(n_genes):
            lengths[gene] = math.sqrt(lengths[gene])
