"""What the adaptive test measures in each labelling, before any of it is compared with other labellings.

R1 and R2 are the cases' and the controls' correlation matrices, R is their mean weighted by the groups' sizes, and
P = (R + ridge I)^-1. Multiplying the samples by P leaves what the other genes do not explain of each gene, so P R1 P
and P R2 P hold the groups' *residual* covariances.

Every array has the labellings as its first axis. `_in_gene_space` follows the definitions, so read that first.
"""

from typing import NamedTuple

import numpy as np

from sled_cli.engine.layout import padded
from sled_cli.engine.matrices import (
    diagonals,
    inverted,
    lower_cross_product,
    lower_gram,
    mirrored,
    product,
    row_forms,
    row_products,
)
from sled_cli.engine.pair_scan import Scan, largest_changes, largest_changes_between, lower_correlations, no_scan
from sled_cli.engine.scaling import scale_groups_to_length_1, scale_symmetric

# In units of R's mean non-zero eigenvalue, which is 1 until the genes outnumber the samples.
# R is singular by then, and the ridge lets it be inverted.
RIDGE = 3.0
# Beyond this, no matrix of all pairs is scanned. One pair among millions could not be found anyway.
MOST_GENES_FOR_PAIRS = 2000
# Added to each residual variance, so that one of 0 can be divided by.
LEAST_VARIANCE = 1e-12


class Features(NamedTuple):
    """By labelling, and the last two also by gene."""

    distance: np.ndarray  # the sum of (r1 - r2)^2
    pair: np.ndarray  # the largest difference of Fisher's z, damped by engine/pairs.py's SLACK; or 0 if not scanned
    rewiring: np.ndarray  # the row sums of the squared difference in residual correlation
    uniqueness: np.ndarray  # the log ratio of residual variances, cases over controls


def scans_pairs(n_genes: int) -> bool:
    """Whether the view `pair` is measured in a module of this size. If not, its feature is 0."""
    return n_genes <= MOST_GENES_FOR_PAIRS


def seconds_to_scan_pairs(n_samples: int, n_genes: int) -> float:
    """A cost for each entry of a genes-by-genes matrix, plus one for each sample in its product."""
    return n_genes**2 * (1e-9 + 1.2e-11 * n_samples)


def ridge_for(n_samples: int, n_genes: int) -> float:
    return RIDGE * max(1, n_genes / n_samples)


def features(scores: np.ndarray, labels: np.ndarray, scan: Scan = largest_changes) -> Features:
    """`scores` is by labelling, gene and sample, as Scorer gives them: a group's cross products are its correlations.

    `labels` is by labelling and sample, and True for a case. `scan` gives `pair` where the other features do not
    need the correlations themselves.
    """
    n_genes = scores.shape[1]
    n_samples = labels.shape[1]
    ridge = ridge_for(n_samples, n_genes)
    if n_genes <= n_samples:
        return _in_gene_space(scores, labels, ridge)
    if not scans_pairs(n_genes):
        scan = no_scan
    return _in_sample_space(scores, labels, ridge, pair=scan(scores, labels))


def _in_gene_space(scores: np.ndarray, labels: np.ndarray, ridge: float) -> Features:
    r_cases, r_controls = lower_correlations(scores, labels)
    pair = largest_changes_between(r_cases, r_controls)
    difference = r_cases - r_controls
    case_share = labels.mean(axis=1, dtype=scores.dtype)[:, None, None]

    precision = _ridge_inverse(r_controls + case_share * difference, ridge)
    residual_r_cases, case_variances = _residual_correlations(mirrored(r_cases), precision)
    residual_r_controls, control_variances = _residual_correlations(mirrored(r_controls), precision)
    return Features(
        distance=_row_squares(difference).sum(axis=1),
        pair=pair,
        rewiring=_row_squares(residual_r_cases - residual_r_controls),
        uniqueness=np.log(case_variances / control_variances),
    )


def _row_squares(lower: np.ndarray) -> np.ndarray:
    """The sum of squares of each row of the whole matrices."""
    whole = mirrored(lower)
    return row_products(whole, whole)


def _residual_correlations(correlations: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of one group, as a lower stack, and its residual variances."""
    covariances = lower_cross_product(precision, product(correlations, precision), precision.shape[1])
    variances = diagonals(covariances) + LEAST_VARIANCE
    scale_symmetric(covariances, 1 / np.sqrt(variances))
    return covariances, variances


def _in_sample_space(scores: np.ndarray, labels: np.ndarray, ridge: float, pair: np.ndarray) -> Features:
    """The same numbers from samples-by-samples matrices.

    With X for the scores, and a diagonal S that is 1 for a case and -1 for a control, R1 - R2 = X S X'. Its sum of
    squares is that of the entries of X'X, each signed by its two samples. The same goes for the residuals, row by row.
    """
    n_samples = labels.shape[1]
    signs = np.where(labels, 1, -1).astype(scores.dtype, order="C")
    of_scores = lower_gram(scores, n_samples)
    distance = _signed_squares(of_scores, signs)

    residuals = _residuals(scores, of_scores, labels, ridge)
    case_variances, control_variances = scale_groups_to_length_1(residuals, labels, LEAST_VARIANCE)
    of_residuals = lower_gram(residuals, n_samples)
    scale_symmetric(of_residuals, signs)
    return Features(
        distance=distance,
        pair=pair,
        rewiring=row_forms(residuals, of_residuals),
        uniqueness=np.log(case_variances / control_variances),
    )


def _signed_squares(lower: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """The sum of each whole matrix's squared entries, each with the signs of its row and its column."""
    by_row = np.square(lower)[..., : signs.shape[1]] @ signs[..., None]
    return 2 * row_products(by_row[..., 0], signs) - np.square(diagonals(lower)).sum(axis=1)


def _residuals(scores: np.ndarray, of_scores: np.ndarray, labels: np.ndarray, ridge: float) -> np.ndarray:
    """P X, without P. `of_scores` is X'X, and is overwritten.

    With a diagonal W of each sample's group's share, R = X W X', and P X = X (X'X + ridge W^-1)^-1 W^-1.
    """
    case_share = labels.mean(axis=1, keepdims=True)
    shares = np.where(labels, case_share, 1 - case_share).astype(scores.dtype)
    inverse = _ridge_inverse(of_scores, ridge / shares)
    inverse *= padded(1 / shares, scores.dtype)[:, None]
    return product(scores, inverse)


def _ridge_inverse(matrices: np.ndarray, ridge: float | np.ndarray) -> np.ndarray:
    """Of each matrix with `ridge` added to its diagonal. `matrices` is overwritten."""
    diagonals(matrices)[:] += ridge
    return inverted(matrices)
