"""The six ways in which the adaptive test looks at a labelling, and how they add up to one statistic.

An array of views has them along its last axis, in the order of VIEWS.
"""

import numpy as np

from sled_cli.stats.methods.adaptive.features import Features

# Each with its weight, of which only the ratios matter. docs/power.md says on which data they were chosen.
VIEWS = {"many": 2, "pair": 1, "pattern": 4, "part": 0.5, "genes": 1.5, "whole": 1}
WEIGHTS = np.array(list(VIEWS.values()))
# The one view that has a sign: above 0 if the cases are looser. In the others, only a high value is evidence.
WHOLE = list(VIEWS).index("whole")

# `part` is the most rewired fifth of the genes, and at least a pair.
GENES_PER_PART_GENE = 5
SMALLEST_PART = 2
# `genes` is the four whose residual variance changed most, and at most a third of the module.
FEW_GENES = 4
GENES_PER_FEW_GENE = 3
# Keeps the logarithm of a sum of squares finite where the groups do not differ.
LEAST_SUM = 1e-12
# Of |z|, for a standard normal z.
HALF_NORMAL_MEAN = (2 / np.pi) ** 0.5
HALF_NORMAL_SPREAD = (1 - 2 / np.pi) ** 0.5


def raw_views(features: Features, rewiring_z: np.ndarray, uniqueness_z: np.ndarray) -> np.ndarray:
    """By labelling and view, each in its own units. The z-scores are of those features, by labelling and gene."""
    n_genes = rewiring_z.shape[1]
    n_in_part = max(SMALLEST_PART, n_genes // GENES_PER_PART_GENE)
    n_few = min(FEW_GENES, max(1, n_genes // GENES_PER_FEW_GENE))
    by_name = {
        "many": np.log(np.maximum(features.distance, LEAST_SUM)),
        "pair": features.pair,
        "pattern": np.log(np.maximum(features.rewiring.sum(axis=1), LEAST_SUM)),
        "part": _sum_of_largest(rewiring_z, n_in_part),
        "genes": np.log(_sum_of_largest(uniqueness_z**2, n_few) + LEAST_SUM),
        "whole": uniqueness_z.mean(axis=1),
    }
    return np.column_stack([by_name[name] for name in VIEWS])


def _sum_of_largest(by_gene: np.ndarray, count: int) -> np.ndarray:
    return np.sort(by_gene)[:, -count:].sum(axis=1)


def one_sided(view_z: np.ndarray) -> np.ndarray:
    """A copy with `whole` as the z-score of its magnitude, so that larger is stronger in every view."""
    strengths = view_z.copy()
    strengths[..., WHOLE] = (np.abs(view_z[..., WHOLE]) - HALF_NORMAL_MEAN) / HALF_NORMAL_SPREAD
    return strengths


def combined(view_z: np.ndarray) -> np.ndarray:
    """The statistic, which is the log of the weighted mean of exp(z): close to the largest z, with credit for several
    moderate ones."""
    strengths = one_sided(view_z)
    largest = strengths.max(axis=-1)
    relative = np.exp(strengths - largest[..., None])  # So that none overflows.
    return largest + np.log(np.average(relative, axis=-1, weights=WEIGHTS))
