"""A study on its way through the stages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sled_cli.errors import counted, listing
from sled_cli.notices import Notices
from sled_cli.stats.cells.table import DonorTable
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.description.portrait import Portrait
from sled_cli.stats.design import Design
from sled_cli.study.cells.cells import Cells
from sled_cli.study.checks.survey import Survey
from sled_cli.study.checks.verdict import CheckResult, Verdict
from sled_cli.study.evening.record import Evening
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.matrix import Matrix
from sled_cli.study.sheet import Sheet
from sled_cli.study.study import Decoys, Module, PooledCorrelations, Study


class Part(NamedTuple):
    """Samples that are cleaned and adjusted apart from the others: one level of --by, or else all of them."""

    samples: np.ndarray
    design: Design  # who among them is in which group


@dataclass(frozen=True)
class Arrangement:
    """What is compared with what. It holds positions of samples, so none may be dropped once it is made."""

    parts: list[Part]
    comparisons: list[Comparison] = field(default_factory=list)
    covariates: np.ndarray | None = None  # samples by terms: all that are regressed out
    permuted_within: tuple[str, ...] = ()  # the covariates that became strata
    trait: np.ndarray | None = None

    def group_masks(self) -> list[np.ndarray]:
        """Each group of each part, as a mask of all the samples."""
        return [mask for part in self.parts for mask in self.masks_of(part)]

    def masks_of(self, part: Part) -> list[np.ndarray]:
        everyone = np.arange(sum(len(other.samples) for other in self.parts))
        return [np.isin(everyone, part.samples[group]) for group in part.design.groups]

    def tested(self) -> Part:
        """The samples that trade labels in the overall test: all but a trait's middle third."""
        comparison = self.comparisons[0]
        return Part(comparison.samples_of(Contrast()), comparison.design)

    def crossing_pairs(self) -> list[Part]:
        """The pairs of --groups in which samples trade labels that never do in the overall test.

        That test's relabellings cannot show whether those samples were measured alike.
        """
        crossing = []
        for pair in self.comparisons[1:]:
            samples = pair.samples_of(Contrast())
            overall_sets = self.tested().design.set_of_sample[samples]
            if len(set(zip(pair.design.set_of_sample, overall_sets))) > len(pair.design.exchange_sets):
                crossing.append(Part(samples, pair.design))
        return crossing

    def tested_by_part(self) -> list[np.ndarray]:
        """Each part, as a mask of the `tested` samples."""
        return [np.isin(self.tested().samples, part.samples) for part in self.parts]


class Members(NamedTuple):
    """A gene set, as far as the matrix has it."""

    ids: set[str]
    n_listed: int
    description: str | None = None
    is_cluster: bool = False  # whether it comes from a table that gives each gene its one set


class AllGenes(NamedTuple):
    """The file's usable genes, listed or not, cleaned as the tested ones are. The checks need only a sample.

    Any trend in spread along a trait is still in them, since the checks must see the groups' own scales.
    """

    values: np.ndarray  # samples by genes
    genes: list[str]
    totals: np.ndarray | None  # each sample's, if the file holds counts


@dataclass
class Draft:
    """The samples are cases first, then controls or further groups, each in its file's order."""

    matrix: Matrix
    group_numbers: np.ndarray  # each sample's index into `group_names`
    group_names: list[str]
    library_sizes: np.ndarray
    sheet: Sheet | None  # with a row for each sample, in order
    gene_source: GeneSource | None = None
    keep_all_genes: bool = False  # even those that are in no set

    skipped_levels: list[tuple[str, str]] = field(default_factory=list)  # of --by, each with the reason
    merged_early: bool = False  # whether rows were merged before the sets took their genes
    gaps_evened: bool = False
    evenings: list[Evening] = field(default_factory=list)
    surplus_visits: list[str] = field(default_factory=list)  # the samples that evening left out
    sized_by: set[str] = field(default_factory=set)  # ratios, totals or both: what the size factors came from
    thirds: np.ndarray | None = None  # each sample's third of --trait
    all_genes: AllGenes | None = None
    factors: np.ndarray | None = None  # of --remove-factors, by sample
    variance_removed: dict[str, float] = field(default_factory=dict)  # each gene's share, by --remove-factors
    decoys: Decoys | None = None
    survey: Survey | None = None
    verdicts: dict[str, Verdict] = field(default_factory=dict)  # of the checks so far, by name
    checks: list[CheckResult] = field(default_factory=list)  # once all have been made
    portrait: Portrait | None = None
    cells: Cells | None = None  # under --cells
    decoy_genes: list[str] = field(default_factory=list)  # the columns of the decoys' values
    is_testable: np.ndarray | None = None  # as in Study
    donors: DonorTable | None = None
    pooled_donors: PooledCorrelations | None = None

    # Each of these exists only after the stage that is named.
    arrangement: Arrangement = field(init=False)  # arrange_samples
    size_factors: np.ndarray = field(init=False)  # set_size_factors, under --transform counts
    members: dict[str, Members] = field(init=False)  # select_genes
    modules: list[Module] = field(init=False)  # make_modules_of_sets

    @classmethod
    def of_one_group(cls, matrix: Matrix, library_sizes: np.ndarray) -> "Draft":
        """Already arranged, with nothing to compare."""
        everyone = np.arange(len(matrix.samples))
        draft = cls(matrix, np.zeros_like(everyone), ["all"], library_sizes, sheet=None)
        draft.arrangement = Arrangement([Part(everyone, Design(draft.group_numbers))])
        return draft

    @property
    def required_sheet(self) -> Sheet:
        """For a stage that reads a column of the design. Joining has refused a study that names one without a sheet."""
        assert self.sheet is not None
        return self.sheet

    @property
    def required_cells(self) -> Cells:
        """For a stage that only runs under --cells."""
        assert self.cells is not None
        return self.cells

    @property
    def is_adjusted(self) -> bool:
        """Whether gaps were evened or covariates are removed."""
        return self.gaps_evened or self.arrangement.covariates is not None

    def drop_samples(self, unwanted: np.ndarray, reason: str, notices: Notices) -> None:
        """`unwanted` is a mask."""
        notices.drop("sample", [self.matrix.samples[column] for column in np.flatnonzero(unwanted)], reason)
        kept = np.flatnonzero(~unwanted).tolist()
        self.matrix = self.matrix.take_samples(kept)
        self.group_numbers = self.group_numbers[kept]
        self.library_sizes = self.library_sizes[kept]
        if self.sheet:
            self.sheet = self.sheet.take(kept)
        if self.thirds is not None:
            self.thirds = self.thirds[kept]

    def record_evening(self, evening: Evening, notices: Notices) -> None:
        """Tells the user now, and keeps it for run.json and the methods text."""
        self.evenings.append(evening)
        notices.note(evening.note)

    def drop_genes(
        self, masks_by_reason: dict[str, np.ndarray], notices: Notices, advice: dict[str, str] | None = None
    ) -> None:
        """Warns once for each reason, with any `advice` for it. The matrix is copied only once."""
        kept = np.ones(len(self.matrix.genes), bool)
        for reason, unwanted in masks_by_reason.items():
            genes = [self.matrix.genes[row] for row in np.flatnonzero(unwanted)]
            if genes:
                remedy = (advice or {}).get(reason, "")
                notices.warn(f"Left out {counted(len(genes), 'gene')} ({reason}): {listing(genes)}. {remedy}".rstrip())
                notices.drop("gene", genes, reason)
            kept &= ~unwanted
        self.matrix = self.matrix.take_genes(np.flatnonzero(kept).tolist())
        if self.is_testable is not None:
            self.is_testable = self.is_testable[:, kept]

    def rule_out_genes(self, is_unusable: Callable[[list[np.ndarray]], np.ndarray]) -> np.ndarray:
        """In each level that cannot use them; or in all, unless levels have their own genes in `is_testable`.

        `is_unusable` gives a mask of the genes that some of the groups, as masks, cannot use. Returns one of those
        that no level can test any more, for the caller to drop.
        """
        if self.is_testable is None:
            return is_unusable(self.arrangement.group_masks())
        for part in self.arrangement.parts:
            self.is_testable[part.samples] &= ~is_unusable(self.arrangement.masks_of(part))
        return np.count_nonzero(self.is_testable, axis=0) == 0

    def genes_with_gaps(self, part: Part) -> tuple[np.ndarray, ...]:
        """An index of the matrix's values: the part's samples, in the genes that have a gap among them."""
        rows = np.flatnonzero(np.isnan(self.matrix.values)[:, part.samples].any(axis=1))
        return np.ix_(rows, part.samples)

    def values_by_sample(self) -> np.ndarray:
        """Samples by genes, in C order. It may share memory with the matrix."""
        return np.ascontiguousarray(self.matrix.values.T)

    def _testable_with_decoys(self) -> np.ndarray | None:
        """Decoys that no stage has judged were drawn from genes that every level has."""
        if self.is_testable is None:
            return None
        n_unjudged = len(self.matrix.genes) + len(self.decoy_genes) - self.is_testable.shape[1]
        return np.pad(self.is_testable, ((0, 0), (0, n_unjudged)), constant_values=True)

    def finished(self) -> Study:
        return Study(
            values=self.values_by_sample(),
            genes=self.matrix.genes,
            symbols=self.matrix.symbols,
            samples=self.matrix.samples,
            comparisons=self.arrangement.comparisons,
            modules=self.modules,
            permuted_within=self.arrangement.permuted_within,
            revised=self.is_adjusted or self.merged_early,
            trait=self.arrangement.trait,
            skipped_levels=self.skipped_levels,
            evenings=tuple(self.evenings),
            surplus_visits=self.surplus_visits,
            sized_by=sorted(self.sized_by),
            decoys=self.decoys,
            checks=tuple(self.checks),
            portrait=self.portrait,
            n_cells=self.cells.counts_of(self.matrix.samples) if self.cells else None,
            cell_record=self.cells.record if self.cells else {},
            is_testable=self._testable_with_decoys(),
            donors=self.donors,
            pooled_donors=self.pooled_donors,
        )
