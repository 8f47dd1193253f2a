"""Partial whitening: damps the structure that both groups share, so that a new one stands out."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import DOUBLE

# How many more of float32's last places an eigendecomposition costs than a product does.
ROUNDING = 10.0


def whiten(values: np.ndarray) -> np.ndarray:
    """Replace the centred Z = U S V' by U S (S^2 + mean S^2)^(-1/2) V'."""
    return np.ascontiguousarray(_damped(values - values.mean(axis=0)))


def _damped(centred: np.ndarray) -> np.ndarray:
    """Through the smaller Gram matrix, whose eigenvalues are S^2."""
    is_wide = centred.shape[0] <= centred.shape[1]
    wide = centred if is_wide else centred.T
    eigendecompose = get_lapack_funcs("syevd", [wide])
    gram_by_columns = (wide @ wide.T).T  # LAPACK's order, in which it needs no copy
    squares, vectors, _ = eigendecompose(gram_by_columns, overwrite_a=True)
    root = vectors * (squares + squares.mean()) ** -0.25
    whitened = (root @ root.T) @ wide
    return whitened if is_wide else whitened.T


def whitened_scores(standardiser: Scorer, scoring: str, labels: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The same steps for every labelling: centre and scale within its groups, pool, whiten, and score.

    Whitening once would not do. The observed groups have exactly equal variances after alignment, permuted ones do
    not, and a transform that mixes genes turns that into a difference in correlation.
    """
    # Rounding could reorder close values, and a rank or a median would jump.
    working_dtype = DOUBLE if scoring in ("spearman", "bicor") else dtype
    n_samples = labels.shape[1]
    n_cases = labels.sum(axis=1, keepdims=True)
    # Scores are divided by the root of their group's degrees of freedom, which is undone before they are pooled.
    freedom = np.where(labels, n_cases, n_samples - n_cases) - 1
    scales = np.sqrt(freedom, dtype=working_dtype)[:, None]
    pooled = standardiser.scores(labels, working_dtype)[..., :n_samples] * scales
    scorer = Scorer(np.array([_damped(by_gene.T).T for by_gene in pooled]), scoring)
    return scorer.scores(labels, dtype)
