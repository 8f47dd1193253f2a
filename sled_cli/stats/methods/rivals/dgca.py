"""Differential gene correlation analysis: the median over the pairs of the standardised change in Fisher's z."""

import numpy as np

from sled_cli.stats.methods.formula import CorrelationFormula

# Copies of a gene would have an infinite z.
LARGEST_CORRELATION = 1 - 1e-9


class Dgca(CorrelationFormula):
    """`--method dgca`. The statistic has a sign, and its magnitude is tested. Opposite changes can cancel."""

    title = "the median change in Fisher's z, two-sided (DGCA; McKenzie et al. 2016)"
    signed = True

    def compare(self, cases: np.ndarray, controls: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """By labelling, and above 0 if most correlations are higher in the cases. A group needs over 3 samples."""
        changes = _fisher_z(cases) - _fisher_z(controls)
        standard_error = np.sqrt((1 / (sizes - 3)).sum(axis=0))  # Among n samples, z has variance 1 / (n - 3).
        return np.median(changes, axis=1) / standard_error


def _fisher_z(scores: np.ndarray) -> np.ndarray:
    """Of one group, by labelling and pair of genes."""
    pairs = np.tri(scores.shape[1], k=-1, dtype=bool)
    correlations = (scores @ scores.swapaxes(1, 2))[:, pairs].clip(-LARGEST_CORRELATION, LARGEST_CORRELATION)
    return np.arctanh(correlations)
