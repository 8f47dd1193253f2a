"""`--permutations auto`: permutes in rounds, until every module's place in the screen is decided.

A module stops by itself at its `stop_after` exceedances. Until then it is *open*, and has an upper bound for the
p-value that it would end with. Once Benjamini and Hochberg's rule passes all the open modules on those bounds, more
permutations could change no verdict, so they are cut short together. The few that the report shows then run on.

Each step depends only on the blocks that it asked for, so workers, kills and stored blocks change no result.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sled_cli.config.run import MOST_REPORTED
from sled_cli.execution.plan import Block, Job, Plan
from sled_cli.execution.schedule import Finished
from sled_cli.pipeline.finished_jobs import joined_null
from sled_cli.stats.description.overlap import representatives
from sled_cli.stats.inference import pvalues
from sled_cli.stats.inference.relabelling import BLOCK

# A job is prepared again in each round, so a round is at least this many times as long as the last.
LEAST_GROWTH = 1.25


class _Standing(NamedTuple):
    """A module's, by its overall test."""

    job: Job
    p_value: float
    z_score: float
    is_open: bool


def run_rounds(plan: Plan, fdr: float, finished: Finished, run: Callable[[list[range]], None]) -> None:
    """`run` must add each job's given blocks to `finished`. In the end that has no others."""
    families = _overall_jobs(plan)
    horizons = {method: _blocks_to_pass(plan.jobs[jobs[0]], 1, fdr) for method, jobs in families.items()}
    leaders: set[str] | None = None
    while True:
        wanted = [_wanted(job, horizons[job.method], leaders or set()) for job in plan.jobs]
        run(wanted)
        screens = {
            method: [_standing(plan.jobs[job], finished[job], wanted[job]) for job in jobs]
            for method, jobs in families.items()
        }
        undecided = [method for method, screen in screens.items() if not _is_decided(screen, fdr)]
        for method in undecided:
            horizons[method] = _next_horizon(screens[method], horizons[method], fdr)
        if undecided:
            continue
        if leaders is not None:
            break
        leaders = {module for screen in screens.values() for module in _leaders(screen, fdr)}

    for blocks, of_job in zip(finished, wanted):
        for index in blocks.keys() - of_job:
            del blocks[index]


def _overall_jobs(plan: Plan) -> dict[str, list[int]]:
    """By method, the job that gives each module its p-value. It comes before those of its pairs of groups."""
    by_method: dict[str, dict[str, int]] = {}
    for number, job in enumerate(plan.module_jobs):
        by_method.setdefault(job.method, {}).setdefault(job.module, number)
    return {method: list(by_module.values()) for method, by_module in by_method.items()}


def _wanted(job: Job, horizon: int, leaders: set[str]) -> range:
    """Decoys and enumerations never stop, and so are never cut short."""
    if job.stop_after is None or job.module in leaders:
        return range(job.relabellings.n_blocks)
    return range(min(horizon, job.relabellings.n_blocks))


def _standing(job: Job, blocks: dict[int, Block], wanted: range) -> _Standing:
    null, is_cut = joined_null(job, {index: block for index, block in blocks.items() if index in wanted})
    observed = blocks[0].observed
    p_value = pvalues.combined_p_value(null.statistics, observed, job.stop_after, is_cut)
    # As the tables choose a module's strongest test.
    strongest = min(
        (pvalues.p_value(column, value, job.stop_after).value, -np.nan_to_num(pvalues.z_score(column, value)))
        for column, value in zip(null.statistics.T, observed)
    )
    return _Standing(job, p_value, -strongest[1], is_open=is_cut)


def _findings(screen: list[_Standing], fdr: float) -> list[_Standing]:
    q_values = pvalues.benjamini_hochberg(np.array([standing.p_value for standing in screen]))
    return [standing for standing, q_value in zip(screen, q_values) if q_value <= fdr]


def _n_open(screen: list[_Standing]) -> int:
    return sum(standing.is_open for standing in screen)


def _is_decided(screen: list[_Standing], fdr: float) -> bool:
    return _n_open(_findings(screen, fdr)) == _n_open(screen)


def _next_horizon(screen: list[_Standing], horizon: int, fdr: float) -> int:
    """It skips the rounds in which the open modules could not pass, even if none of them stopped."""
    needed = _blocks_to_pass(screen[0].job, _n_open(screen) / len(screen), fdr)
    return max(needed, math.ceil(LEAST_GROWTH * horizon))


def _blocks_to_pass(job: Job, share_open: float, fdr: float) -> int:
    """After so many, the bound of a module without exceedances passes, if that share of the modules does."""
    return math.ceil((job.stop_after or 1) / (fdr * share_open) / BLOCK)


def _leaders(screen: list[_Standing], fdr: float) -> list[str]:
    """The best findings, one for each group of similar sets. As many as a report can show, so that --report-modules
    changes no number."""
    ranked = sorted(_findings(screen, fdr), key=lambda standing: (standing.p_value, -standing.z_score))
    if not ranked:
        return []
    places = np.unique(representatives([standing.job.genes for standing in ranked]))
    return [ranked[place].job.module for place in places[:MOST_REPORTED]]
