"""Forms each D of a stack, a strip of its lower triangle at a time."""

import numpy as np

from sled_cli.engine.differences import STRIP_GENES, Relation


def strips(n_genes: int) -> list[tuple[int, int]]:
    """A strip holds the rows from `first` to `stop`, as far as the column `stop`."""
    return [(first, min(first + STRIP_GENES, n_genes)) for first in range(0, n_genes, STRIP_GENES)]


def store_strip(pair: np.ndarray, beta: float | None, first: int, matrices: np.ndarray) -> None:
    """`pair` is each member's strip of the two groups' matrices, and is overwritten."""
    if beta is not None:
        np.power(np.abs(pair, out=pair), pair.dtype.type(beta), out=pair)
    np.subtract(pair[:, 0], pair[:, 1], out=matrices[:, first : pair.shape[3], : pair.shape[3]])


def with_exact_diagonal(matrices: np.ndarray, relation: Relation) -> np.ndarray:
    if (
        relation.kind != "covariance"
    ):  # The diagonal holds differences of 0s and 1s, and a power magnifies their rounding.
        diagonals = np.einsum("kii->ki", matrices)
        np.rint(diagonals, out=diagonals)
    return matrices
