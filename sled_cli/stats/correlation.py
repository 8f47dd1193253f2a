"""Correlation matrices, and what is read off them."""

import itertools

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.engine.robust_scores import BIWEIGHT_MADS

# Connectivity takes the matrix in square tiles of this side, which stay in the cache.
TILE_GENES = 1024
# Connectivity's cost grows with the square of the genes, so a larger module's is found in float32, to about six digits.
MOST_GENES_IN_DOUBLE = 2000
# Two groups' matrices that differ by less than this, relatively, are one matrix reached by different rounding.
SAME_MATRIX = 1e-11


def unit_scores(values: np.ndarray, estimator: str) -> np.ndarray:
    """One group's samples as columns of length 1, whose products are the correlations. A constant gene's is zero.

    `estimator` is pearson, spearman or bicor.
    """
    if estimator == "bicor":
        scores = _biweighted(values)
    else:
        # Less the first sample, a constant gene is exactly 0. Less its rounded mean, it might not be.
        scores = _ranks(values) if estimator == "spearman" else values - values[0]
        scores -= scores.mean(axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->j", scores, scores))
    scores /= np.where(lengths > 0, lengths, 1)
    return scores


def _ranks(values: np.ndarray) -> np.ndarray:
    from scipy.stats import rankdata  # Slow to import, and only Spearman needs it.

    return rankdata(values, axis=0).astype(float, copy=False)


def _biweighted(values: np.ndarray) -> np.ndarray:
    deviations = values - _median(values)
    spread = _median(np.abs(deviations))
    flat = spread == 0
    distance = deviations / (BIWEIGHT_MADS * np.where(flat, 1, spread))
    scores = deviations * np.maximum(1 - distance * distance, 0) ** 2
    # With over half its values equal a gene has no biweight; like WGCNA, use Pearson for that gene.
    scores[:, flat] = deviations[:, flat] - deviations[:, flat].mean(axis=0)
    return scores


def _median(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values, axis=0)  # Several times quicker than np.median.
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def correlation_matrix(values: np.ndarray, estimator: str) -> np.ndarray:
    """Genes by genes. A constant gene has 0 with every gene, itself included."""
    scores = unit_scores(values, estimator)
    return scores.T @ scores


def paired_correlations(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Of each column with its counterpart."""
    return np.einsum("ij,ij->j", unit_scores(one, "pearson"), unit_scores(other, "pearson"))


def inner_product(one: np.ndarray, other: np.ndarray) -> float:
    """Of two groups' correlation matrices, from their unit scores, by the smaller route."""
    if one.shape[1] <= len(one):
        return float(np.sum((one.T @ one) * (other.T @ other)))
    return float(np.square(one @ other.T).sum())


def connectivity(values: np.ndarray, estimator: str, beta: float) -> np.ndarray:
    """Each gene's sum of |r|^beta over the other genes, from the tiles of one triangle of the matrix."""
    n_genes = values.shape[1]
    scores = unit_scores(values, estimator)
    if n_genes > MOST_GENES_IN_DOUBLE:
        scores = scores.astype(np.float32)
    tiles = [slice(first, first + TILE_GENES) for first in range(0, n_genes, TILE_GENES)]
    totals = np.zeros(n_genes)
    for rows, columns in itertools.combinations_with_replacement(tiles, 2):
        tile = scores[:, rows].T @ scores[:, columns]
        np.abs(tile, out=tile)
        if beta != 1:
            tile **= beta
        if rows == columns:
            np.fill_diagonal(tile, 0)
        else:
            totals[columns] += tile.sum(axis=0)
        totals[rows] += tile.sum(axis=1)
    return totals


def groups_match(values: np.ndarray, is_case: np.ndarray, relation: Relation) -> bool:
    """Whether D is zero but for rounding, judged by its product with one arbitrary vector."""
    probe = np.random.default_rng(0).standard_normal(values.shape[1:])
    in_cases = _matrix_times(probe, values[is_case], relation)
    in_controls = _matrix_times(probe, values[~is_case], relation)
    return bool(np.abs(in_cases - in_controls).max() <= SAME_MATRIX * np.abs(in_cases).max())


def _matrix_times(vector: np.ndarray, group: np.ndarray, relation: Relation) -> np.ndarray:
    """Without forming the group's matrix."""
    if relation.kind == "covariance":
        scores = (group - group.mean(axis=0)) / (len(group) - 1) ** 0.5
    else:
        scores = unit_scores(group, relation.estimator)
    return scores.T @ (scores @ vector)
