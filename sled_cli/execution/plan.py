"""What there is to compute, and the one function that computes it wherever it runs."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sled_cli.resources import keep_freed_memory
from sled_cli.stats.cells.table import DonorTable
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.inference.pvalues import exceeds
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.measurements import Measurements
from sled_cli.stats.methods.contrasts import ContrastStatistics
from sled_cli.stats.methods.method import Engine, NullBlock, Setting
from sled_cli.stats.methods.registry import method_named


@dataclass(frozen=True)
class Job:
    """One module under one method, with all its settings and one comparison's contrasts."""

    module: str
    genes: np.ndarray  # columns of the plan's values
    settings: tuple[Setting, ...]
    comparison: Comparison
    relabellings: Relabellings
    stop_after: int | None = None  # exceedances
    is_decoy: bool = False  # Only its z-score is wanted.

    @property
    def method(self) -> str:
        return self.settings[0].method

    @property
    def tests(self) -> list[tuple[Contrast, Setting]]:
        """One for each column of the job's statistics."""
        return list(itertools.product(self.comparison.contrasts, self.settings))

    @property
    def n_tallies(self) -> int:
        """A method that tests genes counts exceedances for each gene in each contrast."""
        if not method_named(self.method).tests_genes:
            return 0
        return len(self.genes) * len(self.comparison.contrasts)

    @property
    def contrast_sizes(self) -> list[int]:
        """In samples."""
        return [len(self.comparison.samples_of(contrast)) for contrast in self.comparison.contrasts]

    def stops_at(self, exceedances: np.ndarray) -> bool:
        """Whether every test has reached `stop_after`. `exceedances` has a count for each."""
        return self.stop_after is not None and bool(exceedances.min() >= self.stop_after)


class _Prepared(NamedTuple):
    job: int
    statistic: ContrastStatistics


@dataclass
class Plan:
    """All that a worker needs. Everything else knows a job by its place in `jobs`."""

    values: np.ndarray  # samples by genes
    jobs: list[Job]
    engine: Engine
    donors: DonorTable | None = None  # under --cells within
    is_testable: np.ndarray | None = None  # under --cells
    _latest: _Prepared | None = field(default=None, repr=False)

    @property
    def module_jobs(self) -> list[Job]:
        """They come before any decoy's, so their places are those in `jobs`."""
        return [job for job in self.jobs if not job.is_decoy]

    @property
    def measurements(self) -> Measurements:
        return Measurements(self.values, self.donors, self.is_testable)

    def statistic(self, index: int) -> ContrastStatistics:
        """A worker mostly gets the same job again, so the latest one stays prepared."""
        latest = self._latest  # Read once, since the threads of a Dask worker share the plan.
        if latest is not None and latest.job == index:
            return latest.statistic
        latest = self._latest = None  # Free it before the next is built.
        job = self.jobs[index]
        data = self.measurements.of_each_contrast(job.genes, job.comparison)
        statistic = ContrastStatistics(data, job.settings, self.engine, len(job.genes))
        self._latest = _Prepared(index, statistic)
        return statistic

    def __getstate__(self) -> dict[str, Any]:
        """A prepared job is not sent along: each worker prepares its own."""
        return self.__dict__ | {"_latest": None}


Describe = Callable[[Plan, int], Any]


@dataclass(frozen=True)
class Task:
    """Some blocks of one job, for one worker. `exceedances` has a count for each of the job's tests."""

    job: int
    blocks: list[int]
    exceedances: np.ndarray  # known to come before these blocks
    # Called while the job is prepared anyway, since preparing it can cost as much as a block.
    describe: Describe | None = None


@dataclass(frozen=True)
class Block:
    """The unit of work and of checkpoints: one job's statistics under one block of its relabellings."""

    job: int
    index: int
    observed: np.ndarray  # one for each of the job's tests
    null: NullBlock
    description: Any = None  # of the job, with its first block; never stored

    @property
    def exceedances(self) -> np.ndarray:
        """For each test, how many of this block's null statistics reach the observed one."""
        return exceeds(self.null.statistics, self.observed).sum(axis=0)


def compute_blocks(plan: Plan, task: Task) -> list[Block]:
    """The task's blocks in order, up to any early stop."""
    keep_freed_memory()
    job = plan.jobs[task.job]
    statistic = plan.statistic(task.job)
    observed = statistic.observed
    exceedances = task.exceedances
    blocks = []
    for index in task.blocks:
        description = None
        if task.describe and index == 0 and not job.is_decoy:
            description = task.describe(plan, task.job)
        null = statistic.null(job.relabellings, index)
        block = Block(task.job, index, observed, null, description)
        blocks.append(block)
        exceedances = exceedances + block.exceedances
        if job.stops_at(exceedances):
            break
    return blocks
