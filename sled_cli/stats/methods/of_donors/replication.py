"""The test of a finding in a second atlas, as in methods/replication.py."""

from functools import cached_property

import numpy as np

from sled_cli.stats.methods.method import Fit, NullBlock, Statistic
from sled_cli.stats.methods.of_donors.pooled import PooledDonors
from sled_cli.stats.methods.replication import Projection


class DonorProjection(Statistic):
    """sign * v'Dv. Labellings are compared in units of their standard errors."""

    pooled: PooledDonors
    method: Projection

    @cached_property
    def _by_donor(self) -> np.ndarray:
        loading = self.method.loading
        return self.method.sign * (self.pooled.donors.deviations @ loading @ loading)

    def _changes_and_errors(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        donors = self.pooled.donors
        coefficients = donors.coefficients(labels)
        return coefficients @ self._by_donor, np.sqrt(donors.variances(coefficients, np.square(self._by_donor)))

    @cached_property
    def fits(self) -> list[Fit]:
        if self.pooled.groups_match:
            return [Fit(0.0)]
        changes, _ = self._changes_and_errors(self.pooled.design.is_case[None])
        return [Fit(float(changes[0]))]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        _, true_error = self._changes_and_errors(self.pooled.design.is_case[None])
        changes, errors = self._changes_and_errors(labels)
        statistics = (changes * true_error / errors)[:, None]
        return NullBlock(statistics, converged=np.ones(statistics.shape, bool))
