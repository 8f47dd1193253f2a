"""Groups gene sets that are nearly the same."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

# The genes that two sets share, as a share of those in either.
NEARLY_THE_SAME = 0.7
UNDECIDED = -1


def representatives(sets: Sequence[np.ndarray]) -> np.ndarray:
    """For each set, the number of the first one that is nearly the same and stands for itself.

    Each set holds its genes' numbers, and the best sets come first.
    """
    sizes = np.array([len(genes) for genes in sets])
    sets_of_gene = _genes_by_sets(sets, sizes)
    representative = np.full(len(sets), UNDECIDED)
    for number, genes in enumerate(sets):
        if representative[number] != UNDECIDED:
            continue
        in_both = np.bincount(sets_of_gene[genes].indices, minlength=len(sets))
        in_either = sizes + len(genes) - in_both
        is_alike = in_both >= NEARLY_THE_SAME * in_either
        representative[is_alike & (representative == UNDECIDED)] = number
    return representative


def _genes_by_sets(sets: Sequence[np.ndarray], sizes: np.ndarray) -> sparse.csr_array:
    """1 where a gene is in a set. It is stored by row, so that a gene's sets are quick to find."""
    ones = np.ones(sizes.sum(), np.int32)
    column_starts = [0, *sizes.cumsum()]
    return sparse.csc_array((ones, np.concatenate(sets), column_starts)).tocsr()
