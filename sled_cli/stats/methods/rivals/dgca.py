"""Differential gene correlation analysis: the median over the pairs of the standardised change in Fisher's z."""

import numpy as np

from sled_cli.stats.methods.formula import CorrelationFormula

# Copies of a gene would have an infinite z.
LARGEST_CORRELATION = 1 - 1e-9


class Dgca(CorrelationFormula):
    title = "the median change in Fisher's z, two-sided (DGCA; McKenzie et al. 2016)"
    signed = True

    def compare(self, cases: np.ndarray, controls: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        pairs = np.tri(cases.shape[1], k=-1, dtype=bool)
        first, second = (
            np.arctanh((group @ group.swapaxes(1, 2))[:, pairs].clip(-LARGEST_CORRELATION, LARGEST_CORRELATION))
            for group in (cases, controls)
        )
        return np.median(first - second, axis=1) / np.sqrt((1 / (sizes - 3)).sum(axis=0))
