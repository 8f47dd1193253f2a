"""What there is to compute, and the one function that computes it wherever it runs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sled_cli.stats.method import NullBlock, Setting, Statistic
from sled_cli.stats.pvalues import exceeds
from sled_cli.stats.relabelling import Relabellings
from sled_cli.stats.statistic import statistic_for


@dataclass(frozen=True)
class Job:
    """One module under one method, with all its settings."""

    module: str
    genes: np.ndarray
    settings: tuple[Setting, ...]
    relabellings: Relabellings
    stop_after: int | None = None

    @property
    def method(self) -> str:
        return self.settings[0].method


@dataclass
class Plan:
    values: np.ndarray
    jobs: list[Job]
    align: str
    screen: bool
    _latest: tuple[int, Statistic] | None = field(default=None, repr=False)

    def module_values(self, index: int) -> np.ndarray:
        genes = self.jobs[index].genes
        return self.values if len(genes) == self.values.shape[1] else np.ascontiguousarray(self.values[:, genes])

    def statistic(self, index: int) -> Statistic:
        """A worker mostly gets the same job again, so the latest one stays prepared."""
        latest = self._latest
        if latest is None or latest[0] != index:
            latest = self._latest = None  # Free it before the next is built.
            job = self.jobs[index]
            design, seed = job.relabellings.design, job.relabellings.seed
            statistic = statistic_for(self.module_values(index), design, job.settings, self.align, seed, self.screen)
            latest = self._latest = (index, statistic)
        return latest[1]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_latest": None}


@dataclass(frozen=True)
class Task:
    job: int
    blocks: list[int]
    exceedances: np.ndarray  # known to come before these blocks


@dataclass(frozen=True)
class Block:
    job: int
    index: int
    observed: np.ndarray
    null: NullBlock

    @property
    def exceedances(self) -> np.ndarray:
        return exceeds(self.null.statistics, self.observed).sum(axis=0)


def compute_blocks(plan: Plan, task: Task) -> list[Block]:
    job, statistic = plan.jobs[task.job], plan.statistic(task.job)
    observed, exceedances = np.array([fit.statistic for fit in statistic.fits]), task.exceedances
    blocks = []
    for index in task.blocks:
        blocks.append(Block(task.job, index, observed, statistic.null(job.relabellings, index)))
        exceedances = exceedances + blocks[-1].exceedances
        if job.stop_after and exceedances.min() >= job.stop_after:
            break
    return blocks
