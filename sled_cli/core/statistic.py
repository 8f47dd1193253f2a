"""One module's statistics, observed and permuted, under every setting of one method."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sled_cli.core import rivals
from sled_cli.core.alignment import align, choose_alignment
from sled_cli.core.differences import DenseDifferences, Differences, Pool, Relation
from sled_cli.core.fantope import solve_fantope
from sled_cli.core.lanczos import TOLERANCE, Spectrum, extreme_eigenpairs
from sled_cli.core.pmd import solve_pmd
from sled_cli.core.preparation import whiten
from sled_cli.core.relabelling import Design, Relabellings
from sled_cli.core.solution import Solution
from sled_cli.core.sparse_eigenvalue import can_enumerate, solve_sparse_eigenvalue, support_size

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)
# A float32 statistic is redone in float64 if its estimated relative error passes the first figure, or if it lies
# within the second, plus twice that estimate, of the observed statistic.
SCREEN_ERROR, SCREEN_MARGIN = 7e-4, 3e-4
# Far smaller than the entries it came from, a statistic is mostly their rounding error, and is always redone.
SMALL_STATISTIC = 1e-2


@dataclass(frozen=True)
class Setting:
    """What one row of results.tsv tests. Rival methods have no sparsity and no solver."""

    method: str = "sled"
    relation: Relation = Relation()
    sparsity: float | None = 0.2
    whitened: bool = False
    solver: str | None = "pmd"

    def radius(self, n_genes: int) -> float:
        return max((self.sparsity or 0) * math.sqrt(n_genes), least_radius(self.relation))

    def enumerates(self, n_genes: int) -> bool:
        return self.solver == "l0" and can_enumerate(n_genes, min(support_size(self.radius(n_genes)), n_genes))

    def needs_matrix(self, n_samples: int, n_genes: int) -> bool:
        return self.solver == "fps" or self.enumerates(n_genes) or self.relation.needs_matrix(n_samples, n_genes)


def least_radius(relation: Relation) -> float:
    """No unit vector has an L1 norm below 1, and a single gene scores 0 on a matrix with zero diagonal."""
    return 1.0 if relation.kind == "covariance" else math.sqrt(2)


def aligned_values(values: np.ndarray, design: Design, alignment: str, relation: Relation) -> np.ndarray:
    return align(values, design, alignment, relation.kind != "covariance", keep_ties=relation.estimator != "pearson")


@dataclass(frozen=True)
class Fit:
    """`sign` is 1 for higher in cases, -1 for higher in controls, and 0 where there is no direction."""

    statistic: float
    sign: int = 0
    loading: np.ndarray | None = None
    converged: bool = True


@dataclass(frozen=True)
class NullBlock:
    statistics: np.ndarray  # permutations by settings
    converged: np.ndarray


class SledStatistic:
    def __init__(
        self, values: np.ndarray, design: Design, settings: tuple[Setting, ...], alignment: str, screen: bool = True
    ) -> None:
        self.design, self.settings, self.alignment = design, settings, alignment
        self.screen = screen and all(setting.solver == "pmd" for setting in settings)
        values = aligned_values(values, design, alignment, settings[0].relation)
        versions = {whitened: whiten(values) if whitened else values for whitened in {s.whitened for s in settings}}
        # Settings that differ only in sparsity share their matrices and eigenvectors.
        columns: dict[tuple[bool, Relation], list[int]] = {}
        for column, setting in enumerate(settings):
            columns.setdefault((setting.whitened, setting.relation), []).append(column)
        self._pools = [(Pool(versions[whitened], relation), shared) for (whitened, relation), shared in columns.items()]

    @cached_property
    def fits(self) -> list[Fit]:
        fits = {}
        for pool, columns in self._pools:
            if pool.groups_match(self.design.is_case):
                fits.update({column: Fit(0.0, 0, np.zeros(pool.n_genes)) for column in columns})
                continue
            stack = next(pool.stacks(self.design.is_case[None], DOUBLE, self._dense(pool, columns)))
            spectrum = extreme_eigenpairs(stack)
            for column in columns:
                solution = _solve(stack, spectrum, self.settings[column])
                loading = np.where(np.abs(solution.loadings[0]) > 1e-12, solution.loadings[0], 0)
                loading = loading * np.sign(loading[np.argmax(np.abs(loading).astype(np.float32))]) + 0.0
                fits[column] = Fit(
                    float(solution.values[0] * stack.unit), int(solution.signs[0]), loading, bool(solution.converged[0])
                )
        return [fits[column] for column in range(len(self.settings))]

    def null(self, relabellings: Relabellings, block: int) -> NullBlock:
        labels = relabellings.labels(block)
        shape = (len(labels), len(self.settings))
        result = NullBlock(np.empty(shape), np.empty(shape, bool))
        for pool, columns in self._pools:
            rows = np.arange(len(labels))
            if self.screen:
                rows = rows[self._fill(result, pool, columns, labels, rows, SINGLE)]
            if len(rows):
                self._fill(result, pool, columns, labels, rows, DOUBLE)
        return result

    def _dense(self, pool: Pool, columns: list[int]) -> bool:
        return any(self.settings[column].needs_matrix(pool.n_samples, pool.n_genes) for column in columns)

    def _fill(
        self, result: NullBlock, pool: Pool, columns: list[int], labels: np.ndarray, rows: np.ndarray, dtype: np.dtype
    ) -> np.ndarray:
        """Compute `rows` of the result, and say which of them float32 would not have settled."""
        doubts, done = [], 0
        for stack in pool.stacks(labels[rows], dtype, self._dense(pool, columns)):
            batch, done = rows[done : done + stack.count], done + stack.count
            spectrum = extreme_eigenpairs(stack)
            doubtful = stack.fragile.copy()
            for column in columns:
                solution = _solve(stack, spectrum, self.settings[column])
                values, observed = solution.values * stack.unit, self.fits[column].statistic
                result.statistics[batch, column], result.converged[batch, column] = values, solution.converged
                error = _single_precision_error(pool.relation, spectrum, solution)
                doubtful |= ~(error < SCREEN_ERROR)
                doubtful |= ~(np.abs(values - observed) > (SCREEN_MARGIN + 2 * error) * abs(observed))
                doubtful |= np.abs(solution.values) < np.maximum(1e-3 * spectrum.values.max(axis=1), SMALL_STATISTIC)
            doubts.append(doubtful)
            del stack, spectrum, solution  # Before the next stack is built, to hold one at a time.
        return np.concatenate(doubts)


def _single_precision_error(relation: Relation, spectrum: Spectrum, solution: Solution) -> np.ndarray:
    """Estimate each statistic's relative error, from that of the eigenvector it started from."""
    # Entries are rounded at a scale of 1, however small the statistic, and a power multiplies their rounding.
    rounding = np.finfo(SINGLE).eps * max(relation.beta or 1, 1) / np.clip(solution.values, SMALL_STATISTIC, 1)
    return (TOLERANCE[4] + rounding * spectrum.condition) * solution.sensitivity


def _solve(stack: Differences, spectrum: Spectrum, setting: Setting) -> Solution:
    radius = setting.radius(stack.n_genes)
    if setting.solver == "fps":
        assert isinstance(stack, DenseDifferences)
        return solve_fantope(stack, spectrum, radius)
    if setting.solver == "l0":
        return solve_sparse_eigenvalue(stack, spectrum, radius)
    return solve_pmd(stack, spectrum, radius, converge=setting.solver == "pmd-converged")


class RivalStatistic:
    def __init__(self, values: np.ndarray, design: Design, method: str, alignment: str, seed: int) -> None:
        self.values = align(values, design, alignment, scale=False)
        self.design, self.method, self.alignment = design, method, alignment
        self._statistic = rivals.permutation_statistic(method, seed)

    @cached_property
    def fits(self) -> list[Fit]:
        if Pool(self.values, Relation("covariance")).groups_match(self.design.is_case):
            return [Fit(0.0)]
        return [Fit(float(self._statistic(self.values, self.design.is_case[None])[0]))]

    def null(self, relabellings: Relabellings, block: int) -> NullBlock:
        if self.method == "mboot":
            values = rivals.multiplier_bootstrap(self.values, self.design.is_case, relabellings.multipliers(block))
        else:
            values = self._statistic(self.values, relabellings.labels(block))
        return NullBlock(values[:, None], np.ones((len(values), 1), bool))


Statistic = SledStatistic | RivalStatistic


def statistic_for(
    values: np.ndarray, design: Design, settings: tuple[Setting, ...], mode: str, seed: int, screen: bool = True
) -> Statistic:
    """`mode` is the value of --align."""
    alignment = choose_alignment(mode, values, design.is_case)
    if settings[0].method == "sled":
        return SledStatistic(values, design, settings, alignment, screen)
    return RivalStatistic(values, design, settings[0].method, alignment, seed)


def whole_null(statistic: Statistic, relabellings: Relabellings) -> np.ndarray:
    return np.vstack([statistic.null(relabellings, block).statistics for block in range(relabellings.n_blocks)])
