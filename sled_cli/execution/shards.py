"""Divides a plan's blocks among shards, the same way on every machine."""

import heapq
from typing import NamedTuple

from sled_cli.execution.plan import Plan
from sled_cli.execution.schedule import block_seconds

# A job is large if fewer than this many of its size would fill a shard. Whole, it could leave the shards uneven.
SMALL_JOBS_PER_SHARD = 10


class _Load(NamedTuple):
    """These sort by cost, and then by shard."""

    cost: int
    shard: int


def assign_blocks(plan: Plan, n_shards: int, shard: int) -> list[range]:
    """For each job, the blocks of `shard`, which counts from 1.

    A large job is dealt out block by block. Small ones go whole, dearest first, to the shard with least to do; they
    are then prepared once, and stop as early as they would in a single run.
    """
    # In whole microseconds, whose sums do not round, and never 0.
    block_costs = [round(1e6 * block_seconds(job)) + 1 for job in plan.jobs]
    job_costs = [cost * job.relabellings.n_blocks for cost, job in zip(block_costs, plan.jobs)]
    total_cost = sum(job_costs)
    dearest_first = sorted(range(len(plan.jobs)), key=lambda index: -job_costs[index])

    loads = [_Load(cost=0, shard=number) for number in range(1, n_shards + 1)]
    assigned = [range(0)] * len(plan.jobs)
    for index in dearest_first:
        n_blocks = plan.jobs[index].relabellings.n_blocks
        is_large = SMALL_JOBS_PER_SHARD * n_shards * job_costs[index] > total_cost
        n_shares = min(n_shards, n_blocks) if is_large else 1
        lightest = [heapq.heappop(loads) for _ in range(n_shares)]
        for first_block, load in enumerate(lightest):
            share = range(first_block, n_blocks, n_shares)
            heapq.heappush(loads, _Load(load.cost + block_costs[index] * len(share), load.shard))
            if load.shard == shard:
                assigned[index] = share
    return assigned
