"""The sparse leading eigenvalue of a pool's D under many labellings, in float32 wherever that is safe."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sled_cli.engine.differences import Differences
from sled_cli.engine.fantope import solve_fantope
from sled_cli.engine.lanczos import TOLERANCE, Spectrum, extreme_eigenpairs
from sled_cli.engine.pmd import solve_pmd
from sled_cli.engine.pool import Pool
from sled_cli.engine.scored_pool import ScoredPool
from sled_cli.engine.solution import Solution
from sled_cli.engine.sparse_eigenvalue import can_enumerate, solve_sparse_eigenvalue, support_size

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)
# A float32 statistic is redone in float64 if its estimated relative error passes the first figure, or if it lies
# within the second, plus twice that estimate, of the observed statistic.
SCREEN_ERROR, SCREEN_MARGIN = 7e-4, 3e-4
# Far smaller than the entries it came from, a statistic is mostly their rounding error, and is always redone.
SMALL_STATISTIC = 1e-2
SOLVERS: dict[str, Callable[..., Solution]] = {
    "pmd": partial(solve_pmd, converge=False),
    "pmd-converged": partial(solve_pmd, converge=True),
    "fps": solve_fantope,
    "l0": solve_sparse_eigenvalue,
}


AnyPool = Pool | ScoredPool


class Search(NamedTuple):
    """One solver at one L1 radius."""

    solver: str
    radius: float

    def enumerates(self, n_genes: int) -> bool:
        return self.solver == "l0" and can_enumerate(n_genes, min(support_size(self.radius), n_genes))

    def algorithm(self, n_genes: int) -> str | None:
        """For the solver that has two."""
        return None if self.solver != "l0" else "exact" if self.enumerates(n_genes) else "truncated-power"

    def needs_matrix(self, n_genes: int) -> bool:
        return self.solver == "fps" or self.enumerates(n_genes)


def solve_stack(stack: Differences, searches: Sequence[Search]) -> list[Solution]:
    """In the data's units."""
    spectrum = extreme_eigenpairs(stack)
    solutions = [SOLVERS[search.solver](stack, spectrum, search.radius) for search in searches]
    return [solution._replace(values=solution.values * stack.unit) for solution in solutions]


def solve_many(
    pool: AnyPool, labels: np.ndarray, searches: Sequence[Search], observed: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Statistics by labelling and search, and which converged. Given the `observed` values that they will be compared
    with, float32 serves wherever it gives the same verdict."""
    shape = (len(labels), len(searches))
    statistics, converged, rows = np.empty(shape), np.empty(shape, bool), np.arange(len(labels))
    if observed is not None:
        statistics, converged, doubtful = _solve_all(pool, labels, searches, observed, SINGLE)
        rows = rows[doubtful]
    if len(rows):
        statistics[rows], converged[rows], _ = _solve_all(pool, labels[rows], searches, np.zeros(shape[1]), DOUBLE)
    return statistics, converged


def _solve_all(
    pool: AnyPool, labels: np.ndarray, searches: Sequence[Search], observed: np.ndarray, dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Also says which rows float32 would not have settled."""
    shape, done = (len(labels), len(searches)), 0
    statistics, converged, doubts = np.empty(shape), np.empty(shape, bool), []
    for stack in pool.stacks(labels, dtype, any(search.needs_matrix(pool.n_genes) for search in searches)):
        batch, done = slice(done, done + stack.count), done + stack.count
        spectrum, doubtful = extreme_eigenpairs(stack), stack.fragile.copy()
        for column, (search, target) in enumerate(zip(searches, observed)):
            solution = SOLVERS[search.solver](stack, spectrum, search.radius)
            values = solution.values * stack.unit
            statistics[batch, column], converged[batch, column] = values, solution.converged
            error = _single_precision_error(pool, spectrum, solution)
            doubtful |= ~(error < SCREEN_ERROR)
            doubtful |= ~(np.abs(values - target) > (SCREEN_MARGIN + 2 * error) * abs(target))
            doubtful |= np.abs(solution.values) < np.maximum(1e-3 * spectrum.values.max(axis=1), SMALL_STATISTIC)
        doubts.append(doubtful)
        del stack, spectrum, solution  # Before the next stack is built, to hold one at a time.
    return statistics, converged, np.concatenate(doubts)


def _single_precision_error(pool: AnyPool, spectrum: Spectrum, solution: Solution) -> np.ndarray:
    """Estimate each statistic's relative error, from that of the eigenvector it started from."""
    # Entries are rounded at a scale of 1, however small the statistic, and a power multiplies their rounding.
    rounding = (
        np.finfo(SINGLE).eps
        * pool.rounding
        * max(pool.relation.beta or 1, 1)
        / np.clip(solution.values, SMALL_STATISTIC, 1)
    )
    return (TOLERANCE[4] + rounding * spectrum.condition) * solution.sensitivity
