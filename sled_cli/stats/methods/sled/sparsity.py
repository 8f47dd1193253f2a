"""A sparsity c allows unit vectors with an L1 norm, or *radius*, of up to c sqrt(genes)."""

import math
from collections.abc import Sequence

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.engine.sparse_statistics import Search
from sled_cli.stats.methods.method import Setting, Warn

# The most that --sparsity auto tries.
AUTO_SPARSITIES = 6
# A sparsity that is too small by no more than this share is so only by rounding, and is raised without a warning.
ROUNDING = 1e-9


def least_radius(relation: Relation) -> float:
    """No unit vector has an L1 norm below 1, and a single gene scores 0 on a matrix with zero diagonal."""
    return 1.0 if relation.kind == "covariance" else math.sqrt(2)


def search_for(setting: Setting, n_genes: int) -> Search:
    """The solver and the radius that the engine is given."""
    radius = (setting.sparsity or 0) * math.sqrt(n_genes)
    return Search(setting.solver or "pmd", max(radius, least_radius(setting.relation)))


def usable_sparsities(wanted: Sequence, relation: Relation, n_genes: int, warn: Warn) -> list[float]:
    """Those of --sparsity in their order, each raised to the least that works, and without repeats."""
    n_genes = max(n_genes, 2)
    if "auto" in wanted:
        wanted = _grid(n_genes)
    radius = least_radius(relation)
    least = radius / math.sqrt(n_genes)
    if min(wanted) < least * (1 - ROUNDING):
        warn(
            f"The sparsity is too small for the module's size: c * sqrt(genes) was raised to {radius:.3g}, "
            f"the least that works for {relation.kind}. The sparsity column has the value used."
        )
    return list(dict.fromkeys(max(sparsity, least) for sparsity in wanted))


def _grid(n_genes: int) -> list[float]:
    """c^2 * genes, the fewest genes selected, runs from a pair to the whole module in equal ratios of 2 or more."""
    n_sparsities = min(AUTO_SPARSITIES, int(1 + math.log2(n_genes / 2)))
    if n_genes == 3:  # Less than twice a pair, but both ends are still tried.
        n_sparsities = 2
    fewest_selected = np.geomspace(2, n_genes, n_sparsities)
    return np.sqrt(fewest_selected / n_genes).tolist()
