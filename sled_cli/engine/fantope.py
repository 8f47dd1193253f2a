"""Fantope projection and selection: the largest tr(A H) over H >= 0 with trace 1 and entrywise L1 norm at most R."""

from dataclasses import dataclass

import numpy as np

from sled_cli.engine.differences import DenseDifferences
from sled_cli.engine.lanczos import Spectrum
from sled_cli.engine.pmd import solve_pmd
from sled_cli.engine.solution import Solution

RELATIVE_GAP = 1e-4
MAX_ITERATIONS = 5000
CHECK_EVERY = 10
RELAXATION = 1.6


@dataclass(frozen=True)
class _Estimate:
    value: float
    loading: np.ndarray | None
    converged: bool


def solve_fantope(stack: DenseDifferences, spectrum: Spectrum, radius: float) -> Solution:
    # A converged PMD vector v gives the feasible point v v', so it is both the start and a floor.
    solution = solve_pmd(stack, spectrum, radius, converge=True)
    solution.converged[:] = True
    for member, matrix in enumerate(stack.matrices):
        scale = np.abs(matrix).max()
        start, leading = solution.loadings[member].copy(), solution.signs[member]
        for sign in (leading, -leading) if scale > 0 else ():
            estimate = _admm(sign * matrix / scale, radius**2, start, solution.values[member] / scale)
            solution.converged[member] &= estimate.converged
            if estimate.loading is not None:
                solution.improve(member, estimate.value * scale, sign, estimate.loading)
    return solution


def _admm(matrix: np.ndarray, budget: float, start: np.ndarray, floor: float) -> _Estimate:
    """Stops when a dual bound proves that the best feasible value, or `floor`, is within RELATIVE_GAP of the top."""
    sparse, dual, penalty = np.outer(start, start), np.zeros_like(matrix), 2.0 * budget**0.5
    best, best_point, converged = floor, None, False
    for iteration in range(1, MAX_ITERATIONS + 1):
        point = _project_on_fantope(sparse + (matrix - dual) / penalty)
        relaxed = RELAXATION * point + (1 - RELAXATION) * sparse
        previous, sparse = sparse, _project_on_l1_ball(relaxed + dual / penalty, budget)
        dual += penalty * (relaxed - sparse)
        if iteration % CHECK_EVERY:
            continue
        feasible = _make_feasible(point, sparse, budget)
        if (value := float(np.vdot(matrix, feasible))) > best:
            best, best_point = value, feasible
        bound = np.linalg.eigvalsh(matrix - dual)[-1] + budget * np.abs(dual).max()
        if converged := bool(bound - best <= RELATIVE_GAP * abs(bound)):
            break
        primal_error = np.linalg.norm(point - sparse)
        dual_error = penalty * np.linalg.norm(sparse - previous) / max(np.linalg.norm(dual), 1e-12)
        if iteration <= MAX_ITERATIONS // 5:  # The penalty has to settle for ADMM to converge.
            penalty *= 2 if primal_error > 10 * dual_error else 0.5 if dual_error > 10 * primal_error else 1
    if best_point is None:
        return _Estimate(best, None, converged)
    return _Estimate(best, np.copysign(np.sqrt(np.diag(best_point)), np.linalg.eigh(best_point)[1][:, -1]), converged)


def _simplex_cut(values: np.ndarray, total: float) -> float:
    """The t for which the parts of `values` above t add up to `total`."""
    ordered = np.sort(values, axis=None)[::-1]
    return float(((ordered.cumsum() - total) / np.arange(1, len(ordered) + 1)).max())


def _project_on_fantope(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    weights = values - _simplex_cut(values, 1.0)
    factor = vectors[:, weights > 0] * np.sqrt(weights[weights > 0])
    return factor @ factor.T


def _project_on_l1_ball(matrix: np.ndarray, budget: float) -> np.ndarray:
    magnitudes = np.abs(matrix)
    return np.copysign(np.maximum(magnitudes - max(_simplex_cut(magnitudes, budget), 0), 0), matrix)


def _make_feasible(point: np.ndarray, sparse: np.ndarray, budget: float) -> np.ndarray:
    """Keep the genes that the sparse iterate selects, then shrink towards the diagonal until the L1 norm fits."""
    selected = sparse.any(axis=0)
    kept = point * np.outer(selected, selected)
    kept = kept / np.trace(kept) if np.trace(kept) > 0 else point
    off_diagonal = np.abs(kept).sum() - 1
    share = min(1.0, (budget - 1) / off_diagonal) if off_diagonal > 0 else 1.0
    return share * kept + (1 - share) * np.diag(np.diag(kept))
