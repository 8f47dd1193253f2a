"""A test of the variances along random directions."""

from collections.abc import Sequence

import numpy as np

from sled_cli.stats.methods.formula import Formula
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.streams import Stream, generator

PROJECTIONS = 100


def random_projections(values: np.ndarray, labels: np.ndarray, seed: int) -> np.ndarray:
    """Wu and Li (2015): the largest standardised log ratio of variances, in either direction."""
    directions = generator(seed, Stream.RANDOM_PROJECTIONS).standard_normal((values.shape[1], PROJECTIONS))
    projected = (values - values.mean(axis=0)) @ directions
    masks = np.stack([labels, ~labels]).astype(float)
    sizes = masks.sum(axis=2, keepdims=True)
    variances = masks @ projected**2 / sizes - (masks @ projected / sizes) ** 2
    logs = np.log(np.maximum(variances, 1e-12 * projected.var(axis=0) + 1e-300))
    return (np.abs(logs[0] - logs[1]) / np.sqrt((2 / sizes).sum(axis=0))).max(axis=1)


class RandomProjections(Formula):
    title = "100 random projections (Wu and Li 2015)"
    compares = "covariance"

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return random_projections(values, labels, seed)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 2e-6 + n_samples * 1e-8
