"""Both ends of the spectrum of many symmetric matrices at once, from matrix-vector products alone.

Each step adds a vector to an orthonormal basis, in which D is tridiagonal. The extreme eigenpairs of that small matrix
soon come near those of D. A member stays *active* until both of its ends have converged. The arrays are:

- `basis`: by step, member and gene.
- `tridiagonal`: by member, band (DIAGONAL or BESIDE) and step.
- `next_check`: by member and end, the step at which to test for convergence. It is negative once the end has converged.
"""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import add_product, load, spread, total, widened
from sled_cli.engine.layout import WIDTH
from sled_cli.engine.tridiagonal import top_eigenvalue, top_eigenvector

DIAGONAL = 0
BESIDE = 1
CONVERGED = -1

# Bounds the basis, all of which is kept. At this step the estimates are taken as they are.
MAX_STEPS = 1000
# The basis first has room for this many steps, and doubles whenever it is full.
FIRST_CAPACITY = 40
# So much of the arbitrary start vector stays in a guess, so that no direction is missed.
ARBITRARY_SHARE = 0.2
# Limits on an eigenvector's estimated error: its residual times the sum of 1 / gap over the other eigenvalues so far.
SINGLE_TOLERANCE = 2e-5
DOUBLE_TOLERANCE = 1e-11
# The step at which convergence is first checked.
FIRST_CHECK = 4
# With fewer genes a convergence check costs more than a step, so checks start later and are spaced out, by a number of
# steps for each digit that the error has yet to lose.
FEW_GENES = 200
FIRST_CHECK_OF_FEW_GENES = 12
STEPS_PER_DIGIT = 1.5
# A new basis vector that is no longer than this is taken for 0.
LEAST_LENGTH = 1e-30
# Keeps a matrix of zeros from being divided by 0.
LEAST_SCALE = 1e-100


class MatrixStack(Protocol):
    """`count` symmetric matrices, each `n_genes` square, which need never be formed."""

    count: int
    n_genes: int
    dtype: np.dtype

    @property
    def start(self) -> np.ndarray | None:
        """A guess at an extreme eigenvector, by gene, that serves all members. None if there is none."""
        ...

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Row i of the result is matrix members[i] times vectors[i]."""


class Spectrum(NamedTuple):
    """End 0 is the top of D, and end 1 is the top of -D."""

    values: np.ndarray  # by member and end
    vectors: np.ndarray  # by member, end and gene
    condition: np.ndarray  # by member: how much rounding error the eigenvectors magnify


def extreme_eigenpairs(stack: MatrixStack) -> Spectrum:
    """The top eigenpair of each D (end 0) and of -D (end 1). Values are by member and end, and vectors also by gene.

    A member that has not converged within MAX_STEPS keeps its last estimate, and nothing is raised.
    """
    count = stack.count
    n_genes = stack.n_genes
    most_steps = min(n_genes, MAX_STEPS)
    tolerance = SINGLE_TOLERANCE if stack.dtype == np.float32 else DOUBLE_TOLERANCE
    epsilon = float(np.finfo(stack.dtype).eps)
    first_check = FIRST_CHECK_OF_FEW_GENES if n_genes < FEW_GENES else FIRST_CHECK

    spectrum = Spectrum(values=np.zeros((count, 2)), vectors=np.zeros((count, 2, n_genes)), condition=np.zeros(count))
    basis = np.empty((min(most_steps, FIRST_CAPACITY) + 1, count, n_genes), stack.dtype)
    basis[0] = _start_vector(stack)
    tridiagonal = np.empty((count, 2, most_steps))
    next_check = np.full((count, 2), min(most_steps - 1, first_check))
    active = np.arange(count)
    for step in range(most_steps):
        if step + 1 == len(basis):
            basis = _grown(basis, min(2 * step, most_steps) + 1)
        # While all are active, a view spares the copy.
        products = stack.apply(basis[step] if len(active) == count else basis[step, active], active)
        _extend_basis(basis, products, active, step, tridiagonal)
        n_active = _collect_converged(basis, tridiagonal, active, step, next_check, tolerance, epsilon, spectrum)
        if not n_active:
            break
        active = active[:n_active]
    return spectrum


def _start_vector(stack: MatrixStack) -> np.ndarray:
    arbitrary = _arbitrary_vector(stack.n_genes)
    if stack.start is None:
        return arbitrary
    start = stack.start + ARBITRARY_SHARE * arbitrary
    return start / np.linalg.norm(start)


@lru_cache(maxsize=8)
def _arbitrary_vector(n_genes: int) -> np.ndarray:
    """The same whatever the run's seed, so that a statistic depends on the data alone."""
    vector = np.random.default_rng(0).standard_normal(n_genes)
    return vector / np.linalg.norm(vector)


def _grown(basis: np.ndarray, n_vectors: int) -> np.ndarray:
    grown = np.empty((n_vectors, *basis.shape[1:]), basis.dtype)
    grown[: len(basis)] = basis
    return grown


@kernel
def _extend_basis(
    basis: np.ndarray, products: np.ndarray, active: np.ndarray, step: int, tridiagonal: np.ndarray
) -> None:
    """products[i] is D times the newest vector of the member active[i]. What the basis lacks of it becomes the next."""
    real = basis.dtype.type
    n_genes = basis.shape[2]
    for row in range(len(active)):
        member = active[row]
        diagonal = 0.0
        # The two newest vectors go first, in turns -2 and -1, as in the three-term recurrence. The full sweep then
        # removes rounding.
        for turn in range(-min(2, step + 1), step + 1):
            earlier = step + turn + 1 if turn < 0 else turn
            overlaps = spread(real(0))
            for gene in range(0, n_genes, WIDTH):
                product = load(products, (row, gene), n_genes)
                overlaps = add_product(overlaps, product, load(basis, (earlier, member, gene), n_genes))
            overlap = total(overlaps)
            for gene in range(n_genes):
                products[row, gene] -= overlap * basis[earlier, member, gene]
            if earlier == step:
                diagonal += overlap
        squares = spread(0.0)
        for gene in range(0, n_genes, WIDTH):
            rest = widened(load(products, (row, gene), n_genes))
            squares = add_product(squares, rest, rest)
        length = math.sqrt(total(squares))
        tridiagonal[member, DIAGONAL, step] = diagonal
        tridiagonal[member, BESIDE, step] = length
        shrink = real(1 / length if length > LEAST_LENGTH else 0.0)
        for gene in range(n_genes):
            basis[step + 1, member, gene] = products[row, gene] * shrink


@kernel
def _collect_converged(
    basis: np.ndarray,
    tridiagonal: np.ndarray,
    active: np.ndarray,
    step: int,
    next_check: np.ndarray,
    tolerance: float,
    epsilon: float,
    spectrum: Spectrum,
) -> int:
    """Store each end that has converged, move unfinished members to the front of `active`, and count them."""
    values = spectrum.values
    vectors = spectrum.vectors
    condition = spectrum.condition
    size = step + 1
    n_genes = basis.shape[2]
    is_last_step = size == tridiagonal.shape[2]
    work = np.empty((4, size))
    diagonal = work[0]
    beside = work[1]
    weights = work[2]
    inverse_pivots = work[3]
    n_active = 0
    for row in range(len(active)):
        member = active[row]
        scale = LEAST_SCALE
        for i in range(size):
            scale = max(scale, abs(tridiagonal[member, DIAGONAL, i]) + 2 * tridiagonal[member, BESIDE, i])
        # If the newest vector was only rounding error, the basis holds all that products with D can reach.
        is_exhausted = is_last_step or tridiagonal[member, BESIDE, step] <= max(epsilon * scale, LEAST_LENGTH)
        for end in range(2):
            if next_check[member, end] < 0:
                continue
            if step < next_check[member, end] and not is_exhausted:
                continue

            # For -D only the diagonal is negated. That is its matrix in a basis whose every other vector is negated.
            sign = 1.0 - 2 * end
            for i in range(size):
                diagonal[i] = tridiagonal[member, DIAGONAL, i] * (sign / scale)
                beside[i] = tridiagonal[member, BESIDE, i] * (1 / scale)
            top, inverse_gaps = top_eigenvalue(diagonal, beside)
            top_eigenvector(diagonal, beside, top, weights, inverse_pivots)

            # An eigenvector's error is about its residual over the gap. A residual of rounding size can fall no more.
            residual = beside[step] * weights[step]
            excess = residual * max(inverse_gaps, 1.0) / tolerance
            if excess > 1 and residual > epsilon / 4 and not is_exhausted:
                wait = int(STEPS_PER_DIGIT * math.log10(excess)) if n_genes < FEW_GENES else 0
                next_check[member, end] = step + 1 + wait
                continue

            next_check[member, end] = CONVERGED
            values[member, end] = top * scale
            condition[member] = max(condition[member], inverse_gaps)
            basis_sign = 1.0
            for i in range(size):
                weight = basis_sign * weights[i]
                basis_sign *= sign
                for gene in range(n_genes):
                    vectors[member, end, gene] += weight * basis[i, member, gene]
        if next_check[member, 0] >= 0 or next_check[member, 1] >= 0:
            active[n_active] = member
            n_active += 1
    return n_active
