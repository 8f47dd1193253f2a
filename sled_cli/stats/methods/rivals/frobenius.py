"""Two estimates of the squared Frobenius norm of the difference in covariance."""

from collections.abc import Sequence

import numpy as np

from sled_cli.stats.methods.formula import Formula
from sled_cli.stats.methods.method import Setting


class _GroupTraces:
    """Traces of products of the groups' scatter matrices W = (n - 1) S, from the samples' Gram matrix alone."""

    def __init__(self, values: np.ndarray, labels: np.ndarray) -> None:
        centred = values - values.mean(axis=0)
        gram = centred @ centred.T
        masks = np.stack([labels, ~labels]).astype(float)
        self.sizes = masks.sum(axis=2)
        with_mean = masks @ gram / self.sizes[:, :, None]  # each sample times each group's mean
        mean_products = np.einsum("abi,cbi->acb", with_mean, masks) / self.sizes
        own_mean = np.einsum("aab->ab", mean_products)
        distances = (np.diag(gram) - 2 * with_mean + own_mean[:, :, None]) * masks  # squared, to the group's mean
        self.traces, self.fourth_powers = distances.sum(axis=2), (distances**2).sum(axis=2)
        corrections = np.einsum("abi,cbi->acb", with_mean**2, masks) * self.sizes[:, None]
        gram *= gram
        self.products = (
            np.einsum("abi,cbi->acb", masks @ gram, masks)
            - corrections
            - corrections.transpose(1, 0, 2)
            + self.sizes[:, None] * self.sizes * mean_products**2
        )

    def squared_distance(self, squared_traces: np.ndarray) -> np.ndarray:
        """tr (Sigma1 - Sigma2)^2, given each group's estimate of tr Sigma^2."""
        return squared_traces.sum(axis=0) - 2 * self.products[0, 1] / (self.sizes - 1).prod(axis=0)

    @property
    def squares(self) -> np.ndarray:
        return np.einsum("aab->ab", self.products)


def schott(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Schott (2007): the estimate of the squared Frobenius norm of D that is unbiased for normal data."""
    groups = _GroupTraces(values, labels)
    freedom = groups.sizes - 1
    return groups.squared_distance((groups.squares - groups.traces**2 / freedom) / ((freedom + 2) * (freedom - 1)))


def li_chen(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Li and Chen (2012): A1 + A2 - 2C, with the sums over distinct samples reduced to traces."""
    groups = _GroupTraces(values, labels)
    n = groups.sizes
    numerator = (n - 1) * (n - 2) * groups.squares + groups.traces**2 - n * (n - 1) * groups.fourth_powers
    return groups.squared_distance(numerator / (n * (n - 1) * (n - 2) * (n - 3)))


class Schott(Formula):
    title = "an estimate of the Frobenius norm (Schott 2007)"
    compares = "covariance"

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return schott(values, labels)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 2e-6 + n_samples * (2e-10 * n_samples)

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return super().bytes(settings, n_samples, n_genes) + 8 * n_samples**2


class LiChen(Schott):
    title = "a U-statistic for the Frobenius norm (Li and Chen 2012)"

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return li_chen(values, labels)
