"""A contrast whose genes are correlated among each donor's cells."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from sled_cli.stats.cells.donors import Donors, stand_in_samples
from sled_cli.stats.cells.effect_sizes import carrying_donors, intervals_of_donors, rms_change_of_donors, strengths_of
from sled_cli.stats.cells.features import batches_of, pair_changes
from sled_cli.stats.cells.shapes import evidence_of_donors
from sled_cli.stats.cells.table import DonorTable
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.contrast_data import ContrastData, SamplePoints
from sled_cli.stats.description.effect_sizes import EffectSizes, Intervals
from sled_cli.stats.description.influence import Influence
from sled_cli.stats.description.shape.naming import shape_among
from sled_cli.stats.description.shape.rule import Shape
from sled_cli.stats.description.ties import Ties
from sled_cli.stats.inference.pvalues import TIE
from sled_cli.stats.methods.largest_pair import PairTests, ranked_among_largest
from sled_cli.stats.methods.method import Engine, Setting, Statistic
from sled_cli.stats.methods.of_donors.pooled import PooledDonors
from sled_cli.stats.methods.of_donors.replication import DonorProjection
from sled_cli.stats.methods.registry import method_of
from sled_cli.stats.methods.replication import Projection


class DonorData(ContrastData):
    """It has only the genes that its donors' cells show often enough. Its `values` are their summed expression."""

    def __init__(
        self, values: np.ndarray, table: DonorTable, genes: np.ndarray, comparison: Comparison, contrast: Contrast
    ) -> None:
        super().__init__(values, genes, comparison, contrast)
        self._table = table

    @cached_property
    def donors(self) -> Donors:
        return self._donors_in(self.genes)

    def _donors_in(self, genes: np.ndarray) -> Donors:
        rows = self.comparison.samples_of(self.contrast)
        return Donors(self._table.matrices(rows, genes), self._table.freedom[rows], self.design)

    def groups(self, places: np.ndarray | None = None) -> list[np.ndarray]:
        if places is None:
            places = np.arange(len(self.genes))
        return [stand_in_samples(matrix[np.ix_(places, places)]) for matrix in self.donors.true_matrices]

    def statistic(self, settings: tuple[Setting, ...], engine: Engine) -> Statistic:
        return method_of(settings[0]).statistic(self._pooled(engine), settings)

    def replication(self, projection: Projection, setting: Setting, engine: Engine) -> Statistic:
        return DonorProjection(projection, self._pooled(engine), (setting,))

    def _pooled(self, engine: Engine) -> PooledDonors:
        return PooledDonors.of(self.values(), self.donors, engine)

    def rms_change(self, estimator: str, seed: int) -> float:
        return rms_change_of_donors(self.donors)

    def intervals(self, sizes: EffectSizes, estimator: str, seed: int) -> Intervals:
        return intervals_of_donors(sizes, self.donors, seed)

    def shape_and_ties(self, estimator: str, engine: Engine, strength_change: float) -> tuple[Shape, Ties]:
        return shape_among(
            len(self.genes),
            lambda places: evidence_of_donors(self._donors_in(self.genes[places]), engine.seed),
            strength_change,
        )

    def pair_tests(self, estimator: str, engine: Engine, relabellings: Iterable[np.ndarray]) -> PairTests:
        (changes,) = self._pair_changes(self.design.is_case[None])
        # The true labels may come up again, and must tie.
        return ranked_among_largest(changes * (1 - TIE), map(self._largest_changes, relabellings))

    def _largest_changes(self, labels: np.ndarray) -> np.ndarray:
        by_batch = [self._pair_changes(labels[rows]).max(axis=(1, 2)) for rows in batches_of(self.donors, len(labels))]
        return np.concatenate(by_batch)

    def _pair_changes(self, labels: np.ndarray) -> np.ndarray:
        donors = self.donors
        coefficients = donors.coefficients(labels)
        return pair_changes(donors, donors.differences(coefficients)) / donors.errors(coefficients)[:, None, None]

    def carriers(self, places: np.ndarray, loading: np.ndarray, estimator: str, unsigned: bool) -> Influence | None:
        return carrying_donors(self.donors, places, loading)

    def points(self, pairs: np.ndarray) -> SamplePoints:
        is_case = self.design.is_case
        cases_first = np.argsort(~is_case, kind="stable")
        of_pairs = self.donors.matrices[:, pairs[:, 0], pairs[:, 1]]
        return SamplePoints(of_pairs[cases_first], strengths=strengths_of(self.donors)[cases_first])
