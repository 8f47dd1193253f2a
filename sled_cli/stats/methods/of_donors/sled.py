"""sLED on the difference of the donors' mean matrices."""

from functools import cached_property

import numpy as np

from sled_cli.engine.differences import DenseDifferences
from sled_cli.engine.solution import Solution
from sled_cli.engine.sparse_statistics import Search, solve_stack
from sled_cli.stats.cells.features import batches_of
from sled_cli.stats.methods.method import Fit, NullBlock, Pooled, Setting, Statistic
from sled_cli.stats.methods.of_donors.pooled import OfDonors, PooledDonors
from sled_cli.stats.methods.sled.method import Sled, fit_without_change, only_fit
from sled_cli.stats.methods.sled.sparsity import search_for


class DonorSled(OfDonors, Sled):
    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return DonorSledStatistic(self, pooled, settings)


class DonorSledStatistic(Statistic):
    """Labellings are compared in units of their standard errors. The true one's statistic is left as it is."""

    pooled: PooledDonors

    @cached_property
    def _searches(self) -> list[Search]:
        return [search_for(setting, self.pooled.donors.n_genes) for setting in self.settings]

    @cached_property
    def _true_coefficients(self) -> np.ndarray:
        return self.pooled.donors.coefficients(self.pooled.design.is_case[None])

    def _solve(self, coefficients: np.ndarray) -> list[Solution]:
        differences = self.pooled.donors.differences(coefficients)
        return solve_stack(DenseDifferences(differences, np.zeros(len(differences), bool), unit=1.0), self._searches)

    @cached_property
    def fits(self) -> list[Fit]:
        n_genes = self.pooled.donors.n_genes
        algorithms = [search.algorithm(n_genes) for search in self._searches]
        if self.pooled.groups_match:
            return [fit_without_change(n_genes, name) for name in algorithms]
        return [only_fit(solution, name) for solution, name in zip(self._solve(self._true_coefficients), algorithms)]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        donors = self.pooled.donors
        coefficients = donors.coefficients(labels)
        shape = (len(labels), len(self.settings))
        block = NullBlock(statistics=np.empty(shape), converged=np.empty(shape, bool))
        for rows in batches_of(donors, len(labels)):
            for column, solution in enumerate(self._solve(coefficients[rows])):
                block.statistics[rows, column] = solution.values
                block.converged[rows, column] = solution.converged
        block.statistics[:] *= donors.errors(self._true_coefficients) / donors.errors(coefficients)[:, None]
        self.tie_true_groups(block, labels)
        return block
