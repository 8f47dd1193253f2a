"""Each gene's tie to its module, as in description/ties.py, from donors' matrices."""

import numpy as np
from scipy import special

from sled_cli.stats.cells.donors import LEAST_VARIANCE, DonorGroup, Donors
from sled_cli.stats.description.ties import Ties, chosen_ties, freedom_of

# Counting noise makes cells' correlations several times weaker than samples', so these bars are lower too.
REVERSED_TIE = -0.1
LEAST_CHANGE = 0.05


def ties_of_donors(donors: Donors) -> Ties:
    cases, controls = donors.true_groups
    design = donors.design
    crossed_in_cases = ties_in(cases.matrix, weighted_in=controls.matrix)
    crossed_in_controls = ties_in(controls.matrix, weighted_in=cases.matrix)
    p_values = np.maximum(
        _p_values_of_opposition(cases, controls, freedom_of(design.unit_of_sample[design.is_case], design)),
        _p_values_of_opposition(controls, cases, freedom_of(design.unit_of_sample[~design.is_case], design)),
    )
    p_values[np.maximum(crossed_in_cases, crossed_in_controls) >= REVERSED_TIE] = 1
    own = (_own_ties(cases), _own_ties(controls))
    return chosen_ties(own, (crossed_in_cases, crossed_in_controls), p_values)._replace(least_change=LEAST_CHANGE)


def ties_in(matrix: np.ndarray, weighted_in: np.ndarray) -> np.ndarray:
    """By gene, its correlation in `matrix` with the others' sum. Each has its correlation in the other as weight."""
    weights = without_diagonal(weighted_in)
    return (weights * matrix).sum(axis=1) / _spreads_of_sums(matrix, weights)


def without_diagonal(matrix: np.ndarray) -> np.ndarray:
    return matrix - np.diag(np.diag(matrix))


def _spreads_of_sums(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.sqrt(((weights @ matrix) * weights).sum(axis=1).clip(LEAST_VARIANCE))


def _own_ties(group: DonorGroup) -> np.ndarray:
    """With the group's own weights, less their noise. Otherwise even noise would seem tied."""
    weights = without_diagonal(group.matrix)
    noise = group.variance_of_mean(np.square(group.matrices - group.matrix).sum(axis=2))
    return (np.square(weights).sum(axis=1) - noise) / _spreads_of_sums(group.matrix, weights)


def _p_values_of_opposition(group: DonorGroup, other: DonorGroup, freedom: int) -> np.ndarray:
    """One-sided, by the t test over the group's donors: whether a gene's correlations oppose the other group's."""
    agreements = np.einsum("dij,ij->di", group.matrices, without_diagonal(other.matrix))
    means = group.shares @ agreements
    errors = np.sqrt(group.variance_of_mean(np.square(agreements - means)) + LEAST_VARIANCE)
    return special.stdtr(freedom, means / errors)
