"""Small studies that are made in memory, and their way through the pipeline."""

from dataclasses import dataclass

import numpy as np

from sled_cli.config.run import RunSettings
from sled_cli.execution.plan import Plan
from sled_cli.execution.runners import InProcess
from sled_cli.execution.schedule import Finished, every_block, run_blocks
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.pipeline.collect import collect
from sled_cli.pipeline.outcomes import describe_job
from sled_cli.pipeline.planning import plan_run
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.study.study import Module, Study


def noise(n_samples, n_genes, seed=0):
    """Uniform, so that its tails are never heavy."""
    return np.random.default_rng(seed).uniform(-1.7, 1.7, (n_samples, n_genes))


def with_factor(values, samples, genes, strength=1.5):
    """A copy in which these genes vary together in these samples. Both are slices."""
    changed = values.copy()
    block = changed[samples, genes]
    block += strength * noise(len(block), 1, seed=99)
    return changed


def with_correlations(matrix, n_samples=20):
    """Samples whose correlation matrix is exactly this."""
    values = noise(n_samples, len(matrix))
    uncorrelated = np.linalg.qr(values - values.mean(axis=0))[0]
    return uncorrelated @ np.linalg.cholesky(matrix).T


def two_groups(n_cases, n_controls, **design):
    return [Comparison(Design(np.arange(n_cases + n_controls) < n_cases, **design))]


def three_groups(size):
    """The groups a, b and c in that order: each against the rest, and then the pairs."""
    labels = np.repeat([0, 1, 2], size)
    rest = [Contrast((name, "the others"), f"{name} vs rest", "rest", case=case) for case, name in enumerate("abc")]
    comparisons = [Comparison(Design(labels), tuple(rest))]
    for first, second in ((0, 1), (0, 2), (1, 2)):
        samples = np.flatnonzero(np.isin(labels, (first, second)))
        names = ("abc"[first], "abc"[second])
        pair = Contrast(names, " vs ".join(names), "pair")
        comparisons.append(Comparison(Design(labels[samples] == first), (pair,), samples))
    return comparisons


def two_levels(size):
    """Cases and controls of the liver, and then of the lung."""
    design = Design(np.tile(np.repeat([True, False], size), 2))
    liver = Contrast(name="liver", kind="level", samples=np.arange(2 * size))
    lung = Contrast(name="lung", kind="level", samples=np.arange(2 * size, 4 * size))
    return [Comparison(design, (liver, lung))]


def module(name, genes, **details):
    return Module(name, np.array(genes, int), len(genes), **details)


def study_of(values, comparisons=None, modules=None, symbols=None, **details):
    """By default, the first half of the samples are cases, and all genes are one module."""
    n_samples, n_genes = values.shape
    return Study(
        values=values,
        genes=[f"G{gene}" for gene in range(n_genes)],
        symbols=symbols,
        samples=[f"S{sample}" for sample in range(n_samples)],
        comparisons=comparisons or two_groups(n_samples // 2, n_samples // 2),
        modules=modules or [module("all", range(n_genes))],
        **details,
    )


def run_settings(**options):
    return build(RunSettings, {"permutations": 39, "sparsity": 1, "report_modules": 1} | options)


def plan_of(study, **options):
    return plan_run(study, run_settings(**options), None, Notices())


@dataclass
class Run:
    """A run whose blocks are finished. A test may change them before it collects."""

    study: Study
    settings: RunSettings
    plan: Plan
    finished: Finished
    notices: Notices

    def collect(self):
        return collect(self.study, self.settings, self.plan, self.finished, InProcess(self.plan), self.notices)


def finished_run(study, **options):
    plan = plan_of(study, **options)
    finished = [{} for _ in plan.jobs]
    run_blocks(plan, InProcess(plan), every_block(plan), finished, lambda _: None, lambda *_: None, describe_job)
    return Run(study, run_settings(**options), plan, finished, Notices())


def findings_of(study, **options):
    return finished_run(study, **options).collect()
