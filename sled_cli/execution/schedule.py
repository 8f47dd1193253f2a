"""Hands out a plan's missing blocks until every job has finished or stopped early."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from sled_cli.execution.costs import seconds_per_permutation
from sled_cli.execution.plan import Block, Describe, Job, Plan, Task, compute_blocks
from sled_cli.execution.runners import Runner
from sled_cli.stats.inference.relabelling import BLOCK

TASK_SECONDS = 0.3
# Finished blocks, by job and then by index.
Finished = list[dict[int, Block]]


class Tally:
    """Follows one job's blocks in order, as far as they are finished without a gap.

    A shard follows only its own blocks. They can only undercount the exceedances, so it never stops too soon.
    """

    def __init__(self, job: Job, wanted: Sequence[int], finished: dict[int, Block]) -> None:
        self.job, self.wanted, self.finished = job, wanted, finished
        self.counted = self.handed_out = 0
        self.exceedances = np.zeros(len(job.tests), int)
        self.advance()

    @property
    def complete(self) -> bool:
        stopped = self.job.stop_after is not None and self.exceedances.min() >= self.job.stop_after
        return bool(stopped or self.counted == len(self.wanted))

    @property
    def settled(self) -> int:
        return len(self.wanted) if self.complete else self.counted

    def advance(self) -> None:
        while not self.complete and (block := self.finished.get(self.wanted[self.counted])):
            self.exceedances = self.exceedances + block.exceedances
            self.counted += 1

    def take(self, most: int) -> list[int]:
        blocks: list[int] = []
        while not self.complete and len(blocks) < most and self.handed_out < len(self.wanted):
            if self.wanted[self.handed_out] not in self.finished:
                blocks.append(self.wanted[self.handed_out])
            self.handed_out += 1
        return blocks


def every_block(plan: Plan) -> list[range]:
    return [range(job.relabellings.n_blocks) for job in plan.jobs]


def block_seconds(plan: Plan, job: Job) -> float:
    sizes = (len(job.comparison.samples_of(contrast)) for contrast in job.comparison.contrasts)
    return BLOCK * sum(seconds_per_permutation(job.settings, size, len(job.genes)) for size in sizes)


def run_blocks(
    plan: Plan,
    runner: Runner,
    wanted: Sequence[Sequence[int]],
    finished: Finished,
    on_block: Callable[[Block], None],
    on_progress: Callable[[int, int], None],
    describe: Describe | None = None,
) -> None:
    tallies = [Tally(*parts) for parts in zip(plan.jobs, wanted, finished)]
    total, done = sum(map(len, wanted)), sum(tally.settled for tally in tallies)
    fair_share = max(1, (total - done) // (4 * runner.capacity))
    # A job that may stop early waits for its results before it gets more, unless workers would otherwise idle.
    ready, waiting = deque(range(len(tallies))), deque[int]()

    def next_task() -> Task | None:
        while ready or waiting:
            index = (ready or waiting).popleft()
            tally = tallies[index]
            most = min(fair_share, max(1, int(TASK_SECONDS / block_seconds(plan, tally.job))))
            if blocks := tally.take(most):
                (waiting if tally.job.stop_after else ready).appendleft(index)
                return Task(index, blocks, tally.exceedances, describe)
        return None

    under_way = 0
    while True:
        on_progress(done * BLOCK, total * BLOCK)
        while under_way < runner.capacity and (task := next_task()):
            runner.submit(compute_blocks, task)
            under_way += 1
        if not under_way:
            return
        if (result := runner.next_result()) is None:
            continue
        answered, blocks = result
        under_way -= 1
        tally = tallies[answered.job]
        for block in blocks:
            on_block(block)
            tally.finished[block.index] = block
        done -= tally.settled
        tally.advance()
        done += tally.settled
        if answered.job in waiting:
            waiting.remove(answered.job)
            ready.appendleft(answered.job)
