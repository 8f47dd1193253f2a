"""Turns a study and the user's settings into jobs, and warns of what they cannot show."""

import itertools
import math
from dataclasses import replace

import numpy as np

from sled_cli.config.base import SIGNIFICANCE, WorkerSettings
from sled_cli.config.run import RunSettings
from sled_cli.config.statistic import StatisticSettings
from sled_cli.config.study import MIN_GENES
from sled_cli.errors import listing
from sled_cli.execution.costs import fitting_workers
from sled_cli.execution.plan import Job, Plan
from sled_cli.notices import Notices
from sled_cli.pipeline.budget import Budget
from sled_cli.stats.comparison import Comparison
from sled_cli.stats.design import Design
from sled_cli.stats.inference.relabelling import BLOCK, Relabellings
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.registry import method_named
from sled_cli.study.study import Decoys, Study

# The grid of sparsities runs from a pair of genes to the whole module, so for a pair it has one point.
SIZE_WITHOUT_A_GRID = 2
# A sparsity is raised only where it would select too few genes.
SIZE_FOR_ANY_SPARSITY = 10**12
# Up to this many in a group, tests of covariance reject too often (docs/calibration.md).
SMALL_GROUP = 15
# In memory, and again while its p-value and null.parquet are made.
BYTES_PER_STATISTIC = 28
# A gene's tally is kept once for a whole block, so this many take about the room of a statistic in each permutation.
TALLIES_PER_STATISTIC = 300
# The ranks behind a combined p-value, held for one module at a time.
BYTES_PER_PERMUTATION = 40


def settings_for(
    settings: StatisticSettings, method: str, n_genes: int, notices: Notices, sparsities: tuple[float, ...] = ()
) -> tuple[Setting, ...]:
    """Every combination that a method tests on a module of this size. Any `sparsities` stand in for the user's."""
    options = vars(settings) | {"sparsity": sparsities or settings.sparsity}
    return method_named(method, settings.of_donors).settings(options, n_genes, notices.warn)


def settings_as_given(settings: StatisticSettings, method: str) -> tuple[Setting, ...]:
    """For a module that is not tested, so that its size neither makes a grid of sparsities nor raises one."""
    n_genes = SIZE_WITHOUT_A_GRID if "auto" in settings.sparsity else SIZE_FOR_ANY_SPARSITY
    return settings_for(settings, method, n_genes, Notices())


def engine_for(settings: StatisticSettings) -> Engine:
    """The options that all of a run's tests share. `--precision mixed` lets null values be found in float32."""
    return Engine(align=settings.align, seed=settings.seed, screen=settings.precision == "mixed")


def plan_run(study: Study, settings: RunSettings, own_labels: np.ndarray | None, notices: Notices) -> Plan:
    """`own_labels` are those of --permutation-file: relabellings by samples.

    The jobs go by comparison, module and method, and any decoys' come last. Checkpoints know a job by its place, so
    that order must stay.
    """
    jobs = []
    for comparison in study.comparisons:
        jobs += _jobs_of(comparison, study, settings, own_labels, notices)
    values = study.values
    if study.decoys is not None:
        jobs += _decoy_jobs(study.decoys, study, jobs, settings)
        values = np.hstack([values, study.decoys.values])
    return Plan(values, jobs, engine_for(settings), study.donors, study.is_testable)


def _decoy_jobs(decoys: Decoys, study: Study, module_jobs: list[Job], settings: RunSettings) -> list[Job]:
    """Each is like a module's overall job, with only its first block of relabellings, which gives a z-score."""
    by_method = module_jobs[: len(settings.method)]
    jobs = []
    for (number, genes), model in itertools.product(enumerate(decoys.sets, 1), by_method):
        columns = len(study.genes) + genes
        job = Job(
            module=f"decoy {number}",
            genes=columns,
            settings=settings_for(settings, model.method, len(genes), Notices()),
            comparison=study.measurements.testable_part(columns, study.comparisons[0], MIN_GENES),
            relabellings=replace(model.relabellings, count=min(BLOCK, model.relabellings.count)),
            is_decoy=True,
        )
        jobs.append(job)
    return jobs


def _jobs_of(
    comparison: Comparison, study: Study, settings: RunSettings, own_labels: np.ndarray | None, notices: Notices
) -> list[Job]:
    design = comparison.design
    budget = Budget.of(settings, len(study.tested_modules))
    if own_labels is None:
        permutations = budget.permutations(design, settings.seed)
    else:
        permutations = Relabellings(design, settings.seed, len(own_labels), fixed=own_labels)
    bootstrap_draws = Relabellings(design, settings.seed, budget.most)

    jobs = []
    for module, method in itertools.product(study.tested_modules, settings.methods):
        relabellings = permutations if method.permutes else bootstrap_draws
        job = Job(
            module=module.name,
            genes=module.genes,
            settings=settings_for(settings, method.name, len(module.genes), notices),
            comparison=study.measurements.testable_part(module.genes, comparison, settings.min_genes),
            relabellings=relabellings,
            # An enumeration is in no random order, so stopping it early would be biased.
            stop_after=None if relabellings.exact else budget.stop_after,
        )
        jobs.append(job)
    return jobs


def warn_of_limits(study: Study, settings: RunSettings, plan: Plan, notices: Notices) -> None:
    """Says, before any work, what the design or the settings keep the run from showing."""
    design = study.design
    relabellings = plan.jobs[0].relabellings
    if relabellings.exact:
        notices.note(f"The design allows only {design.n_relabellings:,} labellings, so all are used.")
    if settings.permutation_file is None and design.smallest_p_value > SIGNIFICANCE:
        _warn_of_hopeless_design(design, notices)
    else:
        _warn_if_too_few_permutations(relabellings, len(study.tested_modules), settings.fdr, notices)
    if settings.permutation_file is None:
        _warn_of_hopeless_levels(study.comparisons[0], notices)
    if plan.jobs[0].stop_after:
        _tell_of_stopping(plan.jobs[0], len(study.tested_modules), settings, notices)
    if settings.permutation_file and (settings.strata or settings.subject):
        notices.warn("--permutation-file is used as it is. It is not checked against --strata or --subject.")
    _warn_if_too_small_for_covariance(design, settings, plan, notices)
    for method in settings.methods:
        if caution := method.caution(design):
            notices.warn(caution)


def _tell_of_stopping(job: Job, n_modules: int, settings: RunSettings, notices: Notices) -> None:
    if job.stop_after and not settings.stop_after:
        on_passing = " A finding may stop sooner, once it is sure to pass." if n_modules > 1 else ""
        notices.note(
            f"A test stops at {job.stop_after} exceedances, which gives its p-value a relative standard error of about "
            f"{job.stop_after**-0.5:.0%}, or else at {job.relabellings.count:,} permutations.{on_passing}"
        )
    if settings.stop_after or n_modules > 1:
        flag = "--stop-after" if settings.stop_after else "--permutations auto"
        notices.note(f"With {flag}, modules do not share all permutations, so p_fwer is Holm's, not Westfall-Young's.")


def _warn_of_hopeless_design(design: Design, notices: Notices) -> None:
    message = (
        f"The design allows too few relabellings ({design.n_relabellings}) to reach 0.05: the smallest possible "
        f"p-value is {design.smallest_p_value:.3g}."
    )
    if design.subjects is not None:
        message += " With so few subjects, no test is possible."
    notices.warn(message)


def _warn_of_hopeless_levels(comparison: Comparison, notices: Notices) -> None:
    levels = [contrast for contrast in comparison.contrasts if contrast.kind == "level"]
    if hopeless := [level.name for level in levels if comparison.design_of(level).smallest_p_value > SIGNIFICANCE]:
        notices.warn(
            f"In {listing(hopeless)}, too few subjects can trade labels for a p-value to reach 0.05. Finding nothing "
            "there says nothing."
        )


def _warn_if_too_few_permutations(relabellings: Relabellings, n_modules: int, fdr: float, notices: Notices) -> None:
    smallest_p_value = 1 / (relabellings.count + 1)
    if smallest_p_value * n_modules <= fdr:
        return
    needed = f"that a lone module among {n_modules:,} needs" if n_modules > 1 else "needed"
    message = (
        f"With {relabellings.count:,} permutations the smallest p-value is {smallest_p_value:.2g}, above the "
        f"{fdr / n_modules:.2g} {needed} to pass at {fdr:g}."
    )
    can_draw_more = not relabellings.exact and relabellings.fixed is None
    if can_draw_more:
        message += f" Use at least --permutations {n_modules / fdr:.0f}, or --permutations auto."
    notices.warn(message)


def _warn_if_too_small_for_covariance(design: Design, settings: RunSettings, plan: Plan, notices: Notices) -> None:
    first_modules_jobs = plan.jobs[: len(settings.method)]
    tests_covariance = any(job.settings[0].relation.kind == "covariance" for job in first_modules_jobs)
    if tests_covariance and settings.align != "none" and design.fewest_units <= SMALL_GROUP:
        notices.warn(
            f"With {SMALL_GROUP} or fewer samples in a group, centred covariance rejects too often (up to "
            "0.11 at 0.05). Prefer a test of correlation, or --align none."
        )


def workers_for(plan: Plan, options: WorkerSettings, notices: Notices) -> int:
    """Raises a SledError at once for a plan that cannot fit in memory."""
    shapes = {(job.settings, held_samples(job), len(job.genes)) for job in plan.jobs}
    return fitting_workers(options, list(shapes), shared_bytes(plan), notices)


def held_samples(job: Job) -> int:
    """Each contrast keeps a copy of its own."""
    return sum(job.contrast_sizes)


def shared_bytes(plan: Plan) -> float:
    """What a run holds whatever its number of workers: the data with room for a copy, and the nulls."""
    n_statistics = sum(
        expected_permutations(job) * (len(job.tests) + job.n_tallies / TALLIES_PER_STATISTIC) for job in plan.jobs
    )
    longest_null = max(expected_permutations(job) for job in plan.jobs)
    of_donors = 0 if plan.donors is None else plan.donors.correlations.nbytes
    return (
        2 * plan.values.nbytes + of_donors + BYTES_PER_STATISTIC * n_statistics + BYTES_PER_PERMUTATION * longest_null
    )


def expected_permutations(job: Job) -> float:
    """With early stopping, roughly the mean for a module without a difference."""
    count = job.relabellings.count
    if job.stop_after is None or job.stop_after >= count:
        return count
    # A test stops near stop_after / p permutations, and a uniform p gives the logarithm. A job waits for all its
    # tests, and ends with a whole block.
    until_all_stop = job.stop_after * len(job.tests) * math.log(count / job.stop_after)
    return min(count, BLOCK + until_all_stop)
