"""Which blocks are computed, in whatever order their results come back."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sled_cli.execution.plan import Block, Plan
from sled_cli.execution.schedule import Tally, every_block, run_blocks
from sled_cli.execution.shards import assign_blocks
from sled_cli.stats.methods.method import NullBlock
from tests.pipeline.studies import module, noise, plan_of, study_of

VALUES = noise(40, 60)


def null_with(exceedances):
    """For observed statistics of 1, with a count for each setting."""
    statistics = 2.0 * (np.arange(100)[:, None] < np.array(exceedances))
    return NullBlock(statistics, np.ones(statistics.shape, bool))


class ScriptedPlan(Plan):
    """Every block of job J has J exceedances."""

    def statistic(self, index):
        class Scripted:
            observed = np.ones(1)

            def null(self, relabellings, block):
                return null_with([index])

        return Scripted()


class ShuffledRunner:
    """Answers in a random order, and at times with nothing, as Dask may."""

    def __init__(self, plan, capacity, seed):
        self.plan = plan
        self.capacity = capacity
        self.rng = random.Random(seed)
        self.under_way = []

    def submit(self, function, task):
        self.under_way.append((task, function(self.plan, task)))
        assert len(self.under_way) <= self.capacity

    def next_result(self):
        if self.rng.random() < 0.2:
            return None
        return self.under_way.pop(self.rng.randrange(len(self.under_way)))


def screen(sizes, n_blocks, **options):
    modules = [module(f"M{number}", range(size)) for number, size in enumerate(sizes)]
    return plan_of(study_of(VALUES, modules=modules), permutations=100 * n_blocks, **options)


def run_scripted(capacity, seed, stop_after=None, stored=()):
    """Three jobs of eight blocks. Returns the blocks that were computed, and the reports of progress."""
    plan = ScriptedPlan(**vars(screen([3, 3, 3], 8, stop_after=stop_after)))
    finished = [{}, {}, {}]
    for job, index in stored:
        finished[job][index] = Block(job, index, np.ones(1), null_with([job]))
    computed = []
    progress = []
    runner = ShuffledRunner(plan, capacity, seed)
    run_blocks(plan, runner, every_block(plan), finished, computed.append, lambda *report: progress.append(report))
    return sorted((block.job, block.index) for block in computed), progress


@given(st.integers(1, 5), st.integers(0, 99), st.sets(st.tuples(st.integers(0, 2), st.integers(0, 7))))
def test_each_missing_block_is_computed_once_and_progress_only_rises(capacity, seed, stored):
    computed, progress = run_scripted(capacity, seed, stored=stored)
    assert sorted([*computed, *stored]) == [(job, index) for job in range(3) for index in range(8)]
    assert progress == sorted(progress)
    assert progress[-1] == (2400, 2400)


@pytest.mark.parametrize("capacity", [1, 2, 5])
def test_a_job_runs_to_its_stop_and_one_worker_computes_nothing_beyond_it(capacity):
    computed, progress = run_scripted(capacity, seed=0, stop_after=4)
    needed = [(job, index) for job, n_blocks in enumerate([8, 4, 2]) for index in range(n_blocks)]
    assert set(needed) <= set(computed)
    assert capacity > 1 or computed == needed
    assert progress[-1] == (2400, 2400)


@pytest.mark.parametrize(
    ("exceedances", "wanted", "counted", "complete"),
    [
        ({0: [9, 2], 1: [0, 2]}, range(4), 2, False),
        ({0: [9, 2], 1: [0, 3], 2: [9, 9]}, range(4), 2, True),
        ({0: [0, 0], 2: [9, 9]}, range(4), 1, False),
        ({0: [0, 0], 2: [0, 0]}, range(0, 4, 2), 2, True),
        ({}, range(0), 0, True),
    ],
    ids=["one setting is short", "all have stopped", "beyond a gap", "a shard's own", "none wanted"],
)
def test_a_job_stops_when_all_its_settings_have_in_blocks_without_a_gap(exceedances, wanted, counted, complete):
    job = screen([6], 4, sparsity="0.7,1", stop_after=5).jobs[0]
    blocks = {index: Block(0, index, np.ones(2), null_with(counts)) for index, counts in exceedances.items()}
    tally = Tally(job, wanted, blocks)
    assert (tally.counted, tally.complete) == (counted, complete)


@given(st.lists(st.integers(2, 60), min_size=1, max_size=6), st.integers(1, 7), st.integers(1, 5))
def test_every_block_is_in_exactly_one_shard(sizes, n_blocks, n_shards):
    plan = screen(sizes, n_blocks)
    shards = [assign_blocks(plan, n_shards, shard) for shard in range(1, n_shards + 1)]
    for shares in zip(*shards):
        assert sorted(block for share in shares for block in share) == list(range(n_blocks))


def test_a_job_of_over_a_tenth_of_a_shards_work_is_split_and_smaller_ones_go_whole():
    """Shards that ran under an earlier release must get the same blocks."""
    assert assign_blocks(screen([3] * 19, 4), 2, 2) == [range(1, 4, 2)] * 19
    assert assign_blocks(screen([3] * 20, 4), 2, 2) == [range(0), range(4)] * 10
