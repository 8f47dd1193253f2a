"""A method's statistics for all the contrasts of a comparison."""

from functools import cached_property, partial

import numpy as np

from sled_cli.stats.comparison import Comparison
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Fit, NullBlock, Setting
from sled_cli.stats.methods.pooling import statistic_for


class ContrastStatistics:
    """One module under one method. Columns go by contrast, and then by setting."""

    def __init__(
        self, values: np.ndarray, comparison: Comparison, settings: tuple[Setting, ...], engine: Engine
    ) -> None:
        self.contrasts = comparison.contrasts
        self.parts = [
            statistic_for(comparison.values_of(contrast, values), comparison.design_of(contrast), settings, engine)
            for contrast in self.contrasts
        ]

    @property
    def fits(self) -> list[Fit]:
        return [fit for part in self.parts for fit in part.fits]

    @cached_property
    def observed(self) -> np.ndarray:
        return np.concatenate([part.observed for part in self.parts])

    def null(self, relabellings: Relabellings, block: int) -> NullBlock:
        labels, blocks = relabellings.labels(block), []
        for contrast, part in zip(self.contrasts, self.parts):
            samples = slice(None) if contrast.samples is None else contrast.samples
            multipliers = partial(relabellings.multipliers, block, samples)
            blocks.append(part.null(np.ascontiguousarray(labels[:, samples] == contrast.case), multipliers))
        return NullBlock(*(np.hstack(arrays) for arrays in zip(*(vars(block).values() for block in blocks))))
