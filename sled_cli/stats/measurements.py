"""All that a study's tests are made from."""

from dataclasses import dataclass

import numpy as np

from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.contrast_data import ContrastData
from sled_cli.stats.sample_data import SampleData


@dataclass(frozen=True)
class Measurements:
    values: np.ndarray  # samples by genes

    def of(self, genes: np.ndarray, comparison: Comparison, contrast: Contrast) -> ContrastData:
        return SampleData(self.values, genes, comparison, contrast)

    def of_each_contrast(self, genes: np.ndarray, comparison: Comparison) -> list[ContrastData]:
        return [self.of(genes, comparison, contrast) for contrast in comparison.contrasts]
