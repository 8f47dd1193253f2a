"""The sparse leading eigenvalue of a pool's D under many labellings, in float32 wherever that is safe."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sled_cli.engine.differences import Differences
from sled_cli.engine.fantope import solve_fantope
from sled_cli.engine.lanczos import SINGLE_TOLERANCE, Spectrum, extreme_eigenpairs
from sled_cli.engine.pmd import solve_pmd
from sled_cli.engine.pool import Pool
from sled_cli.engine.scored_pool import ScoredPool
from sled_cli.engine.solution import Solution
from sled_cli.engine.sparse_eigenvalue import can_enumerate, solve_sparse_eigenvalue, support_size

SINGLE = np.dtype(np.float32)
DOUBLE = np.dtype(np.float64)
# A float32 statistic is redone in float64 if its estimated relative error passes the first figure, or if it lies
# within the second, plus twice that estimate, of the observed statistic.
SCREEN_ERROR = 7e-4
SCREEN_MARGIN = 3e-4
# Far smaller than the entries it came from, which are near 1, or than D's largest eigenvalue, a statistic is mostly
# their rounding error, and is always redone.
SMALL_STATISTIC = 1e-2
SMALL_SHARE_OF_EIGENVALUE = 1e-3
SOLVERS: dict[str, Callable[..., Solution]] = {
    "pmd": partial(solve_pmd, converge=False),
    "pmd-converged": partial(solve_pmd, converge=True),
    "fps": solve_fantope,
    "l0": solve_sparse_eigenvalue,
}

AnyPool = Pool | ScoredPool


class Search(NamedTuple):
    """One of the SOLVERS at one L1 radius."""

    solver: str
    radius: float

    def enumerates(self, n_genes: int) -> bool:
        """Whether it tries every subset of the genes."""
        return self.solver == "l0" and can_enumerate(n_genes, min(support_size(self.radius), n_genes))

    def algorithm(self, n_genes: int) -> str | None:
        """For the solver that has two."""
        if self.solver != "l0":
            return None
        return "exact" if self.enumerates(n_genes) else "truncated-power"

    def needs_matrix(self, n_genes: int) -> bool:
        """Whether it works only on a stack whose D is formed."""
        return self.solver == "fps" or self.enumerates(n_genes)


class _Results(NamedTuple):
    statistics: np.ndarray  # by labelling and search, in the data's units
    converged: np.ndarray  # by labelling and search
    doubtful: np.ndarray  # by labelling: whether float32 would not have settled it


def solve_stack(stack: Differences, searches: Sequence[Search]) -> list[Solution]:
    """A solution for each search, with its values in the data's units."""
    spectrum = extreme_eigenpairs(stack)
    solutions = [SOLVERS[search.solver](stack, spectrum, search.radius) for search in searches]
    return [solution._replace(values=solution.values * stack.unit) for solution in solutions]


def solve_many(
    pool: AnyPool, labels: np.ndarray, searches: Sequence[Search], observed: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The statistics in the data's units, and whether each converged, both by labelling and search.

    `labels` is by labelling and sample, and true for a case. Given each search's `observed` value, with which its
    statistics will be compared, float32 serves wherever it gives the same verdict. Without, all is in float64.
    """
    if observed is None:
        results = _unsolved(len(labels), len(searches))
    else:
        results = _solve_all(pool, labels, searches, observed, SINGLE)
    rows = np.flatnonzero(results.doubtful)
    if len(rows):
        exact = _solve_all(pool, labels[rows], searches, np.zeros(len(searches)), DOUBLE)
        results.statistics[rows] = exact.statistics
        results.converged[rows] = exact.converged
    return results.statistics, results.converged


def _unsolved(n_labellings: int, n_searches: int) -> _Results:
    shape = (n_labellings, n_searches)
    return _Results(statistics=np.empty(shape), converged=np.empty(shape, bool), doubtful=np.ones(n_labellings, bool))


def _solve_all(
    pool: AnyPool, labels: np.ndarray, searches: Sequence[Search], observed: np.ndarray, dtype: np.dtype
) -> _Results:
    results = _unsolved(len(labels), len(searches))
    dense = any(search.needs_matrix(pool.n_genes) for search in searches)
    first = 0
    for stack in pool.stacks(labels, dtype, dense):
        rows = slice(first, first + stack.count)
        first = rows.stop
        spectrum = extreme_eigenpairs(stack)
        results.doubtful[rows] = stack.fragile
        for column, search in enumerate(searches):
            solution = SOLVERS[search.solver](stack, spectrum, search.radius)
            results.statistics[rows, column] = solution.values * stack.unit
            results.converged[rows, column] = solution.converged
            results.doubtful[rows] |= _is_doubtful(pool, spectrum, solution, stack.unit, observed[column])
        del stack, spectrum, solution  # Before the next stack is built, to hold one at a time.
    return results


def _is_doubtful(pool: AnyPool, spectrum: Spectrum, solution: Solution, unit: float, observed: float) -> np.ndarray:
    """By member. The first two tests are written so that NaN fails them."""
    error = _single_precision_error(pool, spectrum, solution)
    is_accurate = error < SCREEN_ERROR
    is_clear_of_observed = np.abs(solution.values * unit - observed) > (SCREEN_MARGIN + 2 * error) * abs(observed)
    least_value = np.maximum(SMALL_SHARE_OF_EIGENVALUE * spectrum.values.max(axis=1), SMALL_STATISTIC)
    is_small = np.abs(solution.values) < least_value
    return ~is_accurate | ~is_clear_of_observed | is_small


def _single_precision_error(pool: AnyPool, spectrum: Spectrum, solution: Solution) -> np.ndarray:
    """Estimate each statistic's relative error, from that of the eigenvector it started from."""
    # Entries are rounded at a scale of 1, however small the statistic, and a power multiplies their rounding.
    power = max(pool.relation.beta or 1, 1)
    entry_error = np.finfo(SINGLE).eps * pool.rounding * power
    relative_rounding = entry_error / np.clip(solution.values, SMALL_STATISTIC, 1)
    eigenvector_error = SINGLE_TOLERANCE + relative_rounding * spectrum.condition
    return eigenvector_error * solution.sensitivity
