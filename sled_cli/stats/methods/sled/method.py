"""sLED (Zhu, Lei, Devlin and Roeder 2017). plain.py states the statistic; here the engine computes it."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sled_cli.engine import quartets
from sled_cli.engine.differences import Relation
from sled_cli.engine.pool import STACK_BYTES, Pool
from sled_cli.engine.scored_pool import ScoredPool, differences_of
from sled_cli.engine.scores import Scorer
from sled_cli.engine.solution import Solution
from sled_cli.engine.sparse_statistics import DOUBLE, SINGLE, AnyPool, Search, solve_many, solve_stack
from sled_cli.stats.correlation import groups_match
from sled_cli.stats.design import Design
from sled_cli.stats.methods.batches import batches
from sled_cli.stats.methods.method import (
    FEW_GENES,
    MANY_GENES,
    MANY_SAMPLES,
    Fit,
    Method,
    NullBlock,
    Options,
    Pooled,
    Rehearsal,
    Setting,
    Statistic,
    Warn,
)
from sled_cli.stats.methods.sled import costs, whitening, wording
from sled_cli.stats.methods.sled.sparsity import search_for, usable_sparsities
from sled_cli.stats.preparation.alignment import FEW_UNITS

# Beyond this, the solver fps takes seconds for each permutation.
FPS_PRACTICAL_GENES = 100
# With covariate terms for under this share of the independent samples, the allowance is too small for its form
# to matter.
MANY_TERMS = 0.1
# For each value of --whiten, whether each of its settings is whitened.
WHITENED = {"off": (False,), "on": (True,), "both": (False, True)}
# An entry of a unit vector that is no larger than this is rounding error.
DUST = 1e-12
# The one whose null can be found in float32.
SCREENED_SOLVER = "pmd"
# All sparsities call the same kernels.
REHEARSED_SPARSITY = 0.5


class Sled(Method):
    """`--method sled`: the larger of the sparse leading eigenvalues of D and -D. Its vector is the genes' loading.

    D is the cases' gene-gene matrix less the controls'. There is a setting for each beta, sparsity and whitening.
    """

    title = "the sparse leading eigenvalue driven test (sLED; Zhu et al. 2017)"
    takes = frozenset({"relation", "correlation", "whiten", "solver"})
    names_genes = True

    def settings(self, options: Options, n_genes: int, warn: Warn) -> tuple[Setting, ...]:
        betas = options["beta"] if options["relation"] == "adjacency" else (None,)
        relations = [Relation(options["relation"], options["correlation"], beta) for beta in betas]
        sparsities = usable_sparsities(options["sparsity"], relations[0], n_genes, warn)
        if options["solver"] == "fps" and n_genes > FPS_PRACTICAL_GENES:
            warn(
                f"--solver fps takes seconds for each permutation beyond {FPS_PRACTICAL_GENES} genes. "
                "Consider pmd-converged."
            )
        return tuple(
            Setting(self.name, relation, sparsity, whitened, options["solver"], self.of_donors)
            for relation, sparsity, whitened in itertools.product(relations, sparsities, WHITENED[options["whiten"]])
        )

    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return SledStatistic(self, pooled, settings)

    def needs_allowance(self, setting: Setting, design: Design, align: str) -> bool:
        """A sparse eigenvalue barely notices alignment, unless it is whitened or the groups are small or many."""
        if design.covariates is not None:
            return True
        if align == "none":
            return False
        return setting.whitened or design.fewest_units < FEW_UNITS or len(design.groups) > 2

    def stretches_null(self, design: Design) -> bool:
        """Many covariates leave the true groups noisier than permuted ones, and the statistic scales with the noise."""
        if design.covariates is None:
            return False
        n_terms = design.covariates.shape[1]
        # A term such as age takes a direction from the subjects, however often each was measured.
        n_units = len(design.unit_labels)
        return n_terms >= MANY_TERMS * n_units

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return costs.seconds(settings, n_samples, n_genes)

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return costs.peak_bytes(settings, n_samples, n_genes)

    def rehearsals(self, setting: Setting, n_samples: int, n_genes: int, screens: bool) -> list[Rehearsal]:
        if setting.relation.needs_matrix(n_samples, n_genes) or search_for(setting, n_genes).needs_matrix(n_genes):
            shape = FEW_GENES
        else:
            shape = MANY_SAMPLES if quartets.suits(n_samples) else MANY_GENES
        dtypes = (DOUBLE, SINGLE) if screens and setting.solver == SCREENED_SOLVER else (DOUBLE,)
        return [Rehearsal(replace(setting, sparsity=REHEARSED_SPARSITY), shape, dtype) for dtype in dtypes]

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        return wording.sentences(options, sparsities, several_modules)


@dataclass(frozen=True)
class _Family:
    """Settings that differ only in sparsity, and so share their matrices and eigenvectors."""

    whitened: bool
    relation: Relation
    columns: list[int]  # the settings' places among all of them
    searches: list[Search]  # one for each
    needs_matrix: bool  # whether any search needs D as a matrix
    pool: AnyPool


class SledStatistic(Statistic):
    """One module's sLED statistics, with a column for each setting."""

    def __init__(self, method: Method, pooled: Pooled, settings: tuple[Setting, ...]) -> None:
        super().__init__(method, pooled, settings)
        self._n_genes = pooled.values.shape[1]
        self._screens = pooled.engine.screen and all(setting.solver == SCREENED_SOLVER for setting in settings)
        # Unaligned samples owe nothing to the labels, so they can be whitened once for all labellings.
        self._whitens_once = pooled.aligner.kind == "none" or pooled.engine.format_version == 1
        columns_of: dict[tuple[bool, Relation], list[int]] = {}
        for column, setting in enumerate(settings):
            columns_of.setdefault((setting.whitened, setting.relation), []).append(column)
        self._families = [self._family(*shared, columns) for shared, columns in columns_of.items()]

    def _family(self, whitened: bool, relation: Relation, columns: list[int]) -> _Family:
        values = self.pooled.values
        if not whitened:
            pool = _pool(values, relation)
        elif self._whitens_once:
            pool = _pool(whitening.whiten(values), relation)
        else:
            score = scoring(values, relation, whitened=True)
            pool = ScoredPool(score, relation, len(values), self._n_genes, whitening.ROUNDING)
        searches = [search_for(self.settings[column], self._n_genes) for column in columns]
        needs_matrix = any(search.needs_matrix(self._n_genes) for search in searches)
        return _Family(whitened, relation, columns, searches, needs_matrix, pool)

    @cached_property
    def fits(self) -> list[Fit]:
        fit_of_column: dict[int, Fit] = {}
        for family in self._families:
            fit_of_column.update(zip(family.columns, self._fits_of(family)))
        return [fit_of_column[column] for column in range(len(self.settings))]

    def _fits_of(self, family: _Family) -> list[Fit]:
        is_case = self.pooled.design.is_case
        algorithms = [search.algorithm(self._n_genes) for search in family.searches]
        if groups_match(self.pooled.values, is_case, family.relation):
            return [fit_without_change(self._n_genes, name) for name in algorithms]
        stack = next(family.pool.stacks(is_case[None], DOUBLE, family.needs_matrix))
        solutions = solve_stack(stack, family.searches)
        return [only_fit(solution, name) for solution, name in zip(solutions, algorithms)]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        """By row of `labels` and setting, before the allowance.

        If the engine screens and the solver is pmd, values are found in float32, and only doubtful ones again in
        float64.
        """
        shape = (len(labels), len(self.settings))
        block = NullBlock(statistics=np.empty(shape), converged=np.empty(shape, bool))
        for family in self._families:
            targets = self.observed_less_allowance[family.columns] if self._screens else None
            statistics, converged = solve_many(family.pool, labels, family.searches, targets)
            block.statistics[:, family.columns] = statistics
            block.converged[:, family.columns] = converged
        return block

    def rehearse(self, labels: np.ndarray, dtype: np.dtype) -> None:
        for family in self._families:
            for stack in family.pool.stacks(labels, dtype, family.needs_matrix):
                solve_stack(stack, family.searches)

    def measure(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Settings that get no allowance are left at 0."""
        statistics = np.zeros((len(labels), len(self.settings)))
        for family in self._families:
            if not self.allowed[family.columns[0]]:
                continue
            scores = self._scores_of(values, labels, family)
            for rows in batches(len(labels), DOUBLE.itemsize * self._n_genes**2, STACK_BYTES):
                stack = differences_of(scores[rows], labels[rows], family.relation, family.needs_matrix)
                solutions = solve_stack(stack, family.searches)
                statistics[rows, family.columns] = np.column_stack([solution.values for solution in solutions])
        return statistics

    def _scores_of(self, values: np.ndarray, labels: np.ndarray, family: _Family) -> np.ndarray:
        """Of a stack of other samples, whitened in the way that the module's own are."""
        if family.whitened and self._whitens_once:
            whitened = np.array([whitening.whiten(matrix) for matrix in values])
            score = scoring(whitened, family.relation, whitened=False)
        else:
            score = scoring(values, family.relation, family.whitened)
        return score(labels, DOUBLE)


def fit_without_change(n_genes: int, algorithm: str | None) -> Fit:
    return Fit(0.0, sign=0, loading=np.zeros(n_genes), algorithm=algorithm)


def only_fit(solution: Solution, algorithm: str | None) -> Fit:
    """From the solution of a stack of one."""
    return Fit(
        statistic=float(solution.values[0]),
        sign=int(solution.signs[0]),
        loading=tidied(solution.loadings[0]),
        converged=bool(solution.converged[0]),
        algorithm=algorithm,
    )


def tidied(loading: np.ndarray) -> np.ndarray:
    """Without rounding dust, and with its largest entry positive."""
    loading = np.where(np.abs(loading) > DUST, loading, 0)
    # Rounded, so that the last bits cannot choose between entries of equal size.
    largest = np.argmax(np.abs(loading).astype(np.float32))
    return loading * np.sign(loading[largest]) + 0.0  # Adding 0 turns -0 into 0.


def quadratic_forms(values: np.ndarray, is_case: np.ndarray, relation: Relation, vectors: np.ndarray) -> np.ndarray:
    """v'Dv for each row of `vectors`, in the data's units."""
    stack = next(_pool(values, relation).stacks(is_case[None], DOUBLE))
    only_member = np.zeros(1, int)
    forms = []
    for vector in vectors:
        (product,) = stack.apply(vector[None], only_member)
        forms.append(stack.unit * float(vector @ product))
    return np.array(forms)


def _pool(values: np.ndarray, relation: Relation) -> AnyPool:
    if relation.estimator == "pearson":
        return Pool(values, relation)
    return ScoredPool(Scorer(values.T, relation.scoring).scores, relation, *values.shape)


def scoring(values: np.ndarray, relation: Relation, whitened: bool) -> Callable[[np.ndarray, np.dtype], np.ndarray]:
    """A function like Scorer.scores. `values` is samples by genes, or a stack of such matrices."""
    by_gene = values.swapaxes(-1, -2)
    if not whitened:
        return Scorer(by_gene, relation.scoring).scores
    if relation.kind == "covariance":
        # Whitening undoes any common scale, and float32 cannot hold every one.
        standardiser = Scorer(by_gene / np.abs(by_gene).max(), "covariance")
    else:
        standardiser = Scorer(by_gene, "pearson")
    return partial(whitening.whitened_scores, standardiser, relation.scoring)
