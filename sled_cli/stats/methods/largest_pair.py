"""The test of each pair of genes, which allows for the search over all the pairs of its module."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sled_cli.engine.pair_scan import largest_changes, scan_for
from sled_cli.engine.pairs import damped_shifts
from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import SINGLE
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import stopping_point
from sled_cli.stats.methods.adaptive.features import seconds_to_scan_pairs
from sled_cli.stats.methods.batches import batches
from sled_cli.stats.methods.formula import BATCH_BYTES, Formula
from sled_cli.stats.methods.method import Engine, Setting, correlation_setting
from sled_cli.stats.methods.pooling import pooled_for

# Once the best pair has been exceeded so often, no pair has a small p-value, and more relabellings are not worth it.
STOP_AFTER = 10
# The null is found in float32, so a value this close below a pair's is a tie.
ROUNDING = 1e-3


class LargestPair(Formula):
    """The largest change in Fisher's z, as in the adaptive test's view `pair`."""

    def stretches_null(self, design: Design) -> bool:
        """Covariates leave the true groups fewer degrees of freedom, which widens every pair's change."""
        return design.covariates is not None

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        scorer = Scorer(values.T, setting.relation.estimator)
        # A lone labelling, as the allowance has for each matrix, would not repay the quickest scan's set-up.
        scan = scan_for(values, setting.relation.estimator) if len(labels) > 1 else largest_changes
        statistics = []
        for rows in batches(len(labels), values.size * SINGLE.itemsize, BATCH_BYTES):
            statistics.append(scan(scorer.scores(labels[rows], SINGLE), labels[rows]))
        return np.concatenate(statistics)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 1e-5 + seconds_to_scan_pairs(n_samples, n_genes)


class PairTests(NamedTuple):
    """Genes by genes."""

    changes: np.ndarray  # in Fisher's z
    p_values: np.ndarray


def pair_tests(
    values: np.ndarray, design: Design, estimator: str, engine: Engine, relabellings: Iterable[np.ndarray]
) -> PairTests:
    """A p-value is how often a relabelling's largest change reaches the pair's (Westfall and Young's max T).

    `values` is samples by genes. Each item of `relabellings` is by relabelling and sample, and True for a case.
    """
    method = LargestPair("pair")
    setting = correlation_setting(method.name, estimator)
    pooled = pooled_for(values, design, setting, engine, method)
    statistic = method.statistic(pooled, (setting,))
    r_cases = correlation_matrix(pooled.values[design.is_case], estimator)
    r_controls = correlation_matrix(pooled.values[~design.is_case], estimator)
    changes = np.arctanh(np.abs(damped_shifts(r_cases, r_controls))) - ROUNDING
    nulls = (statistic.permuted_with_allowance(labels).statistics for labels in relabellings)
    return ranked_among_largest(changes, nulls)


def ranked_among_largest(changes: np.ndarray, nulls: Iterable[np.ndarray]) -> PairTests:
    """Each item of `nulls` has some relabellings' largest changes. No more are drawn than are needed."""
    null = np.zeros(0)
    for largest in nulls:
        null = np.append(null, largest)
        if stop := stopping_point(null, changes.max(), STOP_AFTER):
            return PairTests(changes, _exceedances(null[:stop], changes) / stop)  # Besag and Clifford (1991)
    return PairTests(changes, (1 + _exceedances(null, changes)) / (1 + len(null)))


def _exceedances(null: np.ndarray, changes: np.ndarray) -> np.ndarray:
    return len(null) - np.searchsorted(np.sort(null), changes)
