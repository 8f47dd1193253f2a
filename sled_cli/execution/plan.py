"""What there is to compute, and the one function that computes it wherever it runs."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.inference.pvalues import exceeds
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.contrasts import ContrastStatistics
from sled_cli.stats.methods.method import Engine, NullBlock, Setting
from sled_cli.stats.methods.registry import method_named


@dataclass(frozen=True)
class Job:
    """One module under one method, with all its settings and one comparison's contrasts."""

    module: str
    genes: np.ndarray
    settings: tuple[Setting, ...]
    comparison: Comparison
    relabellings: Relabellings
    stop_after: int | None = None

    @property
    def method(self) -> str:
        return self.settings[0].method

    @property
    def tests(self) -> list[tuple[Contrast, Setting]]:
        """One for each column of the job's statistics."""
        return list(itertools.product(self.comparison.contrasts, self.settings))

    @property
    def n_tallies(self) -> int:
        return method_named(self.method).tests_genes * len(self.genes) * len(self.comparison.contrasts)


@dataclass
class Plan:
    values: np.ndarray
    jobs: list[Job]
    engine: Engine
    _latest: tuple[int, ContrastStatistics] | None = field(default=None, repr=False)

    def module_values(self, index: int) -> np.ndarray:
        genes = self.jobs[index].genes
        return self.values if len(genes) == self.values.shape[1] else np.ascontiguousarray(self.values[:, genes])

    def statistic(self, index: int) -> ContrastStatistics:
        """A worker mostly gets the same job again, so the latest one stays prepared."""
        latest = self._latest
        if latest is None or latest[0] != index:
            latest = self._latest = None  # Free it before the next is built.
            job = self.jobs[index]
            statistic = ContrastStatistics(self.module_values(index), job.comparison, job.settings, self.engine)
            latest = self._latest = (index, statistic)
        return latest[1]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_latest": None}


Describe = Callable[[Plan, int], Any]


@dataclass(frozen=True)
class Task:
    job: int
    blocks: list[int]
    exceedances: np.ndarray  # known to come before these blocks
    # Called while the job is prepared anyway, since preparing it can cost as much as a block.
    describe: Describe | None = None


@dataclass(frozen=True)
class Block:
    job: int
    index: int
    observed: np.ndarray
    null: NullBlock
    description: Any = None  # of the job, with its first block; never stored

    @property
    def exceedances(self) -> np.ndarray:
        return exceeds(self.null.statistics, self.observed).sum(axis=0)


def compute_blocks(plan: Plan, task: Task) -> list[Block]:
    job, statistic = plan.jobs[task.job], plan.statistic(task.job)
    observed, exceedances = statistic.observed, task.exceedances
    blocks = []
    for index in task.blocks:
        description = task.describe(plan, task.job) if task.describe and index == 0 else None
        blocks.append(Block(task.job, index, observed, statistic.null(job.relabellings, index), description))
        exceedances = exceedances + blocks[-1].exceedances
        if job.stop_after and exceedances.min() >= job.stop_after:
            break
    return blocks
