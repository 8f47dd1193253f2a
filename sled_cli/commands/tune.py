"""`sled tune`: chooses the sparsity by cross-validation, or for a wanted number of genes."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sled_cli.commands.focus import (
    FEWEST_IN_A_GROUP,
    figure_title,
    grid_tests,
    has_enough_of_each_group,
    ranking_of,
    workers_for,
)
from sled_cli.commands.report import require_room_in_report, show_in_report
from sled_cli.config.tune import TuneSettings
from sled_cli.errors import DataError
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import in_order, open_runner
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.products import TUNE
from sled_cli.pipeline.follow_up import FocusedStudy, refit
from sled_cli.pipeline.recorded import run_link
from sled_cli.pipeline.side_results import SideResults
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Fit, Setting
from sled_cli.stats.methods.sled.method import quadratic_forms
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.loader import Loader

# Each round of the search for a number of genes divides one step of the last, so few fits make a fine grid.
SEARCH_POINTS = 12
SEARCH_ROUNDS = 3


@dataclass(frozen=True)
class _Row:
    """Of tune.tsv, but for `chosen`. Only cross-validation gives scores."""

    sparsity: float
    score: float
    score_sd: float
    statistic: float
    n_selected: int
    n_primary: int

    @classmethod
    def of(cls, test: Setting, fit: Fit, score: float = math.nan, score_sd: float = math.nan) -> "_Row":
        assert test.sparsity is not None
        ranking = ranking_of(fit)
        return cls(
            sparsity=test.sparsity,
            score=score,
            score_sd=score_sd,
            statistic=fit.statistic,
            n_selected=ranking.n_selected,
            n_primary=ranking.n_primary,
        )


@dataclass(frozen=True)
class _Work:
    values: np.ndarray
    design: Design
    tests: tuple[Setting, ...]
    held_out: list[np.ndarray]  # a mask of samples for each fold of each repeat


def tune(settings: TuneSettings, notices: Notices, folder: Path | None = None) -> pd.DataFrame:
    """Writes tune.tsv and returns it: a row for each sparsity tried, one of them `chosen`. `folder` is the run that
    gave the settings, if any.

    Raises UsageError if the settings name several modules, and DataError if the study is too small to cross-validate.
    """
    results = SideResults(TUNE, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)
    require_room_in_report(folder, settings.out, settings, notices)

    loader = Loader(settings, notices)
    focus = FocusedStudy.load(loader, settings, keep_all_genes=False, folder=folder)
    tests = grid_tests(focus, settings.grid, notices)
    workers = workers_for(focus, [(tests, len(focus.module.genes))], notices)
    if settings.genes:
        table = _search(focus, settings.genes)
        chosen = _nearest_count(table, settings.genes, notices)
    else:
        table = _cross_validate(focus, tests, settings, workers, notices)
        chosen = _best_score(table, notices)
    table["chosen"] = table.index == chosen

    figures = {"tune": lambda: study_figures.tuning(table, figure_title(focus))}
    details = focus.record | {"sparsity": float(table["sparsity"][chosen]), "inputs": loader.inputs}
    details |= run_link(folder, settings.out, settings, loader.inputs)
    with alone_in(settings.out, notices):
        results.write({"tune": table}, figures, details)
    show_in_report(folder, settings.out, settings, notices)
    return table


def _search(focus: FocusedStudy, wanted: int) -> pd.DataFrame:
    """Ever finer grids around the wanted count, since the count need not rise steadily with the sparsity."""
    low = len(focus.module.genes) ** -0.5  # An L1 radius of 1, which is a single gene.
    high = 1.0
    tried = []
    with open_runner(None, 1):  # For its single BLAS thread.
        for _ in range(SEARCH_ROUNDS):
            rows = _fit_between(focus, low, high)
            tried += rows
            if any(row.n_selected == wanted for row in rows):
                break
            low, high = _step_that_reaches(rows, wanted)
    return pd.DataFrame(tried).drop_duplicates("sparsity").sort_values("sparsity", ignore_index=True)


def _fit_between(focus: FocusedStudy, low: float, high: float) -> list[_Row]:
    # Four digits, as the summary prints them, so that the value which the user copies is the one that was tried.
    grid = tuple(float(f"{value:.4g}") for value in np.geomspace(low, high, SEARCH_POINTS))
    tests = focus.tests(len(focus.module.genes), grid, Notices())
    fits = focus.statistic(focus.module.genes, tests).fits
    return [_Row.of(test, fit) for test, fit in zip(tests, fits)]


def _step_that_reaches(rows: list[_Row], wanted: int) -> tuple[float, float]:
    """From the last sparsity that selects too few genes to the next one."""
    too_few = [position for position, row in enumerate(rows) if row.n_selected < wanted]
    below = max(too_few, default=0)
    above = min(below + 1, len(rows) - 1)
    return rows[below].sparsity, rows[above].sparsity


def _nearest_count(table: pd.DataFrame, wanted: int, notices: Notices) -> int:
    chosen = (table["n_selected"] - wanted).abs().idxmin()
    count = table["n_selected"][chosen]
    if count != wanted:
        notices.warn(f"No sparsity gave exactly {wanted} genes. The nearest gives {count}.")
    return chosen


def _cross_validate(
    focus: FocusedStudy, tests: tuple[Setting, ...], settings: TuneSettings, workers: int, notices: Notices
) -> pd.DataFrame:
    design = focus.study.design
    held_out = _draw_folds(design, settings, notices)
    with open_runner(None, 1):  # For its single BLAS thread.
        work = _Work(focus.prepared_values(tests[0]), design, tests, held_out)
        fits = focus.statistic(focus.module.genes, tests).fits
    with open_runner(work, workers, settings.scheduler) as runner:
        scores = np.array(in_order(runner, _held_out_scores, range(len(held_out)), notices.on_progress))
    by_repeat_and_fold = scores.reshape(settings.repeats, -1, len(tests))
    by_repeat = pd.DataFrame(by_repeat_and_fold.mean(axis=1))
    columns = zip(tests, fits, by_repeat.mean(), by_repeat.std())
    return pd.DataFrame([_Row.of(test, fit, score, score_sd) for test, fit, score, score_sd in columns])


def _draw_folds(design: Design, settings: TuneSettings, notices: Notices) -> list[np.ndarray]:
    """A mask for each fold of each repeat. A small study gets fewer folds than --folds."""
    for n_folds in range(settings.folds, 1, -1):
        masks = []
        for repeat in range(settings.repeats):
            fold_of_sample = design.folds(generator(settings.seed, Stream.FOLDS, repeat), n_folds)
            masks += [fold_of_sample == fold for fold in range(n_folds)]
        if all(has_enough_of_each_group(design, mask) for mask in masks):
            if n_folds < settings.folds:
                notices.note(f"Using {n_folds} folds, so that each holds {FEWEST_IN_A_GROUP} samples of each group.")
            return masks
    raise DataError(
        f"Cross-validation needs two folds with {FEWEST_IN_A_GROUP} samples of each group. Use --genes N instead."
    )


def _held_out_scores(work: _Work, fold: int) -> np.ndarray:
    """The paper's criterion, for each test: the training vector's inner product with the held-out samples' D."""
    held_out = work.held_out[fold]
    fits = refit(work.values, work.design, ~held_out, work.tests)
    loadings = np.array([fit.loading for fit in fits])
    forms = quadratic_forms(work.values[held_out], work.design.is_case[held_out], work.tests[0].relation, loadings)
    return forms * [fit.sign for fit in fits]


def _best_score(table: pd.DataFrame, notices: Notices) -> int:
    chosen = table["score"].idxmax()
    if table["score"][chosen] <= 0:
        notices.warn("No sparsity predicts the held-out samples. There may be no difference, and the choice is noise.")
    elif chosen == len(table) - 1:
        notices.warn("The best sparsity is the largest tried. The difference may not be sparse.")
    return chosen
