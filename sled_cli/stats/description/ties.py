"""Each gene's tie to its module, in each group, and whether that tie has reversed.

A tie is the gene's correlation with the weighted sum of the module's other genes. The weights are its correlations
with them, in the group where it is better tied. So a gene that left has a tie near 0 in the other group, and one that
reversed has a negative one.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from sled_cli.stats.correlation import paired_correlations, unit_scores
from sled_cli.stats.design import Design

# A tie has reversed if it is below this in each group, with the other group's weights, at this p-value or less.
REVERSED_TIE = -0.3
CLEAR_REVERSAL = 0.01
# In Fisher's z. A smaller change of tie is too little to say that a gene left or joined.
LEAST_CHANGE = 0.15
# Keeps Fisher's z finite.
LARGEST_CORRELATION = 0.999


class Ties(NamedTuple):
    """By gene."""

    cases: np.ndarray
    controls: np.ndarray
    reversal_p_values: np.ndarray  # 1 unless the gene has clearly reversed
    least_change: float = LEAST_CHANGE

    @property
    def are_reversed(self) -> np.ndarray:
        return self.reversal_p_values < 1


def ties_of(values: np.ndarray, design: Design, estimator: str) -> Ties:
    """`values` is samples by genes."""
    cases = unit_scores(values[design.is_case], estimator)
    controls = unit_scores(values[~design.is_case], estimator)
    case_units = design.unit_of_sample[design.is_case]
    control_units = design.unit_of_sample[~design.is_case]
    own_in_cases = paired_correlations(cases, _held_out_sums(cases, case_units))
    own_in_controls = paired_correlations(controls, _held_out_sums(controls, control_units))
    crossed_in_cases, case_p_values = _crossed_ties(cases, controls, freedom_of(case_units, design))
    crossed_in_controls, control_p_values = _crossed_ties(controls, cases, freedom_of(control_units, design))

    # Both groups must show it. So a gene that only left, and has a tie of 0 in one, is seldom taken for reversed.
    p_values = np.maximum(case_p_values, control_p_values)
    return chosen_ties((own_in_cases, own_in_controls), (crossed_in_cases, crossed_in_controls), p_values)


def chosen_ties(
    own: tuple[np.ndarray, np.ndarray], crossed: tuple[np.ndarray, np.ndarray], p_values: np.ndarray
) -> Ties:
    """From the cases' and the controls' ties with their own weights, and with each other's.

    `p_values` are those of a reversal. A reversed gene takes the controls' weights, so that its tie is positive there.
    """
    own_in_cases, own_in_controls = own
    crossed_in_cases, crossed_in_controls = crossed
    is_reversed = p_values <= CLEAR_REVERSAL
    by_controls = is_reversed | (own_in_controls >= own_in_cases)
    return Ties(
        cases=np.where(by_controls, crossed_in_cases, own_in_cases),
        controls=np.where(by_controls, own_in_controls, crossed_in_controls),
        reversal_p_values=np.where(is_reversed, p_values, 1),
    )


def changes_of(ties: Ties, is_looser: np.ndarray) -> np.ndarray:
    """Each gene's `left`, `joined` or `reversed`. `is_looser` marks those that the module explains less well in the
    cases. Where the ties do not bear that out, the word is `unclear`."""
    rises = fisher_z(ties.cases) - fisher_z(ties.controls)
    left = is_looser & (rises <= -ties.least_change)
    joined = ~is_looser & (rises >= ties.least_change)
    return np.select([ties.are_reversed, left, joined], ["reversed", "left", "joined"], default="unclear")


def fisher_z(correlations: np.ndarray) -> np.ndarray:
    return np.arctanh(correlations.clip(-LARGEST_CORRELATION, LARGEST_CORRELATION))


def partner_sums(scores: np.ndarray, weighted_in: np.ndarray) -> np.ndarray:
    """By sample and gene. With the unit scores of a group, each weight is a correlation in that group."""
    with_itself = np.linalg.multi_dot([scores, weighted_in.T, weighted_in])
    return with_itself - scores * np.square(weighted_in).sum(axis=0)


def _held_out_sums(scores: np.ndarray, units: np.ndarray) -> np.ndarray:
    """With the group's own weights, less each subject's part in them. Otherwise even noise would seem tied."""
    n_samples = len(scores)
    sums = partner_sums(scores, weighted_in=scores)
    sizes = np.bincount(units)
    is_alone = sizes[units] == 1
    # A subject has a part in the group's mean too.
    own_parts = _sums_by_own_weights(scores[is_alone]) * n_samples / (n_samples - 1)
    sums[is_alone] -= own_parts
    for unit in np.flatnonzero(sizes > 1):
        rows = units == unit
        part_in_mean = scores[rows].sum(axis=0) / np.sqrt(max(n_samples - sizes[unit], 1))
        sums[rows] -= partner_sums(scores[rows], weighted_in=np.vstack([scores[rows], part_in_mean]))
    return sums


def _sums_by_own_weights(scores: np.ndarray) -> np.ndarray:
    """`partner_sums` of each sample, weighted in that sample alone."""
    squares = np.square(scores)
    return (squares.sum(axis=1, keepdims=True) - squares) * scores


def _crossed_ties(scores: np.ndarray, weighted_in: np.ndarray, freedom: int) -> tuple[np.ndarray, np.ndarray]:
    """One group's ties with the other's weights, and the p-values of their being negative."""
    sums = partner_sums(scores, weighted_in)
    ties = paired_correlations(scores, sums)
    return ties, _p_values_of_opposition(ties, scores, sums, freedom)


def freedom_of(units: np.ndarray, design: Design) -> int:
    """A subject's samples count as one, and each covariate costs one."""
    n_covariates = 0 if design.covariates is None else design.covariates.shape[1]
    return max(len(np.unique(units)) - 2 - n_covariates, 1)


def _p_values_of_opposition(ties: np.ndarray, scores: np.ndarray, sums: np.ndarray, freedom: int) -> np.ndarray:
    """One-sided, by the t test. The ranks must agree, so that no outlying sample can reverse a gene.

    `ties` are the correlations of `scores` with `sums`.
    """
    opposed = np.flatnonzero(ties < REVERSED_TIE)
    p_values = np.ones(len(ties))
    if len(opposed):
        of_ranks = paired_correlations(
            unit_scores(scores[:, opposed], "spearman"), unit_scores(sums[:, opposed], "spearman")
        )
        weaker = np.maximum(ties[opposed], of_ranks).clip(-LARGEST_CORRELATION, LARGEST_CORRELATION)
        p_values[opposed] = special.stdtr(freedom, weaker * np.sqrt(freedom / (1 - weaker**2)))
    return p_values
