"""What the inputs come to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sled_cli.stats.cells.table import DonorTable
from sled_cli.stats.comparison import Comparison
from sled_cli.stats.description.portrait import Portrait
from sled_cli.stats.design import Design
from sled_cli.stats.measurements import Measurements
from sled_cli.study.checks.verdict import CheckResult
from sled_cli.study.evening.record import Evening

# The matrix must have this many genes for each of a module's, or its decoys would be largely the module itself.
GENES_PER_MEMBER = 3
# The share of a decoy's genes that may be the module's, beyond what any set of the matrix has.
MOST_OVERLAP = 0.25


@dataclass(frozen=True)
class Module:
    """A set of genes to test. Without a list or a file of sets, all the genes are one."""

    name: str
    genes: np.ndarray  # columns of the study's values
    listed: int  # how many genes the set named, usable or not
    skipped: str | None = None  # the reason
    description: str | None = None
    variance_removed: float | None = None  # by --remove-factors: the mean share of its genes'


@dataclass(frozen=True)
class Decoys:
    """The gene sets of --background. Shards store each field under its name."""

    values: np.ndarray  # samples by the genes that any of them has, cleaned as the study's are
    members: np.ndarray  # columns of those values: one set's after another's
    sizes: np.ndarray
    in_study: np.ndarray  # for each of those columns, the study's column of the same gene, or -1
    n_in_matrix: int  # the genes that they were drawn from

    @property
    def sets(self) -> list[np.ndarray]:
        return np.split(self.members, np.cumsum(self.sizes)[:-1])

    @property
    def most_genes(self) -> int:
        """A larger module has no decoys."""
        return self.n_in_matrix // GENES_PER_MEMBER

    def are_apart_from(self, module_genes: np.ndarray) -> np.ndarray:
        """A mask of the sets. One that has many of a module's genes would share its change, and so hide it."""
        is_shared = np.isin(self.in_study, module_genes)[self.members]
        shares = np.add.reduceat(is_shared.astype(int), np.cumsum(self.sizes) - self.sizes) / self.sizes
        return shares < len(module_genes) / self.n_in_matrix + MOST_OVERLAP


class PooledCorrelations(NamedTuple):
    """The mean of the donors' matrices, which is all that building modules needs of the cells."""

    genes: np.ndarray  # columns of the study's values
    matrix: np.ndarray


@dataclass(frozen=True)
class Study:
    """Finite values, samples by genes, transformed and free of covariates. No gene is constant in a group.

    Under --cells, a sample is a donor's cells. With `donors`, the values are only for differential expression.
    """

    values: np.ndarray
    genes: list[str]
    symbols: list[str] | None
    samples: list[str]
    comparisons: list[Comparison]
    modules: list[Module]
    permuted_within: tuple[str, ...] = ()  # the covariates that became strata
    revised: bool = False  # whether format 1 would have tested other values or relabellings
    trait: np.ndarray | None = None
    skipped_levels: Sequence[tuple[str, str]] = ()  # of --by, each with the reason
    evenings: Sequence[Evening] = ()
    surplus_visits: Sequence[str] = ()  # the samples that evening left out
    sized_by: Sequence[str] = ()  # ratios, totals or both: what the size factors of counts came from
    decoys: Decoys | None = None
    checks: Sequence[CheckResult] = ()
    portrait: Portrait | None = None
    n_cells: np.ndarray | None = None  # of each sample, under --cells
    cell_record: dict[str, Any] = field(default_factory=dict)  # for run.json
    is_testable: np.ndarray | None = None  # under --cells, by sample and gene, and then by the decoys' genes
    donors: DonorTable | None = None  # under --cells within
    pooled_donors: PooledCorrelations | None = None  # in their place, if no groups are tested

    @property
    def design(self) -> Design:
        """Of the comparison that gives each module its p-value."""
        return self.comparisons[0].design

    @property
    def measurements(self) -> Measurements:
        return Measurements(self.values, self.donors, self.is_testable)

    @property
    def tested_modules(self) -> list[Module]:
        return [module for module in self.modules if not module.skipped]

    @property
    def group_rows(self) -> list[np.ndarray]:
        """The samples of each group in each level. A trait's middle third is a group too."""
        comparison = self.comparisons[0]
        numbers = np.zeros(len(self.samples), int)
        for contrast in comparison.contrasts:
            first_unused = numbers.max() + 1
            numbers[comparison.samples_of(contrast)] = first_unused + comparison.design_of(contrast).labels
        return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]

    @property
    def labels(self) -> list[str]:
        """Each gene as a reader knows it."""
        return [symbol or gene for gene, symbol in zip(self.genes, self.symbols or self.genes)]
