"""The leading principal components of a matrix of samples by genes, and the scalings that they start from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from sled_cli.stats.preparation.levelling import TINY

# Beyond this many of both samples and genes, iterating is quicker than decomposing their Gram matrix.
LARGEST_GRAM = 2000
# A component with less than this share of the variance is rounding error.
LEAST_SHARE = 1e-10


class Components(NamedTuple):
    """The largest first."""

    scores: np.ndarray  # samples by components, each with a mean square of 1
    loadings: np.ndarray  # genes by components
    shares: np.ndarray  # of the variance


def leading_components(centred: np.ndarray, count: int) -> Components:
    """There are fewer than `count` if the matrix has no more. Each one's largest loading is positive."""
    directions = _sample_directions(centred, min(count, *centred.shape))
    loadings = centred.T @ directions
    sums_of_squares = (loadings**2).sum(axis=0)
    shares = sums_of_squares / max(np.einsum("ij,ij->", centred, centred), TINY)
    order = np.argsort(-shares, kind="stable")
    order = order[shares[order] > LEAST_SHARE]
    signs = np.sign(loadings[np.abs(loadings[:, order]).argmax(axis=0), order])
    root_n = np.sqrt(len(centred))
    return Components(directions[:, order] * signs * root_n, loadings[:, order] * signs / root_n, shares[order])


def _sample_directions(centred: np.ndarray, count: int) -> np.ndarray:
    """The leading left singular vectors, in any order."""
    n_samples, n_genes = centred.shape
    if min(n_samples, n_genes) > LARGEST_GRAM:
        from scipy.sparse.linalg import svds  # Slow to import.

        start = np.cos(np.arange(min(n_samples, n_genes)))  # Any fixed vector, so that runs agree.
        return svds(centred, count, v0=start)[0]
    if n_samples <= n_genes:
        return _top_eigenvectors(centred @ centred.T, count)
    scores = centred @ _top_eigenvectors(centred.T @ centred, count)
    return scores / np.linalg.norm(scores, axis=0).clip(TINY)


def _top_eigenvectors(gram: np.ndarray, count: int) -> np.ndarray:
    return linalg.eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))[1]


def centred_within(values: np.ndarray, groups: Sequence[np.ndarray]) -> np.ndarray:
    """A new matrix. Each group is a mask of the samples, or their positions."""
    centred = np.array(values, float, order="C")
    for group in groups:
        centred[group] -= centred[group].mean(axis=0)
    return centred


def standardised_within(values: np.ndarray, groups: Sequence[np.ndarray]) -> np.ndarray:
    """A new matrix, in which each gene has a mean of 0 and a variance of 1 in each group."""
    scores = centred_within(values, groups)
    for group in groups:
        scores[group] = with_unit_variance(scores[group])
    return scores


def with_unit_variance(centred: np.ndarray) -> np.ndarray:
    """In place. A constant column stays 0."""
    centred /= np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred)).clip(TINY)
    return centred


def hidden_factors(values: np.ndarray, groups: Sequence[np.ndarray], count: int) -> Components:
    """Each group is centred, so that no factor is the groups themselves.

    They share each gene's scale. Were each scaled by itself, a factor that is wider in one group would shrink there,
    and one slope for both groups would then leave part of it in each.
    """
    return leading_components(with_unit_variance(centred_within(values, groups)), count)
