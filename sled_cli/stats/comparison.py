"""Every design as two-group contrasts that share one shuffle of the labels."""

from dataclasses import dataclass, replace

import numpy as np

from sled_cli.stats.design import Design


@dataclass(frozen=True)
class Contrast:
    """One group against the others, among some of a comparison's samples."""

    names: tuple[str, str] = ("cases", "controls")
    name: str | None = None  # None where the study has no other
    kind: str | None = None  # rest, pair, level or trait
    samples: np.ndarray | None = None  # of the comparison; None for all
    case: int = 1  # the label of the one group

    def cases_in(self, labels: np.ndarray) -> np.ndarray:
        """From relabellings of the comparison, a mask by relabelling and by this contrast's samples."""
        of_samples = labels if self.samples is None else labels[:, self.samples]
        return np.ascontiguousarray(of_samples == self.case)


@dataclass(frozen=True)
class Comparison:
    """A study's first comparison gives each module its p-value. Any others say where the difference lies."""

    design: Design
    contrasts: tuple[Contrast, ...] = (Contrast(),)
    samples: np.ndarray | None = None  # of the study; None for all

    def design_of(self, contrast: Contrast) -> Design:
        design = self.design if contrast.samples is None else self.design.subset(contrast.samples)
        if design.case == contrast.case:
            return design
        return replace(design, case=contrast.case)

    def samples_of(self, contrast: Contrast) -> np.ndarray:
        """The contrast's samples, as rows of the study."""
        rows = np.arange(len(self.design.labels)) if self.samples is None else self.samples
        return rows if contrast.samples is None else rows[contrast.samples]

    def values_of(self, contrast: Contrast, values: np.ndarray) -> np.ndarray:
        """The contrast's rows of `values`, which has one for each sample of the study. All rows need no copy."""
        if self.samples is None and contrast.samples is None:
            return values
        return values[self.samples_of(contrast)]
