"""A contrast whose genes are correlated across its samples."""

from collections.abc import Iterable

import numpy as np

from sled_cli.stats.contrast_data import ContrastData, SamplePoints
from sled_cli.stats.description.effect_sizes import EffectSizes, Intervals, intervals_of, rms_change
from sled_cli.stats.description.influence import Influence, carriers
from sled_cli.stats.description.shape.naming import shape_and_ties
from sled_cli.stats.description.shape.rule import Shape
from sled_cli.stats.description.ties import Ties
from sled_cli.stats.methods.largest_pair import PairTests, pair_tests
from sled_cli.stats.methods.method import Engine, Setting, Statistic
from sled_cli.stats.methods.pooling import pooled_for, statistic_for
from sled_cli.stats.methods.replication import Projection


class SampleData(ContrastData):
    """It keeps no copy of the values, since a statistic has an aligned one of its own."""

    def groups(self, places: np.ndarray | None = None) -> list[np.ndarray]:
        return self.expression(places)

    def statistic(self, settings: tuple[Setting, ...], engine: Engine) -> Statistic:
        return statistic_for(self.values(), self.design, settings, engine)

    def replication(self, projection: Projection, setting: Setting, engine: Engine) -> Statistic:
        pooled = pooled_for(self.values(), self.design, setting, engine, projection)
        return projection.statistic(pooled, (setting,))

    def rms_change(self, estimator: str, seed: int) -> float:
        return rms_change(self.groups(), self.design, estimator, seed)

    def intervals(self, sizes: EffectSizes, estimator: str, seed: int) -> Intervals:
        return intervals_of(sizes, self.groups(), self.design, estimator, seed)

    def shape_and_ties(self, estimator: str, engine: Engine, strength_change: float) -> tuple[Shape, Ties]:
        return shape_and_ties(self.values(), self.design, estimator, engine, strength_change)

    def pair_tests(self, estimator: str, engine: Engine, relabellings: Iterable[np.ndarray]) -> PairTests:
        return pair_tests(self.values(), self.design, estimator, engine, relabellings)

    def carriers(self, places: np.ndarray, loading: np.ndarray, estimator: str, unsigned: bool) -> Influence | None:
        return carriers(self.groups(places), loading, estimator, unsigned)

    def points(self, pairs: np.ndarray) -> SamplePoints:
        values = np.vstack(self.groups(pairs.ravel()))
        return SamplePoints(values.reshape(len(values), *pairs.shape))
