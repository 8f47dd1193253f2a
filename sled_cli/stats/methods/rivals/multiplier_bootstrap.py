"""The largest entry again, judged by a bootstrap in place of permutations."""

from collections.abc import Callable

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.methods.formula import FormulaStatistic
from sled_cli.stats.methods.method import NullBlock, Pooled, Setting, Statistic
from sled_cli.stats.methods.rivals.largest_entry import LargestEntry, largest_entry, standardised

# The bootstrap holds its level only in large samples, so a smaller group gets a caution.
LARGE_GROUP = 60
# A pair whose terms vary by no more than this has no variance but rounding error, and counts as 0.
LEAST_SPREAD = 1e-12


def multiplier_bootstrap(values: np.ndarray, is_case: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """Chang, Zhou, Zhou and Wang (2017): the largest standardised entry of D, its terms weighted by `multipliers`.

    Those are by draw and sample, and each draw gives a statistic. The observed one is the root of `largest_entry`.
    """
    values = standardised(values)
    n_samples, n_genes = values.shape
    cases = _centred_by_gene(values[is_case])
    controls = _centred_by_gene(values[~is_case])
    n_cases = cases.shape[1]
    weights = np.hstack([multipliers[:, is_case], -multipliers[:, ~is_case]]).T
    largest = np.zeros(len(multipliers))
    room = np.empty((n_genes, n_samples))
    for gene in range(n_genes):
        terms = room[: gene + 1]  # by partner, up to the gene itself, and sample
        _write_terms(cases, gene, terms[:, :n_cases])
        _write_terms(controls, gene, terms[:, n_cases:])
        spread = np.sqrt(np.einsum("ij,ij->i", terms, terms))
        entries = np.abs(terms @ weights) / np.where(spread > LEAST_SPREAD, spread, np.inf)[:, None]
        largest = np.maximum(largest, entries.max(axis=0))
    return largest


def _centred_by_gene(group: np.ndarray) -> np.ndarray:
    """As genes by samples."""
    return np.ascontiguousarray((group - group.mean(axis=0)).T)


def _write_terms(group: np.ndarray, gene: int, terms: np.ndarray) -> None:
    """Each sample's part in the group's covariance of `gene` with each partner, less the mean part."""
    n_samples = group.shape[1]
    np.multiply(group[: gene + 1], group[gene] / n_samples, out=terms)
    terms -= terms.mean(axis=1, keepdims=True)


class _Bootstrapped(FormulaStatistic):
    def null(self, labels: np.ndarray, multipliers: Callable[[], np.ndarray]) -> NullBlock:
        statistics = multiplier_bootstrap(self.pooled.values, self.pooled.design.is_case, multipliers())
        return NullBlock(statistics[:, None], converged=np.ones((len(statistics), 1), bool))


class MultiplierBootstrap(LargestEntry):
    """`--method mboot`: the root of LargestEntry's statistic. Its null weights the samples, and relabels none."""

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
