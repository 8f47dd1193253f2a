"""The correlation estimators, each as scores whose cross product is the correlation matrix."""

import numpy as np


def unit_scores(values: np.ndarray, estimator: str) -> np.ndarray:
    """Columns of length 1 for one group's samples; a constant gene's column is zero."""
    if estimator == "bicor":
        scores = _biweighted(values)
    else:
        scores = _ranks(values) if estimator == "spearman" else values - values[0]
        scores -= scores.mean(axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->j", scores, scores))
    return scores / np.where(lengths > 0, lengths, 1)


def _ranks(values: np.ndarray) -> np.ndarray:
    from scipy.stats import rankdata  # Slow to import, and only Spearman needs it.

    return rankdata(values, axis=0).astype(float, copy=False)


def _median(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values, axis=0)  # Several times quicker than np.median.
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _biweighted(values: np.ndarray) -> np.ndarray:
    deviations = values - _median(values)
    spread = _median(np.abs(deviations))
    flat = spread == 0
    distance = deviations / (9 * np.where(flat, 1, spread))
    scores = deviations * np.maximum(1 - distance * distance, 0) ** 2
    # With over half its values equal a gene has no biweight; like WGCNA, use Pearson for that gene.
    scores[:, flat] = deviations[:, flat] - deviations[:, flat].mean(axis=0)
    return scores
