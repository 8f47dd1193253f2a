"""Both ends of the spectrum of many symmetric matrices at once, from matrix-vector products alone."""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import WIDTH, add_product, load, spread, total, widened

MAX_STEPS = 1000
ARBITRARY_SHARE = 0.2
# Bounds on an eigenvector's error. The estimate that is held to them errs on the high side.
TOLERANCE = {4: 2e-5, 8: 1e-11}
# With fewer genes a convergence check costs more than a step, so checks are spaced out.
FEW_GENES = 200


class MatrixStack(Protocol):
    count: int
    n_genes: int
    dtype: np.dtype

    @property
    def start(self) -> np.ndarray | None: ...

    def apply(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Row i of the result is matrix members[i] times vectors[i]."""


class Spectrum(NamedTuple):
    """Index 0 on the second axis is the top of D; index 1 is the top of -D."""

    values: np.ndarray
    vectors: np.ndarray
    condition: np.ndarray  # how much rounding error the eigenvectors magnify


def extreme_eigenpairs(stack: MatrixStack) -> Spectrum:
    count, n_genes = stack.count, stack.n_genes
    limit = min(n_genes, MAX_STEPS)
    spectrum = Spectrum(np.zeros((count, 2)), np.zeros((count, 2, n_genes)), np.zeros(count))
    basis = np.empty((min(limit, 40) + 1, count, n_genes), stack.dtype)
    # Some of the arbitrary vector stays in a guess, so that no direction is missed.
    start = _start_vector(n_genes) if stack.start is None else stack.start + ARBITRARY_SHARE * _start_vector(n_genes)
    basis[0] = start if stack.start is None else start / np.linalg.norm(start)
    tridiagonal = np.empty((count, 2, limit))
    next_check = np.full((count, 2), min(limit - 1, 12 if n_genes < FEW_GENES else 4))
    active = np.arange(count)
    tolerance, epsilon = TOLERANCE[stack.dtype.itemsize], float(np.finfo(stack.dtype).eps)
    for step in range(limit):
        if step + 1 == len(basis):
            grown = np.empty((min(2 * step, limit) + 1, count, n_genes), stack.dtype)
            grown[: step + 1] = basis
            basis = grown
        products = stack.apply(basis[step] if len(active) == count else basis[step, active], active)
        _extend_basis(basis, products, active, step, tridiagonal)
        remaining = _collect_converged(basis, tridiagonal, active, step, next_check, tolerance, epsilon, spectrum)
        active = active[:remaining]
        if not remaining:
            break
    return spectrum


@lru_cache(maxsize=8)
def _start_vector(n_genes: int) -> np.ndarray:
    vector = np.random.default_rng(0).standard_normal(n_genes)
    return vector / np.linalg.norm(vector)


@kernel
def _extend_basis(
    basis: np.ndarray, products: np.ndarray, active: np.ndarray, step: int, tridiagonal: np.ndarray
) -> None:
    real = basis.dtype.type
    n_genes = basis.shape[2]
    for row in range(len(active)):
        member = active[row]
        diagonal = 0.0
        # The two newest vectors go first, as in the three-term recurrence; the full sweep then removes rounding.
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
        norm = math.sqrt(total(squares))
        tridiagonal[member, 0, step] = diagonal
        tridiagonal[member, 1, step] = norm
        inverse = real(1 / norm if norm > 1e-30 else 0.0)
        for gene in range(n_genes):
            basis[step + 1, member, gene] = products[row, gene] * inverse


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
    values, vectors, condition = spectrum
    size, n_genes = step + 1, basis.shape[2]
    last_step = size == tridiagonal.shape[2]
    work = np.empty((4, size))
    diagonal, beside, weights, pivots = work[0], work[1], work[2], work[3]
    remaining = 0
    for row in range(len(active)):
        member = active[row]
        scale = 1e-100
        for i in range(size):
            scale = max(scale, abs(tridiagonal[member, 0, i]) + 2 * tridiagonal[member, 1, i])
        exhausted = last_step or tridiagonal[member, 1, step] <= max(epsilon * scale, 1e-30)
        for end in range(2):
            if next_check[member, end] < 0 or (step < next_check[member, end] and not exhausted):
                continue
            sign = 1.0 - 2 * end
            for i in range(size):
                diagonal[i] = tridiagonal[member, 0, i] * (sign / scale)
                beside[i] = tridiagonal[member, 1, i] * (1 / scale)
            top, inverse_gaps = _top_eigenvalue(diagonal, beside)
            _top_eigenvector(diagonal, beside, top, weights, pivots)
            residual = beside[step] * weights[step]
            excess = residual * max(inverse_gaps, 1.0) / tolerance
            if excess > 1 and residual > epsilon / 4 and not exhausted:
                wait = int(1.5 * math.log10(excess)) if n_genes < FEW_GENES else 0
                next_check[member, end] = step + 1 + wait
                continue
            next_check[member, end] = -1
            values[member, end] = top * scale
            condition[member] = max(condition[member], inverse_gaps)
            flip = 1.0
            for i in range(size):
                weight = flip * weights[i]
                flip *= sign
                for gene in range(n_genes):
                    vectors[member, end, gene] += weight * basis[i, member, gene]
        if next_check[member, 0] >= 0 or next_check[member, 1] >= 0:
            active[remaining] = member
            remaining += 1
    return remaining


@kernel
def _top_eigenvalue(diagonal: np.ndarray, beside: np.ndarray) -> tuple[float, float]:
    """Laguerre's method from above, on a tridiagonal matrix of norm at most 1. Also gives the sum of 1 / gap."""
    size = len(diagonal)
    top, inverse_gaps = 1.5, 0.0
    for _ in range(100):
        value, slope, curve = 1.0, 0.0, 0.0
        old_value, old_slope, old_curve = 0.0, 0.0, 0.0
        coupling = 0.0
        for i in range(size):
            shifted = top - diagonal[i]
            curve, old_curve = shifted * curve + 2 * slope - coupling * old_curve, curve
            slope, old_slope = shifted * slope + value - coupling * old_slope, slope
            value, old_value = shifted * value - coupling * old_value, value
            coupling = beside[i] * beside[i]
            if i % 16 == 15:
                shrink = 1 / (abs(value) + abs(slope) + 1e-300)
                value, slope, curve = value * shrink, slope * shrink, curve * shrink
                old_value, old_slope, old_curve = old_value * shrink, old_slope * shrink, old_curve * shrink
        if slope <= 0:
            return top, 1e300
        inverse_gaps = abs(curve / (2 * slope))
        newton = value / slope
        spread = (size - 1) * (size - 1 - size * newton * curve / slope)
        move = size * newton / (1 + math.sqrt(max(spread, 0.0)))
        top -= move
        if abs(move) * max(inverse_gaps, 1.0) < 1e-6:  # convergence is cubic
            break
    return top, inverse_gaps


@kernel
def _top_eigenvector(
    diagonal: np.ndarray, beside: np.ndarray, top: float, weights: np.ndarray, pivots: np.ndarray
) -> None:
    """One inverse iteration. Just above the top the matrix is definite and the solution positive, so it is stable."""
    size = len(diagonal)
    inverse, carried, coupling = 0.0, 0.0, 0.0
    for i in range(size):
        carried = 1.0 + coupling * inverse * carried
        inverse = 1 / max(top + 4e-15 - diagonal[i] - coupling * coupling * inverse, 1e-18)
        weights[i], pivots[i], coupling = carried, inverse, beside[i]
    following, squares = 0.0, 0.0
    for i in range(size - 1, -1, -1):
        following = (weights[i] + beside[i] * following) * pivots[i]
        weights[i] = following
        squares += following * following
    shrink = 1 / math.sqrt(squares)
    for i in range(size):
        weights[i] *= shrink
