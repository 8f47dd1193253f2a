"""`sled robustness`: how a module's result holds up under other sparsities, other boundaries and fewer samples."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sled_cli.commands.focus import figure_title, ranking_of, workers_for
from sled_cli.commands.report import require_room_in_report, show_in_report
from sled_cli.commands.robustness_subsamples import Selection, Subsampler
from sled_cli.commands.robustness_tables import p_value_table, rank_table, stability_table, variant_table
from sled_cli.commands.robustness_variants import Batch, TestedVariant, plan_variants
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.robustness import RobustnessSettings
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import Runner, in_order, open_runner
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.products import ROBUSTNESS
from sled_cli.pipeline.follow_up import FocusedStudy
from sled_cli.pipeline.recorded import run_link
from sled_cli.pipeline.side_results import SideResults
from sled_cli.stats.inference.pvalues import p_value
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Fit
from sled_cli.stats.methods.pooling import whole_null
from sled_cli.study.loader import Loader


@dataclass(frozen=True)
class Robustness:
    module: str  # with its contrast, if the design has several
    method: str
    variants: pd.DataFrame  # robustness.tsv, whose first row is the module as it was given
    p_values: pd.DataFrame  # robustness_p_values.tsv
    ranks: pd.DataFrame  # robustness_ranks.tsv
    stability: pd.DataFrame  # stability.tsv

    @property
    def significant(self) -> bool:
        """The module as it was given, by its mean p-value."""
        return bool(self.variants["p_mean"].iloc[0] <= SIGNIFICANCE)


@dataclass(frozen=True)
class _Work:
    focus: FocusedStudy
    batches: list[Batch]
    subsampler: Subsampler


class _Task(NamedTuple):
    batch: int
    repeat: int


class _Answer(NamedTuple):
    """With an item for each variant of a batch."""

    fits: list[Fit]
    p_values: list[float]


def robustness(settings: RobustnessSettings, notices: Notices, folder: Path | None = None) -> Robustness:
    """Writes its tables into `settings.out`, and returns them. `folder` is the run that gave the settings, if any.

    Raises UsageError if the settings name several modules, and DataError if the study is too small to subsample.
    """
    results = SideResults(ROBUSTNESS, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)
    require_room_in_report(folder, settings.out, settings, notices)

    loader = Loader(settings, notices)
    # A module grows into the other genes.
    focus = FocusedStudy.load(loader, settings, keep_all_genes=True, folder=folder)
    examined = _examine(focus, settings, notices)
    if not examined.significant:
        notices.warn("The module's test is not significant. A gene can be stable under subsampling and still be noise.")

    details = focus.record | {"inputs": loader.inputs}
    details |= run_link(folder, settings.out, settings, loader.inputs)
    with alone_in(settings.out, notices):
        _write(results, examined, figure_title(focus), details)
    show_in_report(folder, settings.out, settings, notices)
    return examined


def _examine(focus: FocusedStudy, settings: RobustnessSettings, notices: Notices) -> Robustness:
    batches, untested = plan_variants(focus, settings, notices)
    workers = workers_for(focus, [(batch.tests, len(batch.genes)) for batch in batches], notices)
    (original_test,) = batches[0].tests
    work = _Work(focus, batches, Subsampler(focus, original_test))
    with open_runner(work, workers, settings.scheduler) as runner:
        selections = in_order(runner, _select_in_subsample, range(settings.subsamples), notices.on_progress)
        variants = _test_variants(runner, batches, settings.repeats, notices)
    original = variants[0]
    return Robustness(
        module=focus.title,
        method=settings.followed.name,
        variants=variant_table(variants, untested),
        p_values=p_value_table(variants),
        ranks=rank_table(focus.study, original, variants),
        stability=stability_table(focus.study, original, selections),
    )


def _select_in_subsample(work: _Work, number: int) -> Selection:
    return work.subsampler.selection(number)


def _test_variants(runner: Runner, batches: list[Batch], n_repeats: int, notices: Notices) -> list[TestedVariant]:
    tasks = [_Task(batch, repeat) for batch in range(len(batches)) for repeat in range(n_repeats)]
    answers: dict[_Task, _Answer] = dict(zip(tasks, in_order(runner, _test_batch, tasks, notices.on_progress)))
    variants = []
    for number, batch in enumerate(batches):
        repeats = [answers[_Task(number, repeat)] for repeat in range(n_repeats)]
        for column, variant in enumerate(batch.variants):
            fit = repeats[0].fits[column]  # The repeats differ only in their relabellings.
            p_values = pd.Series([answer.p_values[column] for answer in repeats])
            variants.append(TestedVariant(variant, batch.genes, fit.statistic, ranking_of(fit), p_values))
    return variants


def _test_batch(work: _Work, task: _Task) -> _Answer:
    """The first repeat uses the seed itself, and so gives the p-value of `sled run`."""
    batch = work.batches[task.batch]
    settings = work.focus.settings
    statistic = work.focus.statistic(batch.genes, batch.tests)
    relabellings = Relabellings.plan(work.focus.study.design, settings.seed + task.repeat, settings.permutations)
    null = whole_null(statistic, relabellings)
    p_values = [p_value(column, fit.statistic).value for column, fit in zip(null.T, statistic.fits)]
    return _Answer(statistic.fits, p_values)


def _write(results: SideResults, examined: Robustness, title: str, details: dict[str, Any]) -> None:
    if not examined.significant:
        title += " (not significant)"
    tables = {
        "robustness": examined.variants,
        "robustness_p_values": examined.p_values,
        "robustness_ranks": examined.ranks,
        "stability": examined.stability,
    }
    figures = {
        "robustness": lambda: study_figures.robustness(examined.variants, examined.ranks, title),
        "stability": lambda: study_figures.selection_frequency(examined.stability, title),
    }
    results.write(tables, figures, details)
