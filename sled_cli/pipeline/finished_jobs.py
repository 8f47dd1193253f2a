"""Joins each job's blocks, and ranks its observed statistics among them."""

from dataclasses import dataclass

import numpy as np

from sled_cli.execution.plan import Block, Job, Plan
from sled_cli.execution.runners import Runner, as_completed
from sled_cli.execution.schedule import TASKS_PER_WORKER, Finished, Tally
from sled_cli.pipeline.outcomes import Description, Outcome, describe_job
from sled_cli.stats.inference import pvalues
from sled_cli.stats.methods.method import Fit, NullBlock
from sled_cli.stats.methods.registry import method_named

# A small job is quickly described, so one task describes many, up to this number.
JOBS_AT_ONCE = 32


@dataclass(frozen=True)
class FinishedJob:
    """A job's null, joined from its blocks, and what each of its tests found."""

    job: Job
    null: np.ndarray  # permutations by tests
    outcomes: list[Outcome]  # one for each test: by contrast, and then by setting
    is_cut: bool  # by --permutations auto, so that its p-values are upper bounds

    @property
    def p_value_kind(self) -> str:
        """Of the combined p-value: that of the test which ran longest."""
        if self.is_cut:
            return pvalues.BOUND
        return max(self.outcomes, key=lambda outcome: outcome.p_value.permutations).p_value.kind

    @property
    def observed(self) -> np.ndarray:
        """A statistic for each test, in the order of the columns of `null`."""
        return np.array([outcome.fit.statistic for outcome in self.outcomes])

    def combined_p_value(self, tests: slice = slice(None)) -> float:
        """The smallest p-value of these tests, judged against the same minimum in every permutation."""
        return pvalues.combined_p_value(self.null[:, tests], self.observed[tests], self.job.stop_after, self.is_cut)

    def contrast_p_values(self) -> list[float]:
        """Each combined over its settings."""
        n_settings = len(self.job.settings)
        starts = range(0, len(self.outcomes), n_settings)
        return [self.combined_p_value(slice(start, start + n_settings)) for start in starts]


def finished_jobs(plan: Plan, finished: Finished, runner: Runner) -> list[FinishedJob]:
    """The modules', in the plan's order. Each job's blocks are taken out of `finished` once they are copied."""
    module_jobs = plan.module_jobs
    descriptions = _descriptions(finished[: len(module_jobs)], runner)
    jobs = []
    for number, (job, blocks) in enumerate(zip(module_jobs, finished)):
        null, is_cut = joined_null(job, blocks)
        blocks.clear()
        outcomes = _outcomes(job, number, descriptions[number], null, is_cut)
        jobs.append(FinishedJob(job, null.statistics, outcomes, is_cut))
    return jobs


def _descriptions(finished: Finished, runner: Runner) -> dict[int, list[Description]]:
    """By job. They come with its first block, unless that was read from a checkpoint."""
    descriptions = {number: blocks[0].description for number, blocks in enumerate(finished)}
    resumed = [number for number, description in descriptions.items() if description is None]
    fair_share = len(resumed) // (TASKS_PER_WORKER * runner.capacity) + 1
    size = min(JOBS_AT_ONCE, fair_share)
    batches = [resumed[start : start + size] for start in range(0, len(resumed), size)]
    for _, described in as_completed(runner, _describe_jobs, batches):
        descriptions.update(described)
    return descriptions


def _describe_jobs(plan: Plan, numbers: list[int]) -> dict[int, list[Description]]:
    return {number: describe_job(plan, number) for number in numbers}


def joined_null(job: Job, blocks: dict[int, Block]) -> tuple[NullBlock, bool]:
    """The blocks up to the stop, whatever else was computed on speculation, and whether they are cut short of it."""
    tally = Tally(job, range(job.relabellings.n_blocks), blocks)
    nulls = [blocks[index].null for index in range(tally.counted)]
    joined = NullBlock(
        statistics=np.vstack([null.statistics for null in nulls]),
        converged=np.vstack([null.converged for null in nulls]),
        tallies=np.sum([null.tallies for null in nulls], axis=0),
    )
    return joined, not tally.complete


def _outcomes(
    job: Job, job_number: int, descriptions: list[Description], null: NullBlock, is_cut: bool
) -> list[Outcome]:
    outcomes = []
    for column, (contrast, setting) in enumerate(job.tests):
        fit = descriptions[column].fit
        p_value = pvalues.p_value(
            null.statistics[:, column], fit.statistic, job.stop_after, job.relabellings.exact, is_cut
        )
        # A test may have stopped within a block, or before the job's other tests.
        used = slice(p_value.permutations)
        statistics = null.statistics[used, column]
        outcome = Outcome(
            job=job,
            job_number=job_number,
            contrast=contrast,
            setting=setting,
            description=descriptions[column],
            null=statistics,
            p_value=p_value,
            z_score=pvalues.z_score(statistics, fit.statistic),
            n_unconverged=_count_unconverged(fit, null.converged[used, column]),
            gene_p_values=_gene_p_values(job, fit, null, column),
        )
        outcomes.append(outcome)
    return outcomes


def _count_unconverged(observed: Fit, converged: np.ndarray) -> int:
    count = int(np.count_nonzero(~converged))
    return count if observed.converged else count + 1


def _gene_p_values(job: Job, fit: Fit, null: NullBlock, column: int) -> np.ndarray | None:
    if not job.n_tallies:
        return None
    assert fit.genes is not None
    tallies_by_contrast = null.tallies.reshape(-1, len(job.genes))
    tallies = tallies_by_contrast[column // len(job.settings), : len(fit.genes.z_scores)]
    return method_named(job.method).gene_p_values(fit.genes, tallies, len(null.statistics))
