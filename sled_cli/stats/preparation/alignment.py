"""Removes the groups' differences in mean and spread, so that differential expression stays out of the null.

Two unrelated genes that are both higher in the cases seem correlated in any shuffled group, and in neither true one.
This file decides how a module is aligned, and levelling.py does it.
"""

from dataclasses import dataclass

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.preparation.levelling import TINY, level_groups, level_residuals, robust_weights
from sled_cli.version import FORMAT_VERSION

# Tails are heavy if a quarter of the genes pass this excess kurtosis. Normal data seldom do, unless the module or
# the groups are small.
HEAVY_KURTOSIS = 0.5
KURTOSIS_QUANTILE = 0.75
NORMAL_KURTOSIS = 3
# Alignment shows in the null of groups with fewer independent samples than this.
FEW_UNITS = 12
# In fewer, alignment cannot well tell an outlier from a wider group.
ROUGH_BELOW = 20
# Equal values are a pile, such as the zeros of a rare transcript, if they hold one sample in ten and at least four.
SAMPLES_PER_PILED = 10
SMALLEST_PILE = 4


def choose_alignment(mode: str, values: np.ndarray, design: Design, format_version: int = FORMAT_VERSION) -> str:
    """`mode` is the value of --align. The answer is `none`, `plain` or `robust`, by the rules of `format_version`."""
    if mode != "auto":
        return mode
    if format_version > 2 and has_few_repeated_units(design) and _has_outlying_units(values, design):
        return "robust"
    if format_version > 1 and design.fewest_units < FEW_UNITS:
        heavy = may_have_heavy_tails(values, design)
    else:
        heavy = _upper_kurtosis(values, design) > HEAVY_KURTOSIS
    return "robust" if heavy else "plain"


def has_few_repeated_units(design: Design) -> bool:
    """Whether a group has few subjects, and some subject has several samples in one group."""
    return design.fewest_units < ROUGH_BELOW and len(design.unit_labels) < len(design.labels)


def _has_outlying_units(values: np.ndarray, design: Design) -> bool:
    """Judged by their means, since the noise between a subject's samples hides an outlying subject."""
    units = design.unit_of_sample
    means = np.array([values[units == unit].mean(axis=0) for unit in range(len(design.unit_labels))])
    return may_have_heavy_tails(means, Design(design.unit_labels))


def may_have_heavy_tails(values: np.ndarray, design: Design) -> bool:
    """The kurtosis of n normal values averages -6 / (n + 1), which would hide the heavy tails of a small group."""
    bias = -6 / (design.fewest_units + 1)
    return _upper_kurtosis(values, design) - bias > HEAVY_KURTOSIS


def _upper_kurtosis(values: np.ndarray, design: Design) -> float:
    """The excess kurtosis, within the groups, that a quarter of the genes pass."""
    fourth_powers = np.zeros(values.shape[1])
    for group in design.groups:
        squares = (values[group] - values[group].mean(axis=0)) ** 2
        squares /= np.maximum(squares.mean(axis=0), TINY)
        fourth_powers += np.einsum("ij,ij->j", squares, squares)
    excess_kurtosis = fourth_powers / len(values) - NORMAL_KURTOSIS
    return float(np.quantile(excess_kurtosis, KURTOSIS_QUANTILE))


@dataclass(frozen=True)
class Aligner:
    """How one module is aligned. It can be done again under any labelling."""

    kind: str  # none, plain or robust
    scale: bool  # whether spreads are levelled as well as means
    weights: np.ndarray  # of the samples, in a group's mean and spread
    tied: np.ndarray  # a mask of the genes whose groups are not moved apart
    by_residuals: bool = False  # whether the spreads that are levelled are those of the residuals

    @classmethod
    def choose(
        cls, values: np.ndarray, design: Design, kind: str, scale: bool, keep_ties: bool, by_residuals: bool = False
    ) -> "Aligner":
        """With `keep_ties`, genes that pile up on one value in both groups are standardised over all the samples:
        moving each group's zeros to a different place would hand ranks and medians the true labels."""
        n_samples, n_genes = values.shape
        weights = robust_weights(values, design) if kind == "robust" else np.ones(n_samples)
        tied = np.zeros(n_genes, bool)
        if keep_ties and kind != "none":
            tied = _piles_up(values, design.is_case)
        return cls(kind, scale, weights, tied, by_residuals=by_residuals and scale)

    def align(self, values: np.ndarray, design: Design) -> np.ndarray:
        """A new matrix, except that `none` gives `values` itself."""
        if self.kind == "none":
            return values
        aligned = level_groups(values, design, self.weights, self.scale)
        if self.by_residuals:
            level_residuals(aligned, design, self.weights)
        if self.tied.any():
            tied = values[:, self.tied]
            aligned[:, self.tied] = (tied - tied.mean(axis=0)) / tied.std(axis=0)
        return aligned


def align(values: np.ndarray, design: Design, kind: str, scale: bool, keep_ties: bool = False) -> np.ndarray:
    """For values that are aligned only once. `Aligner` says what the arguments mean."""
    return Aligner.choose(values, design, kind, scale, keep_ties).align(values, design)


def _piles_up(values: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    """For each gene, whether it has a pile of equal values, and its lowest pile has samples of both groups."""
    n_samples, n_genes = values.shape
    pile_size = max(SMALLEST_PILE, n_samples // SAMPLES_PER_PILED)
    ordered = np.sort(values, axis=0)
    starts_pile = ordered[: n_samples - pile_size + 1] == ordered[pile_size - 1 :]
    piled_value = ordered[starts_pile.argmax(axis=0), np.arange(n_genes)]
    in_pile = values == piled_value
    return starts_pile.any(axis=0) & in_pile[is_case].any(axis=0) & in_pile[~is_case].any(axis=0)
