"""The R-sparse leading eigenvalue itself: the best unit vector with at most R non-zero entries."""

import itertools
import math
from functools import lru_cache

import numpy as np

from sled_cli.engine.differences import DenseDifferences, Differences
from sled_cli.engine.lanczos import Spectrum
from sled_cli.engine.solution import Solution

# Enumerate while the submatrices of one D hold no more entries than this.
ENUMERATION_ENTRIES = 10_000_000
SUBSETS_AT_ONCE = 256
MAX_STEPS = 5000
LEAST_MOVE = 1e-9


def support_size(radius: float) -> int:
    return max(1, math.floor(radius**2 + 1e-9))


def can_enumerate(n_genes: int, size: int) -> bool:
    return size == 1 or math.comb(n_genes, size) * size**2 <= ENUMERATION_ENTRIES


def solve_sparse_eigenvalue(stack: Differences, spectrum: Spectrum, radius: float) -> Solution:
    size = min(support_size(radius), stack.n_genes)
    if can_enumerate(stack.n_genes, size):
        assert isinstance(stack, DenseDifferences)
        return _enumerate(stack, size)
    return _truncated_power(stack, spectrum, size)


@lru_cache(maxsize=4)
def _subsets(n_genes: int, size: int) -> np.ndarray:
    genes = itertools.chain.from_iterable(itertools.combinations(range(n_genes), size))
    return np.fromiter(genes, np.intp).reshape(-1, size)


def _enumerate(stack: DenseDifferences, size: int) -> Solution:
    """Subsets go in falling order of Frobenius norm, which bounds their eigenvalues, so most are never solved."""
    solution, subsets = Solution.empty(stack.count, stack.n_genes), _subsets(stack.n_genes, size)
    for member, matrix in enumerate(stack.matrices):
        blocks = matrix[subsets[:, :, None], subsets[:, None, :]]
        bounds = np.sqrt(np.einsum("kij,kij->k", blocks, blocks))
        order = np.argsort(-bounds)
        for first in range(0, len(order), SUBSETS_AT_ONCE):
            batch = order[first : first + SUBSETS_AT_ONCE]
            if bounds[batch[0]] <= solution.values[member]:
                break
            values, vectors = np.linalg.eigh(blocks[batch])
            for sign, end in ((1, -1), (-1, 0)):
                best = np.argmax(sign * values[:, end])
                loading = np.zeros(stack.n_genes)
                loading[subsets[batch[best]]] = vectors[best, :, end]
                solution.improve(member, sign * values[best, end], sign, loading)
    return solution


def _truncated_power(stack: Differences, spectrum: Spectrum, size: int) -> Solution:
    """Yuan and Zhang (2013), from the leading eigenvector, on the matrix shifted to be positive semidefinite."""
    solution, everyone = Solution.empty(stack.count, stack.n_genes), np.arange(stack.count)
    for end, sign in enumerate((1, -1)):
        shifts = np.maximum(spectrum.values[:, 1 - end], 0)[:, None]
        vectors, active = _keep_largest(spectrum.vectors[:, end], size), everyone
        for _ in range(MAX_STEPS):
            current = vectors[active]
            vectors[active] = _keep_largest(sign * stack.apply(current, active) + shifts[active] * current, size)
            active = active[np.abs(vectors[active] - current).sum(axis=1) > LEAST_MOVE]
            if not len(active):
                break
        solution.converged[active] = False
        values = sign * np.einsum("ij,ij->i", vectors, stack.apply(vectors, everyone))
        for member, value in enumerate(values):
            solution.improve(member, value, sign, vectors[member])
    return solution


def _keep_largest(vectors: np.ndarray, size: int) -> np.ndarray:
    largest = np.argpartition(np.abs(vectors), -size, axis=1)[:, -size:]
    kept = np.zeros(vectors.shape)
    np.put_along_axis(kept, largest, np.take_along_axis(vectors, largest, axis=1), axis=1)
    return kept / np.maximum(np.linalg.norm(kept, axis=1, keepdims=True), 1e-300)
