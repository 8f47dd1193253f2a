"""The adaptive test as a method: what it takes, what it costs, and what is said of it."""

from collections.abc import Sequence

import numpy as np

from sled_cli.engine.pair_scan import FEWEST_POOLED_GENES
from sled_cli.engine.sparse_statistics import DOUBLE, SINGLE
from sled_cli.stats.methods.adaptive import genes, loading
from sled_cli.stats.methods.adaptive.features import scans_pairs, seconds_to_scan_pairs
from sled_cli.stats.methods.adaptive.statistic import AdaptiveStatistic
from sled_cli.stats.methods.method import (
    ESTIMATOR_NAMES,
    FEW_GENES,
    MANY_GENES,
    GeneScores,
    Method,
    Options,
    Pooled,
    Rehearsal,
    Setting,
    Statistic,
)

# So that the second test of a gene adds little to the false calls of the first.
REVERSAL_PENALTY = 4
# Samples by genes, for a rehearsal.
POOLED_GENES = (40, FEWEST_POOLED_GENES)
# What a run of the smallest module takes beyond the interpreter.
LEAST_BYTES = 70e6


class Adaptive(Method):
    """`--method adaptive`: one statistic from six views of the change in correlation, and a test of each gene."""

    title = "an adaptive test that combines six views of the difference"
    takes = frozenset({"correlation"})
    names_genes = True
    tests_genes = True
    sees_overall_strength = True

    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return AdaptiveStatistic(self, pooled, settings)

    def gene_p_values(self, scores: GeneScores, tallies: np.ndarray, n_permutations: int) -> np.ndarray:
        """By gene, two-sided and not adjusted. Each z-score is ranked among those of all genes and labellings.

        A gene that reversed is explained as well as before, so it has a test of its own. That one claims no more than
        the permutations could show.
        """
        of_residuals = genes.p_values(scores.z_scores, tallies, n_permutations)
        smallest = 1 / (len(of_residuals) * (n_permutations + 1))
        return np.minimum(of_residuals, np.maximum(REVERSAL_PENALTY * scores.ties.reversal_p_values, smallest))

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        # In seconds. `residuals` is a cost for each value, plus one for each row of the smaller Gram matrix.
        overhead = 3e-5
        pairs = seconds_to_scan_pairs(n_samples, n_genes) if scans_pairs(n_genes) else 0
        residuals = n_samples * n_genes * (1e-8 + 8e-11 * min(n_samples, n_genes))
        return overhead + pairs + residuals

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        # Bytes for each entry of the genes' matrix, which the loading of `pair` forms; then for each value, each entry
        # of the smaller Gram matrix, and each gene.
        pairs = 40 * n_genes**2 if scans_pairs(n_genes) else 0
        return LEAST_BYTES + pairs + 100 * n_samples * n_genes + 64 * min(n_samples, n_genes) ** 2 + 8000 * n_genes

    def rehearsals(self, setting: Setting, n_samples: int, n_genes: int, screens: bool) -> list[Rehearsal]:
        if n_genes <= n_samples:
            shape = FEW_GENES
        else:
            shape = POOLED_GENES if n_genes >= FEWEST_POOLED_GENES and scans_pairs(n_genes) else MANY_GENES
        # The yardstick takes float32 whether or not the null does.
        of_features = [Rehearsal(setting, shape, dtype) for dtype in (DOUBLE, SINGLE)]
        return of_features + loading.rehearsals(setting.relation, n_samples, n_genes)

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        return [
            f"The adaptive test used {ESTIMATOR_NAMES[options['correlation']]}. Its views were the squared difference "
            "over all pairs, the largest change of a pair, the change in residual correlation overall and in the most "
            "changed fifth of the genes, and the change in residual variance of a few genes and of all.",
            "Each gene was tested for a change in how well the others explain it, on the same permutations, with "
            "Benjamini and Hochberg's adjustment over all genes tested.",
        ]
