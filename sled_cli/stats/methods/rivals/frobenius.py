"""Two estimates of the squared Frobenius norm of the difference in covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sled_cli.stats.methods.formula import Formula
from sled_cli.stats.methods.method import Setting


@dataclass(frozen=True)
class _Traces:
    """Of the groups' scatter matrices W = (n - 1) S. Arrays are by group, cases first, and labelling."""

    sizes: np.ndarray
    traces: np.ndarray  # tr W
    squares: np.ndarray  # tr W^2
    fourth_powers: np.ndarray  # the sum of the fourth powers of the samples' distances from their group's mean
    cross: np.ndarray  # tr W1 W2, by labelling alone

    def squared_distance(self, squared_traces: np.ndarray) -> np.ndarray:
        """tr (Sigma1 - Sigma2)^2, given each group's estimate of tr Sigma^2."""
        return squared_traces.sum(axis=0) - 2 * self.cross / (self.sizes - 1).prod(axis=0)


def _traces_of(values: np.ndarray, labels: np.ndarray) -> _Traces:
    """From the samples' Gram matrix alone. In subscripts, g and h are groups, k is a labelling and i a sample.

    With x and y for the samples of groups g and h, and m for a group's mean,
    tr Wg Wh = sum (x'y)^2 - nh sum (x'mh)^2 - ng sum (y'mg)^2 + ng nh (mg'mh)^2.
    """
    centred = values - values.mean(axis=0)
    gram = centred @ centred.T
    masks = np.stack([labels, ~labels]).astype(float)
    sizes = masks.sum(axis=2)

    def summed_over_each_group(by_sample: np.ndarray) -> np.ndarray:
        return np.einsum("gki,hki->ghk", by_sample, masks)

    sample_by_mean = masks @ gram / sizes[:, :, None]
    mean_by_mean = summed_over_each_group(sample_by_mean) / sizes
    mean_by_itself = np.einsum("ggk->gk", mean_by_mean)
    squared_distances = (np.diag(gram) - 2 * sample_by_mean + mean_by_itself[:, :, None]) * masks

    gram *= gram  # In place, since it is the one large matrix.
    uncentred = summed_over_each_group(masks @ gram)
    of_one_mean = summed_over_each_group(sample_by_mean**2) * sizes[:, None]
    of_both_means = sizes[:, None] * sizes * mean_by_mean**2
    products = uncentred - of_one_mean - of_one_mean.swapaxes(0, 1) + of_both_means
    return _Traces(
        sizes=sizes,
        traces=squared_distances.sum(axis=2),
        squares=np.einsum("ggk->gk", products),
        fourth_powers=(squared_distances**2).sum(axis=2),
        cross=products[0, 1],
    )


def schott(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Schott (2007): the estimate of the squared Frobenius norm of D that is unbiased for normal data."""
    groups = _traces_of(values, labels)
    freedom = groups.sizes - 1
    numerator = groups.squares - groups.traces**2 / freedom
    return groups.squared_distance(numerator / ((freedom + 2) * (freedom - 1)))


def li_chen(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Li and Chen (2012): A1 + A2 - 2C, with the sums over distinct samples reduced to traces."""
    groups = _traces_of(values, labels)
    n = groups.sizes
    numerator = (n - 1) * (n - 2) * groups.squares + groups.traces**2 - n * (n - 1) * groups.fourth_powers
    return groups.squared_distance(numerator / (n * (n - 1) * (n - 2) * (n - 3)))


class Schott(Formula):
    """`--method sfrob`: the sum of squared differences in covariance, estimated for normal data. It can be below 0."""

    title = "an estimate of the Frobenius norm (Schott 2007)"
    compares = "covariance"

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return schott(values, labels)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 2e-6 + n_samples * (2e-10 * n_samples)

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return super().bytes(settings, n_samples, n_genes) + 8 * n_samples**2


class LiChen(Schott):
    """`--method ustat`: as Schott's, but unbiased whatever the distribution. A group needs at least 4 samples."""

    title = "a U-statistic for the Frobenius norm (Li and Chen 2012)"

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return li_chen(values, labels)
