"""Gene sets net correlations analysis: the L1 distance between the groups' weights of the genes."""

import numpy as np

from sled_cli.stats.methods.formula import CorrelationFormula

# Power iteration ends when no entry moves by more than this, or gives up after so many steps.
LEAST_MOVE = 1e-13
MOST_STEPS = 300
# Keeps 0 / 0 out where every gene is constant in a group.
LEAST_LENGTH = 1e-300


def weights(scores: np.ndarray) -> np.ndarray:
    """By labelling and gene, from a group's unit scores: the top unit eigenvector of |R|, times its L1 norm."""
    vectors = _top_eigenvectors(np.abs(scores @ scores.swapaxes(1, 2)))
    return vectors[..., 0] * vectors.sum(axis=1)


def _top_eigenvectors(matrices: np.ndarray) -> np.ndarray:
    """One column for each matrix. No entry of a matrix is negative, so its powers find that vector."""
    n_labellings, n_genes, _ = matrices.shape
    vectors = np.ones((n_labellings, n_genes, 1))
    for _ in range(MOST_STEPS):
        previous = vectors
        vectors = matrices @ previous
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True).clip(LEAST_LENGTH)
        is_moving = np.abs(vectors - previous).max(axis=(1, 2)) > LEAST_MOVE
        if not is_moving.any():
            return vectors
    # Separate blocks of nearly equal strength, between which the powers are slow to choose.
    _, eigenvectors = np.linalg.eigh(matrices[is_moving])
    vectors[is_moving] = np.abs(eigenvectors[..., -1:])
    return vectors


class Gsnca(CorrelationFormula):
    """`--method gsnca`. It sees a change in which genes are central, and ignores the signs of correlations."""

    title = "gene sets net correlations analysis (GSNCA; Rahmatallah et al. 2014)"

    def compare(self, cases: np.ndarray, controls: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """By labelling: the sum over the genes of the absolute change in `weights`."""
        return np.abs(weights(cases) - weights(controls)).sum(axis=1)
