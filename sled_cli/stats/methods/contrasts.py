"""A method's statistics for all the contrasts of a comparison."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from sled_cli.stats.contrast_data import ContrastData
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, NullBlock, Setting


class ContrastStatistics:
    """One module under one method. `parts` has each contrast's statistic. Columns go by contrast, then by setting."""

    def __init__(
        self, data: Sequence[ContrastData], settings: tuple[Setting, ...], engine: Engine, n_genes: int = 0
    ) -> None:
        """The tallies have room for `n_genes` in each contrast, though some may test fewer."""
        self._n_genes = n_genes
        self.data = data
        self.contrasts = [of_contrast.contrast for of_contrast in data]
        self.parts = [of_contrast.statistic(settings, engine) for of_contrast in data]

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
            tallies=np.hstack([self._padded(null.tallies) for null in nulls]),
        )

    def _padded(self, tallies: np.ndarray) -> np.ndarray:
        if 0 < len(tallies) < self._n_genes:
            return np.pad(tallies, (0, self._n_genes - len(tallies)))
        return tallies
