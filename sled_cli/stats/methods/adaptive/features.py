"""What the adaptive test measures in each labelling, before any of it is compared with other labellings.

R1 and R2 are the groups' correlation matrices, R their mean, and P = (R + ridge I)^-1. Multiplying the samples by P
leaves what the other genes do not explain of each gene, so P R1 P and P R2 P hold the groups' *residual* covariances.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from sled_cli.engine.pairs import grouped, raise_to_largest_shift

# In units of R's mean non-zero eigenvalue.
RIDGE = 3.0
# Beyond this, no matrix of all pairs is scanned. One pair among millions could not be found anyway.
MOST_GENES_FOR_PAIRS = 2000
STRIP_GENES = 256
TINY = 1e-12


class Features(NamedTuple):
    """By labelling, and the last two also by gene."""

    distance: np.ndarray  # the sum of (r1 - r2)^2
    pair: np.ndarray  # the largest difference of Fisher's z
    rewiring: np.ndarray  # the row sums of the squared difference in residual correlation
    uniqueness: np.ndarray  # the log ratio of residual variances, cases over controls


def features(scores: np.ndarray, labels: np.ndarray) -> Features:
    """`scores` is by labelling, gene and sample, as Scorer gives them."""
    samples, split = grouped(scores, labels)
    n_genes, n_samples = samples.shape[1], labels.shape[1]
    share, ridge = labels.mean(axis=1).astype(scores.dtype)[:, None, None], RIDGE * max(1, n_genes / n_samples)
    if n_genes <= n_samples:
        return _in_gene_space(samples, split, share, ridge)
    return _in_sample_space(samples, split, share, ridge)


def _in_gene_space(samples: np.ndarray, split: int, share: np.ndarray, ridge: float) -> Features:
    cases, controls = _gram(samples[..., :split]), _gram(samples[..., split:])
    shifts, difference = np.zeros(len(samples)), cases - controls
    raise_to_largest_shift(cases, controls, shifts)
    precision = _ridge_inverse(controls + share * difference, ridge)
    residual, variances = [], []
    for correlations in (cases, controls):
        covariances = precision @ correlations @ precision
        variances.append(np.einsum("kii->ki", covariances) + TINY)
        scales = 1 / np.sqrt(variances[-1])
        covariances *= scales[:, None]
        covariances *= scales[..., None]
        residual.append(covariances)
    change = residual[0] - residual[1]
    rewiring, uniqueness = _row_products(change, change), np.log(variances[0] / variances[1])
    return Features(_row_products(difference, difference).sum(axis=1), np.arctanh(shifts), rewiring, uniqueness)


def _in_sample_space(samples: np.ndarray, split: int, share: np.ndarray, ridge: float) -> Features:
    """The same numbers from samples-by-samples matrices, since (Y Y' + cI)^-1 Y = Y (Y'Y + cI)^-1."""
    in_cases = np.arange(samples.shape[2]) < split
    signs, weights = np.where(in_cases, 1, -1).astype(samples.dtype), np.where(in_cases, share, 1 - share)
    gram = _gram(samples.swapaxes(1, 2))
    distance = (gram * gram) @ signs @ signs
    roots = np.sqrt(weights)
    inverse = _ridge_inverse(gram * (roots * roots.swapaxes(1, 2)), ridge)
    residuals = samples @ (inverse * (roots.swapaxes(1, 2) / roots))
    variances = []
    for group in (residuals[..., :split], residuals[..., split:]):
        variances.append(_row_products(group, group) + TINY)
        group *= 1 / np.sqrt(variances[-1])[..., None]
    rewiring = _row_products(residuals @ (_gram(residuals.swapaxes(1, 2)) * np.outer(signs, signs)), residuals)
    return Features(distance, _largest_shift(samples, split), rewiring, np.log(variances[0] / variances[1]))


def _largest_shift(samples: np.ndarray, split: int) -> np.ndarray:
    shifts, n_genes = np.zeros(len(samples)), samples.shape[1]
    step = STRIP_GENES if n_genes > 2 * STRIP_GENES else STRIP_GENES // 4
    for first in range(0, n_genes * (n_genes <= MOST_GENES_FOR_PAIRS), step):
        groups = (samples[:, : first + step, :split], samples[:, : first + step, split:])
        cases, controls = (group[:, first:] @ group.swapaxes(1, 2) for group in groups)
        raise_to_largest_shift(cases, controls, shifts)
    return np.arctanh(shifts)


def _gram(rows: np.ndarray) -> np.ndarray:
    return rows @ rows.swapaxes(1, 2)


def _row_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("kij,kij->ki", left, right)


def _ridge_inverse(matrices: np.ndarray, ridge: float) -> np.ndarray:
    """Overwrites `matrices` with the inverses of their Cholesky factors."""
    factorise, invert = get_lapack_funcs(("potrf", "trtri"), [matrices])
    np.einsum("kii->ki", matrices)[:] += ridge
    for matrix in matrices:
        matrix.T[:] = invert(factorise(matrix.T, lower=1, overwrite_a=1)[0], lower=1, overwrite_c=1)[0]
    return _gram(matrices)
