"""Evens the sizes of the units that trade labels.

A group with more samples of each subject has a larger share of its variation within subjects, and fewer independent
samples than its size suggests. `in_level` is a mask of the design's samples: those of one level of --by, or all.
"""

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.preparation import imbalance


def imbalance_p_value(design: Design, in_level: np.ndarray, labellings: np.ndarray) -> float:
    """Whether the groups' units differ in the mean or the spread of their sizes.

    Subjects in several groups are judged apart from the others, or the two kinds could lean opposite ways unseen.
    """
    is_shared = design.is_shared
    sizes = _unit_sizes(design, in_level)[design.unit_of_sample]
    # Over a group's samples, 1 sums to the total of its units' sizes, and `sizes` to the total of their squares.
    features = []
    for is_of_kind in (is_shared, ~is_shared):
        features.append(np.where(is_of_kind, 1.0, 0))
        features.append(np.where(is_of_kind, sizes, 0))
    return imbalance.imbalance_p_value(np.column_stack(features)[in_level], labellings[:, in_level])


def surplus(design: Design, in_level: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A mask of samples to leave out, so that in each exchange set every group's units have the same sizes."""
    sizes = _unit_sizes(design, in_level)
    kept_sizes = sizes.copy()
    for units in design.exchange_sets:
        present = units[sizes[units] > 0]
        kept_sizes[present] = imbalance.matched_amounts(sizes[present], design.unit_labels[present], rng)

    is_surplus = np.zeros(len(in_level), bool)
    for unit in np.flatnonzero(kept_sizes < sizes):
        samples = np.flatnonzero(in_level & (design.unit_of_sample == unit))
        is_surplus[_in_order_of_keeping(samples, design, rng)[kept_sizes[unit] :]] = True
    return is_surplus


def _in_order_of_keeping(samples: np.ndarray, design: Design, rng: np.random.Generator) -> np.ndarray:
    """At random, but one of each stratum first: a unit that left a stratum would lose its partners in the exchange."""
    shuffled = rng.permutation(samples)
    _, first_of_each = np.unique(design.stratum_of_sample[shuffled], return_index=True)
    return np.concatenate([shuffled[first_of_each], np.delete(shuffled, first_of_each)])


def _unit_sizes(design: Design, in_level: np.ndarray) -> np.ndarray:
    return np.bincount(design.unit_of_sample[in_level], minlength=len(design.unit_labels))
