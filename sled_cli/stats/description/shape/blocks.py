"""Seeks the block of genes, of each size, within which the correlations changed most in one pattern."""

from typing import NamedTuple

import numpy as np

# A third of the genes, and all of them, are sizes too.
SIZES = (2, 3, 4, 6, 9, 13, 20, 30, 45, 70)
STARTING_GENES = 3
STEPS_AT_A_SIZE = 3
TINY = 1e-12


class Blocks(NamedTuple):
    """One labelling's, with an entry for each size."""

    strengths: np.ndarray  # |v'Dv|
    vectors: np.ndarray  # v, by size and gene: of length 1, and 0 outside the block


def block_sizes(n_genes: int) -> np.ndarray:
    sizes = np.unique([*SIZES, n_genes // 3, n_genes])
    return sizes[(sizes >= 2) & (sizes <= n_genes)]


def strongest_blocks(changes: np.ndarray) -> Blocks:
    """By truncated power iteration. `changes` is D: symmetric, with a zero diagonal.

    Each search starts at a gene with large changes, in either direction, and grows from one size to the next.
    """
    n_genes = len(changes)
    starts = np.argsort(-np.square(np.square(changes)).sum(axis=1), kind="stable")[:STARTING_GENES]
    vectors = np.eye(n_genes)[np.tile(starts, 2)]
    directions = np.repeat([[1], [-1]], len(starts), axis=0)
    strengths = []
    best_vectors = []
    for size in block_sizes(n_genes):
        for _ in range(STEPS_AT_A_SIZE):
            pulls = directions * (vectors @ changes)
            # Part of the old vector stays, or the search would swing between the two sides of a block.
            vectors = _truncated(pulls + vectors * np.linalg.norm(pulls, axis=1, keepdims=True) / 2, size)
        of_searches = (directions * (vectors @ changes) * vectors).sum(axis=1)
        strengths.append(of_searches.max())
        best_vectors.append(vectors[of_searches.argmax()])
    # The best pair needs no search.
    pair = np.unravel_index(np.abs(changes).argmax(), changes.shape)
    strengths[0] = abs(changes[pair])
    best_vectors[0] = np.isin(np.arange(n_genes), pair) / 2**0.5
    return Blocks(np.array(strengths), np.array(best_vectors))


def _truncated(vectors: np.ndarray, size: int) -> np.ndarray:
    """Each row's largest entries, scaled to length 1."""
    magnitudes = np.abs(vectors)
    least = np.sort(magnitudes, axis=1)[:, [-size]]
    kept = np.where(magnitudes >= least, vectors, 0)
    return kept / (np.linalg.norm(kept, axis=1, keepdims=True) + TINY)
