"""Turns a study and the user's settings into jobs, and warns of what they cannot show."""

import itertools
import math

import numpy as np

from sled_cli.config.base import SIGNIFICANCE, WorkerSettings
from sled_cli.config.run import RunSettings
from sled_cli.config.statistic import StatisticSettings
from sled_cli.execution.costs import fitting_workers
from sled_cli.execution.plan import Job, Plan
from sled_cli.notices import Notices
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.registry import method_named
from sled_cli.study.study import Study

SMALL_GROUP = 15
# In memory, and again while its p-value and null.parquet are made.
BYTES_PER_STATISTIC = 28
# The ranks behind a combined p-value, held for one module at a time.
BYTES_PER_PERMUTATION = 40


def settings_for(
    settings: StatisticSettings, method: str, n_genes: int, notices: Notices, sparsities: tuple[float, ...] = ()
) -> tuple[Setting, ...]:
    options = vars(settings) | {"sparsity": sparsities or settings.sparsity}
    return method_named(method).settings(options, n_genes, notices.warn)


def engine_for(settings: StatisticSettings) -> Engine:
    return Engine(settings.align, settings.seed, settings.precision == "mixed")


def plan_run(study: Study, settings: RunSettings, own_labels: np.ndarray | None, notices: Notices) -> Plan:
    jobs = []
    for comparison in study.comparisons:
        design = comparison.design
        if own_labels is None:
            permuted = Relabellings.plan(design, settings.seed, settings.permutations)
        else:
            permuted = Relabellings(design, settings.seed, len(own_labels), own_labels)
        drawn = Relabellings(design, settings.seed, settings.permutations)
        for module, method in itertools.product(study.modules, settings.methods):
            if not module.skipped:
                relabellings = permuted if method.permutes else drawn
                # An enumeration is in no random order, so stopping it early would be biased.
                stop_after = None if relabellings.exact else settings.stop_after
                tested = settings_for(settings, method.name, len(module.genes), notices)
                jobs.append(Job(module.name, module.genes, tested, comparison, relabellings, stop_after))
    return Plan(study.values, jobs, engine_for(settings))


def warn_of_limits(study: Study, settings: RunSettings, plan: Plan, notices: Notices) -> None:
    design, relabellings = study.design, plan.jobs[0].relabellings
    n_modules = len(study.tested_modules)
    floor = 1 / (relabellings.count + 1)
    if relabellings.exact:
        notices.note(f"The design allows only {design.n_relabellings:,} labellings, so all are used.")
    if settings.permutation_file is None and design.smallest_p_value > SIGNIFICANCE:
        notices.warn(
            f"The design allows too few relabellings ({design.n_relabellings}) to reach 0.05: the smallest possible "
            f"p-value is {design.smallest_p_value:.3g}."
            + " With so few subjects, no test is possible."
            * (design.subjects is not None)
        )
    elif floor * n_modules > SIGNIFICANCE:
        scope = f"that a lone module among {n_modules:,} needs" if n_modules > 1 else "needed"
        remedy = (
            ""
            if relabellings.exact or relabellings.fixed is not None
            else f" Use at least --permutations {round(n_modules / SIGNIFICANCE)}."
        )
        notices.warn(
            f"With {relabellings.count:,} permutations the smallest p-value is {floor:.2g}, above the "
            f"{SIGNIFICANCE / n_modules:.2g} {scope} to pass at 0.05.{remedy}"
        )
    if settings.stop_after and not relabellings.exact:
        notices.note(
            "With --stop-after, modules do not share all permutations, so p_fwer is Holm's, not Westfall-Young's."
        )
    if settings.permutation_file and (settings.strata or settings.subject):
        notices.warn("--permutation-file is used as it is. It is not checked against --strata or --subject.")
    tests_covariance = any(job.settings[0].relation.kind == "covariance" for job in plan.jobs[: len(settings.method)])
    if tests_covariance and settings.align != "none" and design.fewest_units <= SMALL_GROUP:
        notices.warn(
            f"With {SMALL_GROUP} or fewer samples in a group, centred covariance rejects too often (up to "
            "0.11 at 0.05). Prefer a test of correlation, or --align none."
        )
    for caution in filter(None, (method.caution(design) for method in settings.methods)):
        notices.warn(caution)


def workers_for(plan: Plan, options: WorkerSettings, notices: Notices) -> int:
    """Refuses at once a plan that cannot fit in memory."""
    shapes = list({(job.settings, held_samples(job), len(job.genes)) for job in plan.jobs})
    return fitting_workers(options, shapes, shared_bytes(plan), notices)


def held_samples(job: Job) -> int:
    """Each contrast keeps a copy of its own."""
    return sum(len(job.comparison.samples_of(contrast)) for contrast in job.comparison.contrasts)


def shared_bytes(plan: Plan) -> float:
    statistics = sum(expected_permutations(job) * (len(job.tests) + job.n_tallies / 300) for job in plan.jobs)
    longest = max(map(expected_permutations, plan.jobs))
    return 2 * plan.values.nbytes + BYTES_PER_STATISTIC * statistics + BYTES_PER_PERMUTATION * longest


def expected_permutations(job: Job) -> float:
    """With early stopping, the mean for a module without a difference."""
    count, stop = job.relabellings.count, job.stop_after
    return count if stop is None or stop >= count else min(count, 100 + stop * len(job.tests) * math.log(count / stop))
