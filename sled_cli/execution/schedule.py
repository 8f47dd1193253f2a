"""Hands out a plan's missing blocks until every job has finished or stopped early."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from sled_cli.execution.costs import seconds_per_permutation
from sled_cli.execution.plan import Block, Describe, Job, Plan, Task, compute_blocks
from sled_cli.execution.runners import Runner
from sled_cli.stats.inference.relabelling import BLOCK

# Long beside the cost of sending a task, and short enough that a kill loses little.
TASK_SECONDS = 0.3
# If it has the blocks, even a short run is cut into this many tasks for each worker, so that they end about together.
TASKS_PER_WORKER = 4
# Finished blocks, by job and then by index.
Finished = list[dict[int, Block]]


class Tally:
    """Follows one job's `wanted` blocks in order, as far as they are finished without a gap.

    A shard follows only its own blocks. They can only undercount the exceedances, so it never stops too soon.
    """

    def __init__(self, job: Job, wanted: Sequence[int], finished: dict[int, Block]) -> None:
        self.job = job
        self.wanted = wanted
        self.finished = finished
        self.counted = 0
        self.exceedances = np.zeros(len(job.tests), int)
        self._handed_out = 0
        self.advance()

    @property
    def complete(self) -> bool:
        """Whether it has reached its last block or its early stop."""
        return self.counted == len(self.wanted) or self.job.stops_at(self.exceedances)

    @property
    def settled(self) -> int:
        """The blocks that need no more work. After an early stop, that is all of them."""
        return len(self.wanted) if self.complete else self.counted

    def advance(self) -> None:
        while not self.complete:
            block = self.finished.get(self.wanted[self.counted])
            if block is None:
                return
            # A new array, since a task that is under way holds the old one.
            self.exceedances = self.exceedances + block.exceedances
            self.counted += 1

    def take(self, limit: int) -> list[int]:
        """The next blocks that are neither finished nor handed out."""
        if self.complete:
            return []
        blocks: list[int] = []
        while len(blocks) < limit and self._handed_out < len(self.wanted):
            index = self.wanted[self._handed_out]
            self._handed_out += 1
            if index not in self.finished:
                blocks.append(index)
        return blocks


def every_block(plan: Plan) -> list[range]:
    """For each job, the blocks of a run that is not in shards."""
    return [range(job.relabellings.n_blocks) for job in plan.jobs]


def block_seconds(job: Job) -> float:
    """Roughly, for one of its blocks on one worker."""
    return BLOCK * sum(seconds_per_permutation(job.settings, size, len(job.genes)) for size in job.contrast_sizes)


def run_blocks(
    plan: Plan,
    runner: Runner,
    wanted: Sequence[Sequence[int]],
    finished: Finished,
    on_block: Callable[[Block], None],
    on_progress: Callable[[int, int], None],
    describe: Describe | None = None,
) -> None:
    """Adds to `finished` what it lacks of each job's `wanted` blocks, up to any early stop.

    `on_block` gets each new block, and `on_progress` the permutations that are settled and their total. What
    `describe` returns for a job comes with its first block.
    """
    schedule = _Schedule(plan, wanted, finished, runner.capacity, describe)
    under_way = 0
    while True:
        on_progress(schedule.n_settled * BLOCK, schedule.n_wanted * BLOCK)
        while under_way < runner.capacity:
            task = schedule.next_task()
            if task is None:
                break
            runner.submit(compute_blocks, task)
            under_way += 1
        if not under_way:
            return
        if result := runner.next_result():
            answered, blocks = result
            under_way -= 1
            for block in blocks:
                on_block(block)
            schedule.record(answered.job, blocks)


class _Schedule:
    """Which job is next. It stays with one job while it can, since a worker keeps only its latest prepared."""

    def __init__(
        self, plan: Plan, wanted: Sequence[Sequence[int]], finished: Finished, capacity: int, describe: Describe | None
    ) -> None:
        self._describe = describe
        self._tallies = [Tally(job, wanted[index], finished[index]) for index, job in enumerate(plan.jobs)]
        self.n_wanted = sum(len(blocks) for blocks in wanted)
        self.n_settled = sum(tally.settled for tally in self._tallies)
        self._fair_share = (self.n_wanted - self.n_settled) // (TASKS_PER_WORKER * capacity)
        self._ready = deque(range(len(plan.jobs)))
        # A job that may stop early waits for its results before it gets more, unless workers would otherwise idle.
        self._waiting = deque[int]()

    def next_task(self) -> Task | None:
        while self._ready or self._waiting:
            index = self._ready.popleft() if self._ready else self._waiting.popleft()
            tally = self._tallies[index]
            blocks = tally.take(self._blocks_per_task(tally.job))
            if not blocks:
                continue
            queue = self._waiting if tally.job.stop_after else self._ready
            queue.appendleft(index)
            return Task(index, blocks, tally.exceedances, self._describe)
        return None

    def record(self, job: int, blocks: list[Block]) -> None:
        tally = self._tallies[job]
        settled_before = tally.settled
        for block in blocks:
            tally.finished[block.index] = block
        tally.advance()
        self.n_settled += tally.settled - settled_before
        if job in self._waiting:
            self._waiting.remove(job)
            self._ready.appendleft(job)

    def _blocks_per_task(self, job: Job) -> int:
        within_time = int(TASK_SECONDS / block_seconds(job))
        return max(1, min(self._fair_share, within_time))
