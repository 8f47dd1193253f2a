"""Methods that are one formula of the values and a labelling."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from sled_cli.engine.differences import Pool
from sled_cli.stats.method import Fit, Method, NullBlock, Pooled, Setting, Statistic


class Formula(Method):
    @abstractmethod
    def evaluate(self, pooled: Pooled, setting: Setting, labels: np.ndarray) -> np.ndarray:
        """A statistic for each row of `labels`."""

    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return FormulaStatistic(pooled, settings, self)


class FormulaStatistic(Statistic):
    def __init__(self, pooled: Pooled, settings: tuple[Setting, ...], method: Formula) -> None:
        super().__init__(pooled, settings)
        self._method = method

    @cached_property
    def fits(self) -> list[Fit]:
        is_case = self.pooled.design.is_case
        if Pool(self.pooled.values, self.settings[0].relation).groups_match(is_case):
            return [Fit(0.0)]
        return [Fit(float(self.permuted(is_case[None]).statistics[0, 0]))]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        values = self._method.evaluate(self.pooled, self.settings[0], labels)[:, None]
        return NullBlock(values, np.ones(values.shape, bool))
