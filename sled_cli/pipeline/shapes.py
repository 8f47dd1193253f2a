"""The step after the test: the shape of each finding's change, and the words for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sled_cli.execution.plan import Plan
from sled_cli.execution.runners import Runner, as_completed
from sled_cli.outputs.shape_text import ShapeFigures, shape_text
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.description.change import links_of
from sled_cli.stats.description.shape.rule import Shape
from sled_cli.study.study import Study


class Story(NamedTuple):
    """Named as the tables' columns. A test that is not a finding has none."""

    pattern: str | None = None
    view: str | None = None


class _Task(NamedTuple):
    job: int
    contrast: int
    estimator: str
    strength_change: float


def stories_of(findings: Sequence[Outcome], study: Study, runner: Runner) -> dict[Outcome, Story]:
    """A module's methods and settings look at the same correlations, and so share one story in each contrast."""
    tasks: dict[tuple, _Task] = {}
    for outcome in findings:
        tasks.setdefault(_subject_of(outcome), _task_for(outcome))
    described = dict(as_completed(runner, _describe_shape, tasks.values()))

    labels = study.labels
    stories = {}
    for outcome in findings:
        shape, figures = described[tasks[_subject_of(outcome)]]
        names = [labels[outcome.genes[gene]] for gene in shape.genes]
        view = shape_text(shape.pattern, names, figures, outcome.description.sizes)
        stories[outcome] = Story(shape.pattern, view)
    return stories


def _subject_of(outcome: Outcome) -> tuple:
    return outcome.job.module, outcome.contrast.kind, outcome.contrast.name, outcome.setting.relation.estimator


def _task_for(outcome: Outcome) -> _Task:
    sizes = outcome.description.sizes
    strength_change = sizes.mean_abs_r_cases - sizes.mean_abs_r_controls
    return _Task(outcome.job_number, outcome.contrast_number, outcome.setting.relation.estimator, strength_change)


def _describe_shape(plan: Plan, task: _Task) -> tuple[Shape, ShapeFigures]:
    job = plan.jobs[task.job]
    data = plan.measurements.of(job.genes, job.comparison, job.comparison.contrasts[task.contrast])
    shape, ties = data.shape_and_ties(task.estimator, plan.engine, task.strength_change)

    genes = np.array(shape.genes, int)
    of_genes = list(zip(ties.controls[genes].tolist(), ties.cases[genes].tolist()))
    if not shape.is_of_links:
        return shape, ShapeFigures(of_genes)
    return shape, ShapeFigures(of_genes, links_of(genes, data.groups(), task.estimator))
