"""Correlation matrices, and what is read off them."""

import numpy as np

from sled_cli.engine.scores import unit_scores

TILE_GENES = 512


def correlation_matrix(values: np.ndarray, estimator: str) -> np.ndarray:
    scores = unit_scores(values, estimator)
    return scores.T @ scores


def connectivity(values: np.ndarray, estimator: str, beta: float) -> np.ndarray:
    """Each gene's sum of |r|^beta over the other genes, a strip of the matrix at a time."""
    scores = unit_scores(values, estimator)
    totals = np.zeros(values.shape[1])
    for first in range(0, len(totals), TILE_GENES):
        stop = first + TILE_GENES
        strip = np.abs(scores[:, first:stop].T @ scores[:, :stop])
        if beta != 1:
            strip **= beta
        np.fill_diagonal(strip[:, first:], 0)
        totals[first:stop] += strip.sum(axis=1)
        totals[:first] += strip[:, :first].sum(axis=0)
    return totals
