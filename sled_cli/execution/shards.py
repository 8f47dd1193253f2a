"""Divides a plan's blocks among shards, the same way on every machine."""

import heapq

from sled_cli.execution.plan import Plan
from sled_cli.execution.schedule import block_seconds


def assign_blocks(plan: Plan, n_shards: int, shard: int) -> list[range]:
    """For each job, the blocks of `shard`, which counts from 1.

    A large job is dealt out block by block. Small ones go whole, dearest first, to the shard with least to do; they
    are then prepared once, and stop as early as they would in a single run.
    """
    costs = [round(1e6 * block_seconds(plan, job)) + 1 for job in plan.jobs]
    counts = [job.relabellings.n_blocks for job in plan.jobs]
    total = sum(cost * count for cost, count in zip(costs, counts))
    loads = [(0, number) for number in range(1, n_shards + 1)]
    blocks = [range(0)] * len(costs)
    for index in sorted(range(len(costs)), key=lambda index: -costs[index] * counts[index]):
        ways = min(n_shards, counts[index]) if 10 * n_shards * costs[index] * counts[index] > total else 1
        for offset, (load, number) in enumerate([heapq.heappop(loads) for _ in range(ways)]):
            share = range(offset, counts[index], ways)
            heapq.heappush(loads, (load + costs[index] * len(share), number))
            if number == shard:
                blocks[index] = share
    return blocks
