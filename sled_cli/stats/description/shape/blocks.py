"""Seeks the block of genes, of each size, within which the correlations changed most in one pattern."""

from typing import NamedTuple

import numpy as np

# A third of the genes, and all of them, are sizes too.
SIZES = (2, 3, 4, 6, 9, 13, 20, 30, 45, 70)
STARTING_GENES = 3
STEPS_AT_A_SIZE = 3
TINY = 1e-12


class Blocks(NamedTuple):
    """By labelling and size."""

    strengths: np.ndarray  # |v'Dv|
    vectors: np.ndarray  # v, also by gene: of length 1, and 0 outside the block


def block_sizes(n_genes: int) -> np.ndarray:
    sizes = np.unique([*SIZES, n_genes // 3, n_genes])
    return sizes[(sizes >= 2) & (sizes <= n_genes)]


def strongest_blocks(changes: np.ndarray) -> Blocks:
    """By truncated power iteration. `changes` has a D for each labelling: symmetric, with a zero diagonal.

    Each search starts at a gene with large changes, in either direction, and grows from one size to the next.
    """
    n_labellings, n_genes, _ = changes.shape
    labellings = np.arange(n_labellings)
    starts = np.argsort(-np.square(np.square(changes)).sum(axis=2), axis=1, kind="stable")[:, :STARTING_GENES]
    vectors = np.eye(n_genes)[np.tile(starts, 2)]  # by labelling, search and gene
    directions = np.repeat([[1], [-1]], starts.shape[1], axis=0)
    strengths = []
    best_vectors = []
    for size in block_sizes(n_genes):
        for _ in range(STEPS_AT_A_SIZE):
            pulls = directions * (vectors @ changes)
            # Part of the old vector stays, or the search would swing between the two sides of a block.
            vectors = _truncated(pulls + vectors * np.linalg.norm(pulls, axis=2, keepdims=True) / 2, size)
        of_searches = (directions * (vectors @ changes) * vectors).sum(axis=2)
        strengths.append(of_searches.max(axis=1))
        best_vectors.append(vectors[labellings, of_searches.argmax(axis=1)])
    # The best pair needs no search.
    largest_of_gene = np.abs(changes).max(axis=2)
    strengths[0] = largest_of_gene.max(axis=1)
    firsts = largest_of_gene.argmax(axis=1)
    seconds = np.abs(changes[labellings, firsts]).argmax(axis=1)
    best_vectors[0] = (np.eye(n_genes)[firsts] + np.eye(n_genes)[seconds]) / 2**0.5
    return Blocks(np.stack(strengths, axis=1), np.stack(best_vectors, axis=1))


def _truncated(vectors: np.ndarray, size: int) -> np.ndarray:
    """Each vector's largest entries, scaled to length 1."""
    magnitudes = np.abs(vectors)
    least = np.sort(magnitudes, axis=-1)[..., [-size]]
    kept = np.where(magnitudes >= least, vectors, 0)
    return kept / (np.linalg.norm(kept, axis=-1, keepdims=True) + TINY)
