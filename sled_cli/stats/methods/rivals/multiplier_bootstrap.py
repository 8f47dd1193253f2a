"""The largest entry again, judged by a bootstrap in place of permutations."""

from collections.abc import Callable

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.methods.formula import FormulaStatistic
from sled_cli.stats.methods.method import NullBlock, Pooled, Setting, Statistic
from sled_cli.stats.methods.rivals.largest_entry import LargestEntry, largest_entry, standardised

LARGE_GROUP = 60


def multiplier_bootstrap(values: np.ndarray, is_case: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """Chang, Zhou, Zhou and Wang (2017): the largest standardised entry of D, its terms weighted by `multipliers`.

    The observed statistic is the square root of `largest_entry`.
    """
    values, n_cases = standardised(values), int(is_case.sum())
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


class _Bootstrapped(FormulaStatistic):
    def null(self, labels: np.ndarray, multipliers: Callable[[], np.ndarray]) -> NullBlock:
        values = multiplier_bootstrap(self.pooled.values, self.pooled.design.is_case, multipliers())
        return NullBlock(values[:, None], np.ones((len(values), 1), bool))


class MultiplierBootstrap(LargestEntry):
    title = "a multiplier bootstrap of the largest entry (Chang et al. 2017)"
    permutes = False

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        return np.sqrt(largest_entry(values, labels))

    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return _Bootstrapped(self, pooled, settings)

    def caution(self, design: Design) -> str | None:
        if design.smallest_group >= LARGE_GROUP:
            return None
        return (
            f"--method mboot is a large-sample bootstrap. In groups of under {LARGE_GROUP}, trust the p-value of "
            "--method max."
        )
