"""sLED (Zhu, Lei, Devlin and Roeder 2017). plain.py states the statistic; here the engine computes it."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.engine.pool import LANCZOS_BYTES, STACK_BYTES, Pool
from sled_cli.engine.scored_pool import ScoredPool, differences_of
from sled_cli.engine.scores import Scorer
from sled_cli.engine.solution import Solution
from sled_cli.engine.sparse_eigenvalue import support_size
from sled_cli.engine.sparse_statistics import DOUBLE, AnyPool, Search, solve_many, solve_stack
from sled_cli.stats.correlation import groups_match
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import (
    ESTIMATOR_NAMES,
    Fit,
    Method,
    NullBlock,
    Options,
    Pooled,
    Setting,
    Statistic,
    Warn,
)
from sled_cli.stats.methods.sled import whitening
from sled_cli.stats.preparation.alignment import FEW_UNITS

FPS_PRACTICAL_GENES = 100
AUTO_SPARSITIES = 6
SOLVER_NAMES = {
    "pmd": "penalised matrix decomposition (20 iterations)",
    "pmd-converged": "penalised matrix decomposition, iterated to convergence",
    "fps": "Fantope projection and selection",
    "l0": "the L0-constrained eigenvalue",
}


def least_radius(relation: Relation) -> float:
    """No unit vector has an L1 norm below 1, and a single gene scores 0 on a matrix with zero diagonal."""
    return 1.0 if relation.kind == "covariance" else math.sqrt(2)


def sparsity_grid(n_genes: int) -> list[float]:
    """c^2 * genes, the fewest genes selected, runs from a pair to the whole module in equal ratios of 2 or more."""
    size = max(n_genes, 2)
    counts = np.geomspace(2, size, int(min(AUTO_SPARSITIES, 1 + math.log2(size / 2) + (size == 3))))
    return np.sqrt(counts / size).tolist()


def search_for(setting: Setting, n_genes: int) -> Search:
    radius = max((setting.sparsity or 0) * math.sqrt(n_genes), least_radius(setting.relation))
    return Search(setting.solver or "pmd", radius)


def quadratic_forms(values: np.ndarray, is_case: np.ndarray, relation: Relation, vectors: np.ndarray) -> np.ndarray:
    """v'Dv for each row of `vectors`."""
    stack, first = next(_pool(values, relation).stacks(is_case[None], DOUBLE)), np.zeros(1, int)
    return np.array([stack.unit * float(vector @ stack.apply(vector[None], first)[0]) for vector in vectors])


def _pool(values: np.ndarray, relation: Relation) -> AnyPool:
    if relation.estimator == "pearson":
        return Pool(values, relation)
    return ScoredPool(Scorer(values.T, relation.scoring).scores, relation, *values.shape)


def scoring(values: np.ndarray, relation: Relation, whitened: bool) -> Callable[[np.ndarray, np.dtype], np.ndarray]:
    """`values` is samples by genes, or a stack of such matrices."""
    by_gene = values.swapaxes(-1, -2)
    if not whitened:
        return Scorer(by_gene, relation.scoring).scores
    if relation.kind == "covariance":  # Whitening undoes any common scale, and float32 cannot hold every one.
        return partial(whitening.whitened_scores, Scorer(by_gene / np.abs(by_gene).max(), "covariance"), "covariance")
    return partial(whitening.whitened_scores, Scorer(by_gene, "pearson"), relation.scoring)


class SledStatistic(Statistic):
    def __init__(self, method: Method, pooled: Pooled, settings: tuple[Setting, ...]) -> None:
        super().__init__(method, pooled, settings)
        self._screen = pooled.engine.screen and all(setting.solver == "pmd" for setting in settings)
        self._searches = [search_for(setting, pooled.values.shape[1]) for setting in settings]
        # Unaligned samples owe nothing to the labels, so they can be whitened once for all labellings.
        self._whiten_once = pooled.aligner.kind == "none" or pooled.engine.format_1
        # Settings that differ only in sparsity share their matrices and eigenvectors.
        self._columns: dict[tuple[bool, Relation], list[int]] = {}
        for column, setting in enumerate(settings):
            self._columns.setdefault((setting.whitened, setting.relation), []).append(column)
        self._pools = {kind: self._pool(*kind) for kind in self._columns}

    def _pool(self, whitened: bool, relation: Relation) -> AnyPool:
        values = self.pooled.values
        if whitened and not self._whiten_once:
            return ScoredPool(
                scoring(values, relation, True), relation, len(values), values.shape[1], whitening.ROUNDING
            )
        return _pool(whitening.whiten(values) if whitened else values, relation)

    def _searches_of(self, columns: list[int]) -> tuple[list[Search], bool]:
        """And whether any of them needs D as a matrix."""
        searches = [self._searches[column] for column in columns]
        return searches, any(search.needs_matrix(self.pooled.values.shape[1]) for search in searches)

    @cached_property
    def fits(self) -> list[Fit]:
        fits, values, is_case = {}, self.pooled.values, self.pooled.design.is_case
        for kind, columns in self._columns.items():
            searches, dense = self._searches_of(columns)
            if groups_match(values, is_case, kind[1]):
                solutions = [Solution.empty(1, values.shape[1])._replace(values=np.zeros(1), signs=np.zeros(1))] * len(
                    columns
                )
            else:
                solutions = solve_stack(next(self._pools[kind].stacks(is_case[None], DOUBLE, dense)), searches)
            for column, search, (value, sign, loading, converged, _) in zip(columns, searches, solutions):
                algorithm = search.algorithm(values.shape[1])
                fits[column] = Fit(float(value[0]), int(sign[0]), tidied(loading[0]), bool(converged[0]), algorithm)
        return [fits[column] for column in range(len(self.settings))]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        shape = (len(labels), len(self.settings))
        result = NullBlock(np.empty(shape), np.empty(shape, bool))
        for kind, columns in self._columns.items():
            targets = (self.observed - self.allowance)[columns] if self._screen else None
            result.statistics[:, columns], result.converged[:, columns] = solve_many(
                self._pools[kind], labels, self._searches_of(columns)[0], targets
            )
        return result

    def measure(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        result = np.zeros((len(labels), len(self.settings)))
        for (whitened, relation), columns in self._columns.items():
            if self.method.needs_allowance(self.settings[columns[0]], self.pooled.design, self.pooled.aligner.kind):
                searches, dense = self._searches_of(columns)
                once = whitened and self._whiten_once
                samples = np.array([whitening.whiten(matrix) for matrix in values]) if once else values
                scores = scoring(samples, relation, whitened and not once)(labels, DOUBLE)
                most = max(1, STACK_BYTES // (8 * values.shape[2] ** 2))
                for rows in (slice(first, first + most) for first in range(0, len(labels), most)):
                    stack = differences_of(scores[rows], labels[rows], relation, dense)
                    result[rows, columns] = np.column_stack([found.values for found in solve_stack(stack, searches)])
        return result


def tidied(loading: np.ndarray) -> np.ndarray:
    """Without rounding dust, and with its largest entry positive."""
    loading = np.where(np.abs(loading) > 1e-12, loading, 0)
    return loading * np.sign(loading[np.argmax(np.abs(loading).astype(np.float32))]) + 0.0


class Sled(Method):
    title = "the sparse leading eigenvalue driven test (sLED; Zhu et al. 2017)"
    takes = frozenset({"relation", "correlation", "whiten", "solver"})
    names_genes = True

    def settings(self, options: Options, n_genes: int, warn: Warn) -> tuple[Setting, ...]:
        betas = options["beta"] if options["relation"] == "adjacency" else (None,)
        relations = [Relation(options["relation"], options["correlation"], beta) for beta in betas]
        radius, wanted = least_radius(relations[0]), options["sparsity"]
        wanted = sparsity_grid(n_genes) if "auto" in wanted else wanted
        least = radius / math.sqrt(max(n_genes, 2))
        if min(wanted) < least * (1 - 1e-9):
            warn(
                f"The sparsity is too small for the module's size: c * sqrt(genes) was raised to {radius:.3g}, "
                f"the least that works for {options['relation']}. The sparsity column has the value used."
            )
        if options["solver"] == "fps" and n_genes > FPS_PRACTICAL_GENES:
            warn(
                f"--solver fps takes seconds for each permutation beyond {FPS_PRACTICAL_GENES} genes. "
                "Consider pmd-converged."
            )
        used = dict.fromkeys(max(sparsity, least) for sparsity in wanted)
        whitening = {"off": [False], "on": [True], "both": [False, True]}[options["whiten"]]
        return tuple(
            Setting(self.name, relation, sparsity, whitened, options["solver"])
            for relation, sparsity, whitened in itertools.product(relations, used, whitening)
        )

    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return SledStatistic(self, pooled, settings)

    def needs_allowance(self, setting: Setting, design: Design, align: str) -> bool:
        """A sparse eigenvalue barely notices alignment, unless it is whitened or the groups are small."""
        notices = setting.whitened or design.fewest_units < FEW_UNITS or len(design.groups) > 2
        return design.covariates is not None or (align != "none" and notices)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        cells, pairs, dense = n_samples * n_genes, n_genes**2, _needs_matrix(settings[0], n_samples, n_genes)
        eigenvectors = 2e-5 + (pairs * (7e-9 + 1e-11 * n_samples) if dense else 1.4e-9 * cells + 2e-7 * n_genes)
        if settings[0].relation.estimator != "pearson":
            eigenvectors += 7e-8 * cells
        total = eigenvectors * len({(setting.whitened, setting.relation) for setting in settings})
        for search in (search_for(setting, n_genes) for setting in settings):
            ascent = 1e-5 + 1e-9 * cells + 2e-7 * n_genes
            if search.solver == "fps":
                ascent = 0.02 + 8e-5 * pairs + 3e-7 * n_genes**3
            elif search.enumerates(n_genes):
                size = min(support_size(search.radius), n_genes)
                ascent = 1e-3 + 2e-8 * math.comb(n_genes, size) * size**2
            elif search.solver != "pmd":
                ascent *= 15
            total += ascent
        return total

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        pools = len({(setting.whitened, setting.relation) for setting in settings})
        if any(_needs_matrix(setting, n_samples, n_genes) for setting in settings):
            working: float = 8 * n_genes**2 * (pools + (14 if settings[0].solver == "fps" else 2)) + 8 * STACK_BYTES
        else:
            working = min(1.5 * LANCZOS_BYTES, 1e5 * n_genes + 1e4 * n_samples)
        return 8 * n_samples * n_genes * (3 + 4 * pools) + working

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        estimator = ESTIMATOR_NAMES[options["correlation"]]
        matrices = {
            "covariance": "covariance matrices",
            "correlation": f"{estimator} matrices",
            "adjacency": f"weighted adjacency matrices (absolute {estimator} to the power {_listed(options['beta'])})",
        }[options["relation"]]
        if "auto" in options["sparsity"]:
            sparsity = "each value of a grid that runs from a pair of genes to the whole set"
        elif several_modules:
            raised = {round(value, 8) for value in sparsities} - {round(value, 8) for value in options["sparsity"]}
            sparsity = _listed(options["sparsity"]) + " (raised to the smallest usable value in small sets)" * bool(
                raised
            )
        else:
            sparsity = _listed(sparsities)
        whitening = {"off": "", "on": "after", "both": "both without and after"}[options["whiten"]]
        return [
            f"sLED was applied to the difference of the {matrices}, using {SOLVER_NAMES[options['solver']]} "
            f"with sparsity c = {sparsity}.",
            f"It was run {whitening} partial whitening of the pooled samples, an extension of the published test."
            * bool(whitening),
            "Genes were ranked by leverage; those making up 99.9% of it are called primary.",
        ]


def _needs_matrix(setting: Setting, n_samples: int, n_genes: int) -> bool:
    return search_for(setting, n_genes).needs_matrix(n_genes) or setting.relation.needs_matrix(n_samples, n_genes)


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)
