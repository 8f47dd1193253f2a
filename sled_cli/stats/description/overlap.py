"""Groups gene sets that are nearly the same."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

# The genes that two sets share, as a share of those in either.
NEARLY_THE_SAME = 0.7


def representatives(sets: Sequence[np.ndarray]) -> np.ndarray:
    """For each set, the first one that is nearly the same and stands for itself. The best sets come first."""
    sizes, leader = np.array([len(genes) for genes in sets]), np.full(len(sets), -1)
    by_gene = sparse.csc_array((np.ones(sizes.sum(), np.int32), np.concatenate(sets), [0, *sizes.cumsum()])).tocsr()
    for index, genes in enumerate(sets):
        if leader[index] < 0:
            shared = np.bincount(by_gene[genes].indices, minlength=len(sets))
            leader[(leader < 0) & (shared >= NEARLY_THE_SAME * (sizes + len(genes) - shared))] = index
    return leader
