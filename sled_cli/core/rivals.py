"""The five covariance tests that the paper compares sLED with. Each gives a statistic per row of `labels`."""

from collections.abc import Callable, Iterator

import numpy as np

from sled_cli.core.compiled import kernel

PROJECTIONS = 100
STRIP_GENES = 64
WORK_BYTES = 2 << 20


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


def random_projections(values: np.ndarray, labels: np.ndarray, seed: int) -> np.ndarray:
    """Wu and Li (2015): the largest standardised log ratio of variances, in either direction."""
    directions = np.random.default_rng([seed, 2]).standard_normal((values.shape[1], PROJECTIONS))
    projected = (values - values.mean(axis=0)) @ directions
    masks = np.stack([labels, ~labels]).astype(float)
    sizes = masks.sum(axis=2, keepdims=True)
    variances = masks @ projected**2 / sizes - (masks @ projected / sizes) ** 2
    logs = np.log(np.maximum(variances, 1e-12 * projected.var(axis=0) + 1e-300))
    return (np.abs(logs[0] - logs[1]) / np.sqrt((2 / sizes).sum(axis=0))).max(axis=1)


def _strips(n_genes: int) -> Iterator[tuple[slice, slice]]:
    """Rows and columns that together cover a symmetric matrix's lower triangle."""
    for first in range(0, n_genes, STRIP_GENES):
        yield slice(first, first + STRIP_GENES), slice(0, first + STRIP_GENES)


def _pair_moments(group: np.ndarray, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
    """The sum of x*y and of (x*y)^2 for gene pairs, over a stack of centred groups."""
    left, right = group[..., rows].swapaxes(-1, -2), group[..., columns]
    return left @ right, left**2 @ right**2


@kernel
def _raise_to_largest_entry(
    sums_1: np.ndarray, squares_1: np.ndarray, n_1: int, sums_2: np.ndarray, squares_2: np.ndarray, n_2: int,
    largest: np.ndarray,
) -> None:  # fmt: skip
    share_1, share_2 = 1 / n_1, 1 / n_2
    for member in range(len(largest)):
        best = largest[member]
        for row in range(sums_1.shape[1]):
            for column in range(sums_1.shape[2]):
                first, second = sums_1[member, row, column] * share_1, sums_2[member, row, column] * share_2
                raw = squares_1[member, row, column] * share_1**2 + squares_2[member, row, column] * share_2**2
                variance = raw - first * first * share_1 - second * second * share_2
                if (first - second) ** 2 > best * variance and variance > 1e-12 * raw + 1e-40:
                    best = (first - second) ** 2 / variance
        largest[member] = best


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def largest_entry(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Cai, Liu and Xia (2013): the largest squared entry of D over its estimated variance."""
    values, result, sizes = _standardised(values), np.empty(len(labels)), labels.sum(axis=1)
    most = max(1, WORK_BYTES // (8 * values.shape[1] * max(len(values), 4 * STRIP_GENES)))
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        for batch in np.array_split(members, -(-len(members) // most)):
            ordered = values[np.argsort(~labels[batch], axis=1, kind="stable")]
            cases, controls = (part - part.mean(axis=1, keepdims=True) for part in np.split(ordered, [size], axis=1))
            largest = np.zeros(len(batch))
            for strip in _strips(values.shape[1]):
                _raise_to_largest_entry(
                    *_pair_moments(cases, *strip), size, *_pair_moments(controls, *strip), len(values) - size, largest
                )
            result[batch] = largest
    return result


def multiplier_bootstrap(values: np.ndarray, is_case: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """Chang, Zhou, Zhou and Wang (2017): the largest standardised entry of D, its terms weighted by `multipliers`.

    The observed statistic is the square root of `largest_entry`.
    """
    values, n_cases = _standardised(values), int(is_case.sum())
    groups = [np.ascontiguousarray((values[group] - values[group].mean(axis=0)).T) for group in (is_case, ~is_case)]
    weights = np.hstack([multipliers[:, is_case], -multipliers[:, ~is_case]]).T
    largest, terms = np.zeros(len(multipliers)), np.empty(values.shape[::-1])
    for gene in range(values.shape[1]):
        pairs = terms[: gene + 1]
        for group, part in zip(groups, np.split(pairs, [n_cases], axis=1)):
            np.multiply(group[: gene + 1], group[gene] / group.shape[1], out=part)
            part -= part.mean(axis=1, keepdims=True)
        spread = np.sqrt(np.einsum("ij,ij->i", pairs, pairs))
        draws = np.abs(pairs @ weights) / np.where(spread > 1e-12, spread, np.inf)[:, None]
        largest = np.maximum(largest, draws.max(axis=0))
    return largest


def permutation_statistic(method: str, seed: int) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    statistics: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
        "sfrob": schott,
        "ustat": li_chen,
        "max": largest_entry,
        "mboot": lambda values, labels: np.sqrt(largest_entry(values, labels)),
        "rproj": lambda values, labels: random_projections(values, labels, seed),
    }
    return statistics[method]
