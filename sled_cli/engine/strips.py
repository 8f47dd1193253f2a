"""Forms each D of a stack, a strip of its lower triangle at a time."""

from collections.abc import Callable

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.differences import Relation

STRIP_GENES = 128


def formed(
    count: int, n_genes: int, dtype: np.dtype, relation: Relation, strip: Callable[[int, int], np.ndarray]
) -> np.ndarray:
    """`strip(first, stop)` gives those rows of each member's two matrices, as far as the column `stop`."""
    matrices = np.empty((count, n_genes, n_genes), dtype)
    for first in range(0, n_genes, STRIP_GENES):
        pair = strip(first, min(first + STRIP_GENES, n_genes))
        if relation.beta is not None:
            np.abs(pair, out=pair)
            if relation.beta != 1:
                np.power(pair, dtype.type(relation.beta), out=pair)
        _subtract_and_mirror(pair, first, matrices)
    if (
        relation.kind != "covariance"
    ):  # The diagonal holds differences of 0s and 1s, and a power magnifies their rounding.
        diagonals = np.einsum("kii->ki", matrices)
        np.rint(diagonals, out=diagonals)
    return matrices


@kernel
def _subtract_and_mirror(pair: np.ndarray, first: int, matrices: np.ndarray) -> None:
    for member in range(len(pair)):
        for row in range(pair.shape[2]):
            for partner in range(pair.shape[3]):
                matrices[member, first + row, partner] = pair[member, 0, row, partner] - pair[member, 1, row, partner]
        for partner in range(first):
            for row in range(pair.shape[2]):
                gene = np.uint64(first + row)
                matrices[member, partner, gene] = matrices[member, gene, partner]
