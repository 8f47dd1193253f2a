"""How large a change among donors is, and how it is shared among them."""

import numpy as np

from sled_cli.stats.cells.donors import Donors, mean_squares
from sled_cli.stats.cells.ties import without_diagonal
from sled_cli.stats.description.effect_sizes import (
    PAIRS_FOR_INTERVALS,
    EffectSizes,
    Intervals,
    beyond_noise,
    intervals_from,
    resampling_weights,
    some_pairs,
)
from sled_cli.stats.description.influence import LEFT_WITHOUT_THEM, SMALLEST_GROUP, Influence, most_to_remove
from sled_cli.stats.preparation.levelling import TINY
from sled_cli.stats.streams import Stream, generator


def rms_change_of_donors(donors: Donors) -> float:
    return beyond_noise(_raw_change(donors), donors.noise())


def _raw_change(donors: Donors) -> float:
    cases, controls = donors.true_matrices
    return float(np.sqrt(mean_squares((cases - controls)[None])[0]))


def intervals_of_donors(sizes: EffectSizes, donors: Donors, seed: int) -> Intervals:
    """From resamples of the people. One in both groups is drawn with all their samples."""
    rng = generator(seed, Stream.EFFECT_SIZES)
    design = donors.design
    firsts, seconds = some_pairs(donors.n_genes, PAIRS_FOR_INTERVALS, rng)
    _, people = np.unique(design.subject_of_sample, return_inverse=True)
    has_cases = np.bincount(people, design.is_case) > 0
    has_controls = np.bincount(people, ~design.is_case) > 0
    times_drawn = resampling_weights(has_cases + 2 * has_controls, rng)[:, people]

    observed = []
    resampled = []
    for group, members in zip(donors.true_groups, (design.is_case, ~design.is_case)):
        weights = times_drawn[:, members] * group.shares
        observed.append(group.matrix[None, firsts, seconds])
        resampled.append(weights @ group.matrices[:, firsts, seconds] / weights.sum(axis=1, keepdims=True))
    return intervals_from(sizes, observed, resampled, _raw_change(donors), donors.noise(), design.fewest_units)


def strengths_of(donors: Donors) -> np.ndarray:
    """Each donor's mean correlation, with every pair weighted and signed by its correlation in the other donors.

    Unlike a mean |r|, that is no higher for a donor with few cells.
    """
    total = donors.pooled * donors.weights.sum()
    strengths = []
    for matrix, weight in zip(donors.matrices, donors.weights):
        in_others = without_diagonal(total - weight * matrix)
        strengths.append((matrix * in_others).sum() / max(np.abs(in_others).sum(), TINY))
    return np.array(strengths)


def carrying_donors(donors: Donors, places: np.ndarray, loading: np.ndarray) -> Influence | None:
    """As `carriers` of description/influence.py. `loading` has an entry for each of these places among the genes."""
    pair_weights = np.triu(np.outer(loading, loading), 1)
    among_genes = [group.matrices[:, places[:, None], places] for group in donors.true_groups]
    effects = [np.tensordot(matrices, pair_weights) for matrices in among_genes]
    shares = [group.shares.copy() for group in donors.true_groups]

    def effect_without(donor: tuple[int, int] | None = None) -> float:
        weights = [of_group.copy() for of_group in shares]
        if donor:
            side, row = donor
            weights[side][row] = 0
        cases, controls = (np.average(values, weights=of_group) for values, of_group in zip(effects, weights))
        return float(cases - controls)

    whole_effect = effect_without()
    if whole_effect == 0:
        return None
    removed = []
    for _ in range(most_to_remove(effects)):
        large_enough = [side for side, of_group in enumerate(shares) if np.count_nonzero(of_group) > SMALLEST_GROUP]
        candidates = [(side, int(row)) for side in large_enough for row in np.flatnonzero(shares[side])]
        if not candidates:
            return None
        left, (side, row) = min((effect_without(donor) / whole_effect, donor) for donor in candidates)
        removed.append((side, row))
        if left <= LEFT_WITHOUT_THEM:
            return Influence(removed, left)
        shares[side][row] = 0
    return None
