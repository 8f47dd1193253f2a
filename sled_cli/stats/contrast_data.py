"""One module in one contrast. Its test, and all that is said of it, see the data through this."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.description.effect_sizes import EffectSizes, Intervals
from sled_cli.stats.description.influence import Influence
from sled_cli.stats.description.shape.rule import Shape
from sled_cli.stats.description.ties import Ties
from sled_cli.stats.design import Design
from sled_cli.stats.methods.largest_pair import PairTests
from sled_cli.stats.methods.method import Engine, Setting, Statistic
from sled_cli.stats.methods.replication import Projection
from sled_cli.stats.preparation.alignment import align


class SamplePoints(NamedTuple):
    """What a figure shows of each sample. The cases come first."""

    of_pairs: np.ndarray  # by sample, pair and gene; or for donors, their correlations by donor and pair
    strengths: np.ndarray = np.empty(0)  # of the module, which only a donor has by itself


class ContrastData(ABC):
    """`genes` are columns of the study's `values`. A *place* is a position among those genes."""

    def __init__(self, values: np.ndarray, genes: np.ndarray, comparison: Comparison, contrast: Contrast) -> None:
        self._study_values = values
        self.genes = genes
        self.comparison = comparison
        self.contrast = contrast

    @cached_property
    def design(self) -> Design:
        return self.comparison.design_of(self.contrast)

    def values(self, places: np.ndarray | None = None) -> np.ndarray:
        """The contrast's samples by genes. It may be the study's own array, so do not change it."""
        return self.comparison.values_of(self.contrast, self._columns(places))

    def expression(self, places: np.ndarray | None = None) -> list[np.ndarray]:
        """The values of the cases, and of the controls."""
        return two_groups(self._columns(places), self.comparison, self.contrast)

    def _columns(self, places: np.ndarray | None) -> np.ndarray:
        genes = self.genes if places is None else self.genes[places]
        if np.array_equal(genes, np.arange(self._study_values.shape[1])):  # A module of all genes needs no copy.
            return self._study_values
        return np.ascontiguousarray(self._study_values[:, genes])

    @abstractmethod
    def groups(self, places: np.ndarray | None = None) -> list[np.ndarray]:
        """For the cases and for the controls, a matrix whose columns have the correlations that are compared."""

    @abstractmethod
    def statistic(self, settings: tuple[Setting, ...], engine: Engine) -> Statistic:
        """The settings are all of one method."""

    @abstractmethod
    def replication(self, projection: Projection, setting: Setting, engine: Engine) -> Statistic:
        """Another study's finding, as a statistic of these data."""

    @abstractmethod
    def rms_change(self, estimator: str, seed: int) -> float:
        """The root mean square change in r, less what noise alone gives."""

    @abstractmethod
    def intervals(self, sizes: EffectSizes, estimator: str, seed: int) -> Intervals:
        """Of the module's effect sizes."""

    @abstractmethod
    def shape_and_ties(self, estimator: str, engine: Engine, strength_change: float) -> tuple[Shape, Ties]:
        """`strength_change` is the cases' mean |r| less the controls'."""

    @abstractmethod
    def pair_tests(self, estimator: str, engine: Engine, relabellings: Iterable[np.ndarray]) -> PairTests:
        """Each item of `relabellings` is by relabelling and sample, and True for a case."""

    @abstractmethod
    def carriers(self, places: np.ndarray, loading: np.ndarray, estimator: str, unsigned: bool) -> Influence | None:
        """The few samples without which half the effect on these genes is gone, if there are such."""

    @abstractmethod
    def points(self, pairs: np.ndarray) -> SamplePoints:
        """`pairs` has a row of two places for each."""


def two_groups(values: np.ndarray, comparison: Comparison, contrast: Contrast) -> list[np.ndarray]:
    """The cases and the controls among `values`, which has a row for each of the study's samples.

    Where the controls are several groups, their differences in mean are no correlation, and are removed.
    """
    values = comparison.values_of(contrast, values)
    design = comparison.design_of(contrast)
    controls = values[~design.is_case]
    if len(design.groups) > 2:
        other_groups = Design(design.labels[~design.is_case])
        controls = align(controls, other_groups, "plain", scale=False) + controls.mean(axis=0)
    return [values[design.is_case], controls]
