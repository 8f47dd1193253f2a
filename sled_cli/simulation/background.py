"""What a simulation learns from the user's own samples: how connected their genes are, and how to draw more."""

import math

import numpy as np

# With no more than these, the cost of `connectivity` grows with the number of genes, and not with its square.
MOST_PARTNERS = 500


def connectivity(background: np.ndarray) -> np.ndarray:
    """Each gene's mean |r| with up to MOST_PARTNERS others, evenly spaced. `background` is samples by genes."""
    n_samples, n_genes = background.shape
    scores = (background - background.mean(axis=0)) / background.std(axis=0)
    partners = np.arange(0, n_genes, math.ceil(n_genes / MOST_PARTNERS))
    strengths = np.abs(scores.T @ scores[:, partners]) / n_samples
    strengths[partners, np.arange(len(partners))] = np.nan  # No gene is its own partner.
    return np.nanmean(strengths, axis=1)


def normal_samples_like(rng: np.random.Generator, centred: np.ndarray, count: int) -> np.ndarray:
    """`count` normal samples with the spreads and the shrunk correlations of `centred`. Both are samples by genes.

    Unshrunk, every new sample would lie in the span of the old ones, and any planted factor would stand out.
    """
    n_samples = len(centred)
    spreads = centred.std(axis=0)
    scores = centred / spreads
    shrinkage = _shrinkage(scores)
    correlated = rng.standard_normal((count, n_samples)) @ scores / math.sqrt(n_samples)
    independent = rng.standard_normal(correlated.shape)
    return (math.sqrt(1 - shrinkage) * correlated + math.sqrt(shrinkage) * independent) * spreads


def _shrinkage(scores: np.ndarray) -> float:
    """That of Schafer and Strimmer (2005): the sum of var(r) over the sum of r^2, over all pairs of distinct genes."""
    n_samples, n_genes = scores.shape
    # The two products have the same sum of squares, so the smaller serves.
    gram = scores @ scores.T if n_samples <= n_genes else scores.T @ scores
    squared_correlations = (gram**2).sum() / n_samples**2 - n_genes
    squared_lengths = (scores**2).sum(axis=1)
    fourth_moments = ((squared_lengths**2).sum() - (scores**4).sum()) / n_samples
    correlation_variances = (fourth_moments - squared_correlations) / (n_samples - 1)
    return float(np.clip(correlation_variances / squared_correlations, 0, 1))
