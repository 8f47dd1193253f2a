"""A method's statistics for all the contrasts of a comparison."""

from functools import cached_property, partial

import numpy as np

from sled_cli.stats.comparison import Comparison
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, NullBlock, Setting
from sled_cli.stats.methods.pooling import statistic_for


class ContrastStatistics:
    """One module under one method. `parts` has each contrast's statistic. Columns go by contrast, then by setting."""

    def __init__(
        self, values: np.ndarray, comparison: Comparison, settings: tuple[Setting, ...], engine: Engine
    ) -> None:
        self.contrasts = comparison.contrasts
        self.parts = [
            statistic_for(comparison.values_of(contrast, values), comparison.design_of(contrast), settings, engine)
            for contrast in self.contrasts
        ]

    @cached_property
    def observed(self) -> np.ndarray:
        """A statistic for each column."""
        return np.concatenate([statistic.observed for statistic in self.parts])

    def null(self, relabellings: Relabellings, block: int) -> NullBlock:
        """Every contrast reads its cases off the same relabellings, so that their p-values can be combined."""
        labels = relabellings.labels(block)
        nulls = []
        for contrast, statistic in zip(self.contrasts, self.parts):
            samples = slice(None) if contrast.samples is None else contrast.samples
            multipliers = partial(relabellings.multipliers, block, samples)
            nulls.append(statistic.null(contrast.cases_in(labels), multipliers))
        return NullBlock(
            statistics=np.hstack([null.statistics for null in nulls]),
            converged=np.hstack([null.converged for null in nulls]),
            tallies=np.hstack([null.tallies for null in nulls]),
        )
