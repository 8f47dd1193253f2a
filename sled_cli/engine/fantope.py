"""Fantope projection and selection: the largest tr(A H) over H >= 0 with trace 1 and entrywise L1 norm at most R.

R is the *budget*, the square of the radius. ADMM keeps two copies of H, one on the Fantope (H >= 0 with trace 1) and a
sparse one within the budget, and a penalty draws them together.
"""

from dataclasses import dataclass

import numpy as np

from sled_cli.engine.differences import DenseDifferences
from sled_cli.engine.lanczos import Spectrum
from sled_cli.engine.pmd import solve_pmd
from sled_cli.engine.solution import Solution

# A fit has converged when a dual bound proves it to be within this share of the top.
RELATIVE_GAP = 1e-4
MAX_ITERATIONS = 5000
# A check costs an eigendecomposition of its own.
CHECK_EVERY = 10
# Over-relaxation. 1 would be plain ADMM, which converges for anything between 0 and 2.
RELAXATION = 1.6
# The penalty is doubled or halved while one of the two errors is this many times the other. It has to settle for ADMM
# to converge, so it changes only in the first iterations.
ERROR_IMBALANCE = 10
ADAPTING_ITERATIONS = MAX_ITERATIONS // 5
# The dual variable is 0 while the budget does not bind, and its norm is a divisor.
LEAST_DUAL_NORM = 1e-12


@dataclass(frozen=True)
class _Estimate:
    value: float
    loading: np.ndarray | None  # None if nothing beat the floor
    converged: bool


def solve_fantope(stack: DenseDifferences, spectrum: Spectrum, radius: float) -> Solution:
    """Values are in stack units. A loading's squares are the diagonal of H."""
    # A converged PMD vector v gives the feasible point v v', so it is both the start and a floor.
    solution = solve_pmd(stack, spectrum, radius, converge=True)
    solution.converged[:] = True
    for member, matrix in enumerate(stack.matrices):
        _improve_member(solution, member, matrix, budget=radius**2)
    return solution


def _improve_member(solution: Solution, member: int, matrix: np.ndarray, budget: float) -> None:
    scale = np.abs(matrix).max()
    if not scale > 0:
        return
    start = solution.loadings[member].copy()
    leading_sign = solution.signs[member]
    for sign in (leading_sign, -leading_sign):
        estimate = _admm(sign * matrix / scale, budget, start, floor=solution.values[member] / scale)
        solution.converged[member] &= estimate.converged
        if estimate.loading is not None:
            solution.improve(member, estimate.value * scale, sign, estimate.loading)


def _admm(matrix: np.ndarray, budget: float, start: np.ndarray, floor: float) -> _Estimate:
    """Stops when a dual bound proves that the best feasible value, or `floor`, is within RELATIVE_GAP of the top."""
    sparse = np.outer(start, start)
    dual = np.zeros_like(matrix)
    penalty = 2.0 * budget**0.5
    best_value = floor
    best_point = None
    converged = False
    for iteration in range(1, MAX_ITERATIONS + 1):
        point = _project_on_fantope(sparse + (matrix - dual) / penalty)
        relaxed = RELAXATION * point + (1 - RELAXATION) * sparse
        previous_sparse = sparse
        sparse = _project_on_l1_ball(relaxed + dual / penalty, budget)
        dual += penalty * (relaxed - sparse)
        if iteration % CHECK_EVERY:
            continue

        feasible = _make_feasible(point, sparse, budget)
        value = float(np.vdot(matrix, feasible))
        if value > best_value:
            best_value = value
            best_point = feasible
        bound = np.linalg.eigvalsh(matrix - dual)[-1] + budget * np.abs(dual).max()
        if bound - best_value <= RELATIVE_GAP * abs(bound):
            converged = True
            break

        if iteration <= ADAPTING_ITERATIONS:
            primal_error = np.linalg.norm(point - sparse)
            dual_error = penalty * np.linalg.norm(sparse - previous_sparse) / max(np.linalg.norm(dual), LEAST_DUAL_NORM)
            if primal_error > ERROR_IMBALANCE * dual_error:
                penalty *= 2
            elif dual_error > ERROR_IMBALANCE * primal_error:
                penalty /= 2
    loading = None if best_point is None else _loading_of(best_point)
    return _Estimate(best_value, loading, converged)


def _project_on_fantope(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    weights = values - _simplex_cut(values, 1.0)
    is_kept = weights > 0
    factor = vectors[:, is_kept] * np.sqrt(weights[is_kept])
    return factor @ factor.T


def _project_on_l1_ball(matrix: np.ndarray, budget: float) -> np.ndarray:
    magnitudes = np.abs(matrix)
    cut = max(_simplex_cut(magnitudes, budget), 0)
    return np.copysign(np.maximum(magnitudes - cut, 0), matrix)


def _simplex_cut(values: np.ndarray, total: float) -> float:
    """The t for which the parts of `values` above t add up to `total`."""
    falling = np.sort(values, axis=None)[::-1]
    cuts = (falling.cumsum() - total) / np.arange(1, len(falling) + 1)
    return float(cuts.max())


def _make_feasible(point: np.ndarray, sparse: np.ndarray, budget: float) -> np.ndarray:
    """Keep the genes that the sparse iterate selects, then shrink towards the diagonal until the L1 norm fits."""
    selected = sparse.any(axis=0)
    mask = np.outer(selected, selected)
    kept = point * mask
    trace = np.trace(kept)
    kept = kept / trace if trace > 0 else point
    off_diagonal = np.abs(kept).sum() - 1
    share = min(1.0, (budget - 1) / off_diagonal) if off_diagonal > 0 else 1.0
    return share * kept + (1 - share) * np.diag(np.diag(kept))


def _loading_of(point: np.ndarray) -> np.ndarray:
    """The roots of the diagonal, with the signs of the leading eigenvector."""
    leading_vector = np.linalg.eigh(point).eigenvectors[:, -1]
    return np.copysign(np.sqrt(np.diag(point)), leading_vector)
