"""What the adaptive test measures in each labelling, before any of it is compared with other labellings.

R1 and R2 are the cases' and the controls' correlation matrices, R is their mean weighted by the groups' sizes, and
P = (R + ridge I)^-1. Multiplying the samples by P leaves what the other genes do not explain of each gene, so P R1 P
and P R2 P hold the groups' *residual* covariances.

Every array has the labellings as its first axis. `_in_gene_space` follows the definitions, so read that first.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from sled_cli.engine.pairs import grouped, raise_to_largest_shift

# In units of R's mean non-zero eigenvalue, which is 1 until the genes outnumber the samples.
# R is singular by then, and the ridge lets it be inverted.
RIDGE = 3.0
# Beyond this, no matrix of all pairs is scanned. One pair among millions could not be found anyway.
MOST_GENES_FOR_PAIRS = 2000
# Pairs are scanned so many rows at a time. A strip repeats the pairs among its own genes, which would be much of the
# work in a small module, so that takes narrow strips.
STRIP_GENES = 256
NARROW_STRIP_GENES = 64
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


def features(scores: np.ndarray, labels: np.ndarray) -> Features:
    """`scores` is by labelling, gene and sample, as Scorer gives them: a group's cross products are its correlations.

    `labels` is by labelling and sample, and True for a case.
    """
    samples, first_control = grouped(scores, labels)
    n_genes = samples.shape[1]
    n_samples = labels.shape[1]
    case_share = labels.mean(axis=1).astype(scores.dtype)[:, None, None]
    ridge = ridge_for(n_samples, n_genes)
    if n_genes <= n_samples:
        return _in_gene_space(samples, first_control, case_share, ridge)
    return _in_sample_space(samples, first_control, case_share, ridge)


def _in_gene_space(samples: np.ndarray, first_control: int, case_share: np.ndarray, ridge: float) -> Features:
    r_cases = _gram(samples[..., :first_control])
    r_controls = _gram(samples[..., first_control:])
    difference = r_cases - r_controls
    largest_shifts = np.zeros(len(samples))
    raise_to_largest_shift(r_cases, r_controls, largest_shifts)

    precision = _ridge_inverse(r_controls + case_share * difference, ridge)
    residual_r_cases, case_variances = _residual_correlations(r_cases, precision)
    residual_r_controls, control_variances = _residual_correlations(r_controls, precision)
    residual_difference = residual_r_cases - residual_r_controls
    return Features(
        distance=_row_products(difference, difference).sum(axis=1),
        pair=np.arctanh(largest_shifts),
        rewiring=_row_products(residual_difference, residual_difference),
        uniqueness=np.log(case_variances / control_variances),
    )


def _residual_correlations(correlations: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of one group, and its residual variances."""
    covariances = precision @ correlations @ precision
    variances = _diagonals(covariances) + LEAST_VARIANCE
    scales = 1 / np.sqrt(variances)
    covariances *= scales[:, None, :]
    covariances *= scales[:, :, None]
    return covariances, variances


def _in_sample_space(samples: np.ndarray, first_control: int, case_share: np.ndarray, ridge: float) -> Features:
    """The same numbers from samples-by-samples matrices.

    With X for the samples, and a diagonal S that is 1 for a case and -1 for a control, R1 - R2 = X S X'. Its sum of
    squares is that of the entries of X'X, each signed by its two samples. The same goes for the residuals, row by row.
    """
    is_case = np.arange(samples.shape[2]) < first_control
    signs = np.where(is_case, 1, -1).astype(samples.dtype)
    gram = _gram(samples.swapaxes(1, 2))
    distance = (gram * gram) @ signs @ signs

    group_shares = np.where(is_case, case_share, 1 - case_share)
    residuals = _residuals(samples, gram, group_shares, ridge)
    case_variances = _scale_rows_to_length_1(residuals[..., :first_control])
    control_variances = _scale_rows_to_length_1(residuals[..., first_control:])
    signed_gram = _gram(residuals.swapaxes(1, 2)) * np.outer(signs, signs)
    return Features(
        distance=distance,
        rewiring=_row_products(residuals @ signed_gram, residuals),
        uniqueness=np.log(case_variances / control_variances),
        pair=largest_change_of_a_pair(samples, first_control),
    )


def _residuals(samples: np.ndarray, gram: np.ndarray, group_shares: np.ndarray, ridge: float) -> np.ndarray:
    """P X, without P. If Y is X with each sample scaled by the root of its group's share, then R = Y Y', and
    (Y Y' + ridge I)^-1 Y = Y (Y'Y + ridge I)^-1."""
    column_scales = np.sqrt(group_shares)
    row_scales = column_scales.swapaxes(1, 2)
    inverse = _ridge_inverse(gram * (column_scales * row_scales), ridge)
    return samples @ (inverse * (row_scales / column_scales))


def _scale_rows_to_length_1(residuals: np.ndarray) -> np.ndarray:
    """In place, for one group. Returns the sums of squares that they had, which are the residual variances."""
    variances = _row_products(residuals, residuals) + LEAST_VARIANCE
    residuals *= 1 / np.sqrt(variances)[..., None]
    return variances


def largest_change_of_a_pair(samples: np.ndarray, first_control: int) -> np.ndarray:
    """In Fisher's z. It alone needs every correlation, so they are made a strip at a time."""
    n_labellings, n_genes, _ = samples.shape
    if not scans_pairs(n_genes):
        return np.zeros(n_labellings)
    cases = samples[..., :first_control]
    controls = samples[..., first_control:]
    strip_genes = STRIP_GENES if n_genes > 2 * STRIP_GENES else NARROW_STRIP_GENES
    largest_shifts = np.zeros(n_labellings)
    for first in range(0, n_genes, strip_genes):
        stop = first + strip_genes
        r_cases = cases[:, first:stop] @ cases[:, :stop].swapaxes(1, 2)
        r_controls = controls[:, first:stop] @ controls[:, :stop].swapaxes(1, 2)
        raise_to_largest_shift(r_cases, r_controls, largest_shifts)
    return np.arctanh(largest_shifts)


def _ridge_inverse(matrices: np.ndarray, ridge: float) -> np.ndarray:
    """(M + ridge I)^-1 for each M, as L'^-1 L^-1 from its Cholesky factor L. `matrices` is overwritten."""
    cholesky, invert_triangle = get_lapack_funcs(("potrf", "trtri"), [matrices])
    _diagonals(matrices)[:] += ridge
    for matrix in matrices:
        by_columns = matrix.T  # LAPACK's order, in which it needs no copy
        factor, _ = cholesky(by_columns, lower=1, overwrite_a=1)
        inverse_factor, _ = invert_triangle(factor, lower=1, overwrite_c=1)
        by_columns[:] = inverse_factor
    return _gram(matrices)


def _gram(rows: np.ndarray) -> np.ndarray:
    return rows @ rows.swapaxes(1, 2)


def _row_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("kij,kij->ki", left, right)


def _diagonals(matrices: np.ndarray) -> np.ndarray:
    """A view that can be written to."""
    return np.einsum("kii->ki", matrices)
