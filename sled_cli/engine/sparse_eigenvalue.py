"""The R-sparse leading eigenvalue itself: the best unit vector with at most R non-zero entries."""

import itertools
import math
from functools import lru_cache

import numpy as np

from sled_cli.engine.differences import DenseDifferences, Differences
from sled_cli.engine.lanczos import Spectrum
from sled_cli.engine.solution import Solution

# The square of a root can fall just short of the whole number that it stands for.
ROUNDING_ALLOWANCE = 1e-9
# Enumerate while the submatrices of one D hold no more entries than this.
ENUMERATION_ENTRIES = 10_000_000
# Larger batches make fewer calls, and smaller ones let the bound end the search sooner.
SUBSETS_AT_ONCE = 256
# Power iteration has converged when a step moves the vector no further than this, in the L1 norm.
LEAST_MOVE = 1e-9
MAX_STEPS = 5000
# Keeps a vector of zeros from being divided by 0.
LEAST_LENGTH = 1e-300


def support_size(radius: float) -> int:
    """R: the most genes that a unit vector can weigh equally within this L1 radius, and at least 1."""
    return max(1, math.floor(radius**2 + ROUNDING_ALLOWANCE))


def can_enumerate(n_genes: int, size: int) -> bool:
    """Whether the subsets of `size` genes are few enough to try them all."""
    return size == 1 or math.comb(n_genes, size) * size**2 <= ENUMERATION_ENTRIES


def solve_sparse_eigenvalue(stack: Differences, spectrum: Spectrum, radius: float) -> Solution:
    """Exact where the subsets can be enumerated, for which D must be formed. Values are in stack units."""
    size = min(support_size(radius), stack.n_genes)
    if can_enumerate(stack.n_genes, size):
        assert isinstance(stack, DenseDifferences)
        return _enumerate(stack, size)
    return _truncated_power(stack, spectrum, size)


def _enumerate(stack: DenseDifferences, size: int) -> Solution:
    """Subsets go in falling order of Frobenius norm, which bounds their eigenvalues, so most are never solved."""
    solution = Solution.empty(stack.count, stack.n_genes)
    subsets = _subsets(stack.n_genes, size)
    for member, matrix in enumerate(stack.matrices):
        submatrices = matrix[subsets[:, :, None], subsets[:, None, :]]
        bounds = np.sqrt(np.einsum("kij,kij->k", submatrices, submatrices))
        order = np.argsort(-bounds)
        for first in range(0, len(order), SUBSETS_AT_ONCE):
            batch = order[first : first + SUBSETS_AT_ONCE]
            if bounds[batch[0]] <= solution.values[member]:
                break
            _improve_from_subsets(solution, member, subsets[batch], submatrices[batch])
    return solution


@lru_cache(maxsize=4)
def _subsets(n_genes: int, size: int) -> np.ndarray:
    """A row of genes for each."""
    genes = itertools.chain.from_iterable(itertools.combinations(range(n_genes), size))
    return np.fromiter(genes, np.intp).reshape(-1, size)


def _improve_from_subsets(solution: Solution, member: int, subsets: np.ndarray, submatrices: np.ndarray) -> None:
    values, vectors = np.linalg.eigh(submatrices)
    for sign in (1, -1):
        extreme = -1 if sign > 0 else 0  # The eigenvalues come in rising order.
        best = np.argmax(sign * values[:, extreme])
        loading = np.zeros(solution.loadings.shape[1])
        loading[subsets[best]] = vectors[best, :, extreme]
        solution.improve(member, sign * values[best, extreme], sign, loading)


def _truncated_power(stack: Differences, spectrum: Spectrum, size: int) -> Solution:
    """Yuan and Zhang (2013), from the leading eigenvector, on the matrix shifted to be positive semidefinite."""
    solution = Solution.empty(stack.count, stack.n_genes)
    all_members = np.arange(stack.count)
    for end, sign in enumerate((1, -1)):
        shifts = np.maximum(spectrum.values[:, 1 - end], 0)[:, None]
        vectors = _keep_largest(spectrum.vectors[:, end], size)
        moving = all_members
        for _ in range(MAX_STEPS):
            before = vectors[moving]
            vectors[moving] = _keep_largest(sign * stack.apply(before, moving) + shifts[moving] * before, size)
            moves = np.abs(vectors[moving] - before).sum(axis=1)
            moving = moving[moves > LEAST_MOVE]
            if not len(moving):
                break
        solution.converged[moving] = False
        values = sign * np.einsum("ij,ij->i", vectors, stack.apply(vectors, all_members))
        for member, value in enumerate(values):
            solution.improve(member, value, sign, vectors[member])
    return solution


def _keep_largest(vectors: np.ndarray, size: int) -> np.ndarray:
    """Each row as a unit vector of only its `size` largest magnitudes."""
    genes = np.argpartition(np.abs(vectors), -size, axis=1)[:, -size:]
    kept = np.zeros(vectors.shape)
    np.put_along_axis(kept, genes, np.take_along_axis(vectors, genes, axis=1), axis=1)
    return kept / np.maximum(np.linalg.norm(kept, axis=1, keepdims=True), LEAST_LENGTH)
