"""Partial whitening: damps the structure that both groups share, so that a new one stands out."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from sled_cli.engine.scores import Scorer

# How many more of float32's last places an eigendecomposition costs than a product does.
ROUNDING = 10.0


def whiten(values: np.ndarray) -> np.ndarray:
    """Replace the centred Z = U S V' by U S (S^2 + mean S^2)^(-1/2) V'."""
    return np.ascontiguousarray(_damped(values - values.mean(axis=0)))


def _damped(centred: np.ndarray) -> np.ndarray:
    """Through the smaller Gram matrix."""
    wide = centred if centred.shape[0] <= centred.shape[1] else centred.T
    squares, vectors, _ = get_lapack_funcs("syevd", [wide])((wide @ wide.T).T, overwrite_a=True)
    root = vectors * (squares + squares.mean()) ** -0.25
    whitened = (root @ root.T) @ wide
    return whitened if wide is centred else whitened.T


def whitened_scores(standardiser: Scorer, scoring: str, labels: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The same steps for every labelling: centre and scale within its groups, pool, whiten, and score.

    Whitening once would not do. The observed groups have exactly equal variances after alignment, permuted ones do
    not, and a transform that mixes genes turns that into a difference in correlation.
    """
    # Rounding could reorder close values, and a rank or a median would jump.
    exact = np.dtype(float) if scoring in ("spearman", "bicor") else dtype
    n_samples, n_cases = labels.shape[1], labels.sum(axis=1, keepdims=True)
    freedom = np.where(labels, n_cases, n_samples - n_cases) - 1
    pooled = standardiser.scores(labels, exact)[..., :n_samples] * np.sqrt(freedom, dtype=exact)[:, None]
    return Scorer(np.array([_damped(matrix.T).T for matrix in pooled]), scoring).scores(labels, dtype)
