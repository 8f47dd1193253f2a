"""sLED (Zhu, Lei, Devlin and Roeder 2017). sled_plain.py states the statistic; here the engine computes it."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sled_cli.engine.differences import LANCZOS_BYTES, STACK_BYTES, Pool, Relation
from sled_cli.engine.sparse_eigenvalue import support_size
from sled_cli.engine.sparse_statistics import DOUBLE, Search, solve_many, solve_one
from sled_cli.stats.method import ESTIMATOR_NAMES, Fit, Method, NullBlock, Options, Pooled, Setting, Statistic, Warn
from sled_cli.stats.preparation import whiten

FPS_PRACTICAL_GENES = 100
SOLVER_NAMES = {
    "pmd": "penalised matrix decomposition (20 iterations)",
    "pmd-converged": "penalised matrix decomposition, iterated to convergence",
    "fps": "Fantope projection and selection",
    "l0": "the L0-constrained eigenvalue",
}


def least_radius(relation: Relation) -> float:
    """No unit vector has an L1 norm below 1, and a single gene scores 0 on a matrix with zero diagonal."""
    return 1.0 if relation.kind == "covariance" else math.sqrt(2)


def search_for(setting: Setting, n_genes: int) -> Search:
    radius = max((setting.sparsity or 0) * math.sqrt(n_genes), least_radius(setting.relation))
    return Search(setting.solver or "pmd", radius)


def quadratic_forms(values: np.ndarray, is_case: np.ndarray, relation: Relation, vectors: np.ndarray) -> np.ndarray:
    """v'Dv for each row of `vectors`."""
    stack, first = next(Pool(values, relation).stacks(is_case[None], DOUBLE)), np.zeros(1, int)
    return np.array([stack.unit * float(vector @ stack.apply(vector[None], first)[0]) for vector in vectors])


class SledStatistic(Statistic):
    def __init__(self, pooled: Pooled, settings: tuple[Setting, ...]) -> None:
        super().__init__(pooled, settings)
        self._screen = pooled.screen and all(setting.solver == "pmd" for setting in settings)
        self._searches = [search_for(setting, pooled.values.shape[1]) for setting in settings]
        versions = {on: whiten(pooled.values) if on else pooled.values for on in {s.whitened for s in settings}}
        # Settings that differ only in sparsity share their matrices and eigenvectors.
        columns: dict[tuple[bool, Relation], list[int]] = {}
        for column, setting in enumerate(settings):
            columns.setdefault((setting.whitened, setting.relation), []).append(column)
        self._pools = [(Pool(versions[whitened], relation), shared) for (whitened, relation), shared in columns.items()]

    @cached_property
    def fits(self) -> list[Fit]:
        fits, is_case = {}, self.pooled.design.is_case
        for pool, columns in self._pools:
            searches = [self._searches[column] for column in columns]
            solutions = [None] * len(columns) if pool.groups_match(is_case) else solve_one(pool, is_case, searches)
            for column, search, solution in zip(columns, searches, solutions):
                algorithm = None
                if search.solver == "l0":
                    algorithm = "exact" if search.enumerates(pool.n_genes) else "truncated-power"
                if solution is None:
                    fits[column] = Fit(0.0, 0, np.zeros(pool.n_genes), True, algorithm)
                else:
                    value, sign, converged = solution.values[0], solution.signs[0], solution.converged[0]
                    fits[column] = Fit(
                        float(value), int(sign), tidied(solution.loadings[0]), bool(converged), algorithm
                    )
        return [fits[column] for column in range(len(self.settings))]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        shape = (len(labels), len(self.settings))
        result = NullBlock(np.empty(shape), np.empty(shape, bool))
        for pool, columns in self._pools:
            observed = np.array([self.fits[column].statistic for column in columns]) if self._screen else None
            searches = [self._searches[column] for column in columns]
            result.statistics[:, columns], result.converged[:, columns] = solve_many(pool, labels, searches, observed)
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
        return SledStatistic(pooled, settings)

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
        if several_modules:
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
