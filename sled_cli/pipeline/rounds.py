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
    blocks: dict[int, Block]
    p_value: float
    is_open: bool


def run_rounds(plan: Plan, fdr: float, finished: Finished, run: Callable[[list[range]], None]) -> None:
    """`run` must add each job's given blocks to `finished`. In the end that has no others."""
    rounds = _Rounds(plan, fdr, finished, run)
    screens = rounds.until_decided()
    rounds.running_on = {module for screen in screens for module in _leaders(screen, fdr)}
    run(rounds.wanted())
    for blocks, wanted in zip(finished, rounds.wanted()):
        for index in blocks.keys() - wanted:
            del blocks[index]


class _Rounds:
    """Each method's modules are a screen of their own. Its *horizon* is the number of blocks that they may have."""

    def __init__(self, plan: Plan, fdr: float, finished: Finished, run: Callable[[list[range]], None]) -> None:
        self.running_on: set[str] = set()  # modules that have no horizon
        self._jobs = plan.jobs
        self._fdr = fdr
        self._finished = finished
        self._run = run
        self._families = _overall_jobs(plan)
        self._horizons = {
            method: _blocks_to_pass([plan.jobs[number] for number in numbers], 1, fdr)
            for method, numbers in self._families.items()
        }

    def wanted(self) -> list[range]:
        return [self._wanted_of(job) for job in self._jobs]

    def _wanted_of(self, job: Job) -> range:
        """Decoys and enumerations never stop, and so are never cut short."""
        if job.stop_after is None or job.module in self.running_on:
            return range(job.relabellings.n_blocks)
        return range(min(self._horizons[job.method], job.relabellings.n_blocks))

    def until_decided(self) -> list[list[_Standing]]:
        while True:
            self._run(self.wanted())
            screens = {method: self._screen(jobs) for method, jobs in self._families.items()}
            undecided = [method for method, screen in screens.items() if not _is_decided(screen, self._fdr)]
            if not undecided:
                return list(screens.values())
            for method in undecided:
                self._horizons[method] = _next_horizon(screens[method], self._horizons[method], self._fdr)

    def _screen(self, numbers: list[int]) -> list[_Standing]:
        standings = []
        for number in numbers:
            job = self._jobs[number]
            wanted = self._wanted_of(job)
            blocks = {index: block for index, block in self._finished[number].items() if index in wanted}
            standings.append(_standing(job, blocks))
        return standings


def _overall_jobs(plan: Plan) -> dict[str, list[int]]:
    """By method, the job that gives each module its p-value. It comes before those of its pairs of groups."""
    by_method: dict[str, dict[str, int]] = {}
    for number, job in enumerate(plan.module_jobs):
        by_method.setdefault(job.method, {}).setdefault(job.module, number)
    return {method: list(by_module.values()) for method, by_module in by_method.items()}


def _standing(job: Job, blocks: dict[int, Block]) -> _Standing:
    null, is_cut = joined_null(job, blocks)
    p_value = pvalues.combined_p_value(null.statistics, blocks[0].observed, job.stop_after, is_cut)
    return _Standing(job, blocks, p_value, is_open=is_cut)


def _z_of_strongest(job: Job, blocks: dict[int, Block]) -> float:
    """As the tables have it: the largest among the tests with the smallest p-value."""
    null, _ = joined_null(job, blocks)
    tests = list(zip(null.statistics.T, blocks[0].observed))
    p_values = np.array([pvalues.p_value(column, value, job.stop_after).value for column, value in tests])
    z_scores = np.nan_to_num([pvalues.z_score(column, value) for column, value in tests])
    return float(z_scores[p_values == p_values.min()].max())


def _findings(screen: list[_Standing], fdr: float) -> list[_Standing]:
    q_values = pvalues.benjamini_hochberg(np.array([standing.p_value for standing in screen]))
    return [standing for standing, q_value in zip(screen, q_values) if q_value <= fdr]


def _n_open(screen: list[_Standing]) -> int:
    return sum(standing.is_open for standing in screen)


def _is_decided(screen: list[_Standing], fdr: float) -> bool:
    return _n_open(_findings(screen, fdr)) == _n_open(screen)


def _next_horizon(screen: list[_Standing], horizon: int, fdr: float) -> int:
    """It skips the rounds in which the open modules could not pass, even if none of them stopped."""
    open_jobs = [standing.job for standing in screen if standing.is_open]
    needed = _blocks_to_pass(open_jobs, len(open_jobs) / len(screen), fdr)
    return max(needed, math.ceil(LEAST_GROWTH * horizon))


def _blocks_to_pass(jobs: list[Job], share_open: float, fdr: float) -> int:
    """After so many, the smallest bound that one of these jobs can have passes, if that share of the modules does."""
    job = min(jobs, key=lambda job: len(job.tests))
    needed = pvalues.most_exceedances(job.stop_after or 1, len(job.tests)) / fdr / share_open
    return math.ceil(min(needed, job.relabellings.count) / BLOCK)


def _place(standing: _Standing) -> tuple[int, float, float]:
    """Open modules lead, since they have fewer exceedances than any that stopped. Their bounds would not order them,
    as those grow with a module's number of tests."""
    z_score = _z_of_strongest(standing.job, standing.blocks)
    if not standing.is_open:
        return 1, standing.p_value, -z_score
    null, _ = joined_null(standing.job, standing.blocks)
    return 0, pvalues.fewest_exceedances(null.statistics, standing.blocks[0].observed), -z_score


def _leaders(screen: list[_Standing], fdr: float) -> list[str]:
    """The best findings, one for each group of similar sets. As many as a report can show, so that --report-modules
    changes no number."""
    ranked = sorted(_findings(screen, fdr), key=_place)
    if not ranked:
        return []
    places = np.unique(representatives([standing.job.genes for standing in ranked]))
    return [ranked[place].job.module for place in places[:MOST_REPORTED]]
