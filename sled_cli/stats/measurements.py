"""All that a study's tests are made from: its samples' values, or the correlations among its donors' cells."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sled_cli.stats.cells.data import DonorData
from sled_cli.stats.cells.donors import stand_in_samples
from sled_cli.stats.cells.table import DonorTable
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.contrast_data import ContrastData
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.preparation.factors import standardised_within
from sled_cli.stats.sample_data import SampleData


@dataclass(frozen=True)
class Measurements:
    """`genes` are columns of the values."""

    values: np.ndarray  # samples by genes
    donors: DonorTable | None = None  # under --cells within
    is_testable: np.ndarray | None = None  # samples by genes, under --cells: whether the sample's level has the gene

    def of(self, genes: np.ndarray, comparison: Comparison, contrast: Contrast) -> ContrastData:
        """With those of the genes that can be tested there."""
        genes = genes[self.are_testable(genes, comparison, contrast)]
        if self.donors is None:
            return SampleData(self.values, genes, comparison, contrast)
        return DonorData(self.values, self.donors, genes, comparison, contrast)

    def of_each_contrast(self, genes: np.ndarray, comparison: Comparison) -> list[ContrastData]:
        return [self.of(genes, comparison, contrast) for contrast in comparison.contrasts]

    def are_testable(self, genes: np.ndarray, comparison: Comparison, contrast: Contrast) -> np.ndarray:
        """A mask of the genes. One cell type may lack genes that another has."""
        if self.is_testable is None:
            return np.ones(len(genes), bool)
        return self.is_testable[comparison.samples_of(contrast)[0], genes]

    def testable_part(self, genes: np.ndarray, comparison: Comparison, fewest_genes: int) -> Comparison:
        """With only the contrasts that can test so many of the genes."""
        if self.is_testable is None:
            return comparison
        contrasts = tuple(
            contrast
            for contrast in comparison.contrasts
            if self.are_testable(genes, comparison, contrast).sum() >= fewest_genes
        )
        return replace(comparison, contrasts=contrasts)

    def correlations(self, samples: np.ndarray, genes: np.ndarray, estimator: str) -> np.ndarray:
        """Among some genes of one set, in some of the samples."""
        if self.donors is None:
            return correlation_matrix(self.values[np.ix_(samples, genes)], estimator)
        return self.donors.pooled(samples, genes)

    def pooled_scores(self, groups: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        """A function from a set's genes to columns of variance 1 that have their correlations within the groups."""
        donors = self.donors
        if donors is not None:
            return lambda genes: stand_in_samples(donors.pooled(np.arange(len(self.values)), genes))
        scores = standardised_within(self.values, groups)
        return lambda genes: scores[:, genes]
