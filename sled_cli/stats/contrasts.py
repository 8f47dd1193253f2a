"""Every design as two-group contrasts that share one shuffle of the labels."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sled_cli.stats.method import Engine, Fit, NullBlock, Setting
from sled_cli.stats.relabelling import Design, Relabellings
from sled_cli.stats.statistic import statistic_for


@dataclass(frozen=True)
class Contrast:
    """One group against the others, among some of a comparison's samples."""

    names: tuple[str, str] = ("cases", "controls")
    name: str | None = None  # None where the study has no other
    kind: str | None = None
    samples: np.ndarray | None = None  # None for all
    case: int = 1


@dataclass(frozen=True)
class Comparison:
    """A study's first comparison gives each module its p-value. Any others say where the difference lies."""

    design: Design
    contrasts: tuple[Contrast, ...] = (Contrast(),)
    samples: np.ndarray | None = None  # of the study; None for all

    def design_of(self, contrast: Contrast) -> Design:
        design = self.design if contrast.samples is None else self.design.subset(contrast.samples)
        return design if design.case == contrast.case else replace(design, case=contrast.case)

    def samples_of(self, contrast: Contrast) -> np.ndarray:
        """Of the study."""
        own = np.arange(len(self.design.labels)) if self.samples is None else self.samples
        return own if contrast.samples is None else own[contrast.samples]

    def values_of(self, contrast: Contrast, values: np.ndarray) -> np.ndarray:
        whole = self.samples is None and contrast.samples is None
        return values if whole else values[self.samples_of(contrast)]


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
