"""A test of the variances along random directions."""

from collections.abc import Sequence

import numpy as np

from sled_cli.stats.methods.formula import Formula
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.streams import Stream, generator

PROJECTIONS = 100
# Below this share of the pooled variance, a group's is rounding error, and may even be negative.
LEAST_VARIANCE_SHARE = 1e-12
# Keeps the logarithm finite where the pooled variance is 0 too.
LEAST_VARIANCE = 1e-300


def random_projections(values: np.ndarray, labels: np.ndarray, seed: int) -> np.ndarray:
    """Wu and Li (2015): the largest standardised log ratio of variances, in either direction.

    There is one for each row of `labels`, and all use the same directions.
    """
    directions = generator(seed, Stream.RANDOM_PROJECTIONS).standard_normal((values.shape[1], PROJECTIONS))
    projected = (values - values.mean(axis=0)) @ directions
    masks = np.stack([labels, ~labels]).astype(float)  # by group, labelling and sample
    sizes = masks.sum(axis=2, keepdims=True)
    means = masks @ projected / sizes
    variances = masks @ projected**2 / sizes - means**2
    least = LEAST_VARIANCE_SHARE * projected.var(axis=0) + LEAST_VARIANCE
    in_cases, in_controls = np.log(np.maximum(variances, least))
    standard_error = np.sqrt((2 / sizes).sum(axis=0))  # Among n normal samples, a log variance has variance 2 / n.
    return (np.abs(in_cases - in_controls) / standard_error).max(axis=1)


class RandomProjections(Formula):
    """`--method rproj`: the largest change in variance along random directions, which depend on the seed."""

    title = "100 random projections (Wu and Li 2015)"
    compares = "covariance"

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return random_projections(values, labels, seed)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 2e-6 + n_samples * 1e-8
