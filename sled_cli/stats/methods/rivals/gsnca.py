"""Gene sets net correlations analysis: the L1 distance between the groups' weights of the genes."""

import numpy as np

from sled_cli.stats.methods.formula import CorrelationFormula

MAX_STEPS, LEAST_MOVE = 300, 1e-13


def weights(scores: np.ndarray) -> np.ndarray:
    """v times its L1 norm, where v is the top unit eigenvector of |R|. That matrix is positive, so its powers find
    v."""
    strengths = np.abs(scores @ scores.swapaxes(1, 2))
    vectors = np.ones((*strengths.shape[:2], 1))
    for _ in range(MAX_STEPS):
        previous, vectors = vectors, strengths @ vectors
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)
        if not (moving := np.abs(vectors - previous).max(axis=(1, 2)) > LEAST_MOVE).any():
            break
    if moving.any():  # Separate blocks of nearly equal strength.
        vectors[moving] = np.abs(np.linalg.eigh(strengths[moving])[1][..., -1:])
    return vectors[..., 0] * vectors.sum(axis=1)


class Gsnca(CorrelationFormula):
    title = "gene sets net correlations analysis (GSNCA; Rahmatallah et al. 2014)"

    def compare(self, cases: np.ndarray, controls: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return np.abs(weights(cases) - weights(controls)).sum(axis=1)
