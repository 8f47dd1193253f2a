"""`sled tune`: chooses the sparsity by cross-validation, or for a wanted number of genes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sled_cli.commands.report import require_room_in_report, show_in_report
from sled_cli.config.tune import TuneSettings
from sled_cli.errors import DataError
from sled_cli.execution.costs import fitting_workers
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import in_order, open_runner
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.drawing import shortened
from sled_cli.outputs.products import TUNE
from sled_cli.pipeline.follow_up import FocusedStudy, refit
from sled_cli.pipeline.recorded import run_link
from sled_cli.pipeline.side_results import SideResults
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.sled.method import quadratic_forms
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.loader import Loader

LEAST_HELD_OUT = 3
SEARCH_POINTS, SEARCH_ROUNDS = 12, 3


@dataclass(frozen=True)
class _Work:
    values: np.ndarray
    design: Design
    tests: tuple[Setting, ...]
    splits: list[np.ndarray]


def tune(settings: TuneSettings, notices: Notices, folder: Path | None = None) -> pd.DataFrame:
    results = SideResults(TUNE, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)
    require_room_in_report(folder, settings.out, settings, notices)
    loader = Loader(settings, notices)
    focus = FocusedStudy.load(loader, settings, keep_all_genes=False)
    n_genes = len(focus.module.genes)
    tests = focus.tests(n_genes, tuple(sorted(settings.grid)), notices if "grid" in settings.given else Notices())
    shape = (tests, len(focus.study.samples), n_genes)
    workers = fitting_workers(settings, [shape], 2 * focus.study.values.nbytes, notices)
    if settings.genes:
        with open_runner(None, 1):
            table = _search(focus, settings.genes)
        chosen = (table["n_selected"] - settings.genes).abs().idxmin()
        if table["n_selected"][chosen] != settings.genes:
            notices.warn(
                f"No sparsity gave exactly {settings.genes} genes. The nearest gives {table['n_selected'][chosen]}."
            )
    else:
        table = _cross_validate(focus, tests, settings, workers, notices)
        chosen = table["score"].idxmax()
        if table["score"][chosen] <= 0:
            notices.warn(
                "No sparsity predicts the held-out samples. There may be no difference, and the choice is noise."
            )
        elif chosen == len(table) - 1:
            notices.warn("The best sparsity is the largest tried. The difference may not be sparse.")
    table["chosen"] = table.index == chosen
    details = {"module": focus.module.name, "sparsity": float(table["sparsity"][chosen]), "inputs": loader.inputs}
    details |= run_link(folder, settings.out, settings, loader.inputs)
    with alone_in(settings.out, notices):
        results.write(
            {"tune": table}, {"tune": lambda: study_figures.tuning(table, shortened(focus.module.name, 50))}, details
        )
    show_in_report(folder, settings.out, settings, notices)
    return table


def _gene_counts(focus: FocusedStudy, tests: tuple[Setting, ...]) -> pd.DataFrame:
    fits = focus.statistic(focus.module.genes, tests).fits
    rankings = [Ranking(fit.loading) for fit in fits if fit.loading is not None]
    return pd.DataFrame({
        "sparsity": [test.sparsity for test in tests], "score": np.nan, "score_sd": np.nan,
        "statistic": [fit.statistic for fit in fits], "n_selected": [ranking.n_selected for ranking in rankings],
        "n_primary": [ranking.n_primary for ranking in rankings],
    })  # fmt: skip


def _search(focus: FocusedStudy, wanted: int) -> pd.DataFrame:
    """Ever finer grids around the nearest count, since the count need not rise steadily with the sparsity."""
    n_genes, tables = len(focus.module.genes), []
    low, high = n_genes**-0.5, 1.0
    for _ in range(SEARCH_ROUNDS):
        grid = tuple(float(f"{value:.4g}") for value in np.geomspace(low, high, SEARCH_POINTS))
        tables.append(table := _gene_counts(focus, focus.tests(n_genes, grid, Notices())))
        nearest = (table["n_selected"] - wanted).abs().idxmin()
        if table["n_selected"][nearest] == wanted:
            break
        short = table.index[table["n_selected"] < wanted]
        below = short[-1] if len(short) else 0
        low, high = table["sparsity"][below], table["sparsity"][min(below + 1, len(table) - 1)]
    return pd.concat(tables).drop_duplicates("sparsity").sort_values("sparsity", ignore_index=True)


def _cross_validate(
    focus: FocusedStudy, tests: tuple[Setting, ...], settings: TuneSettings, workers: int, notices: Notices
) -> pd.DataFrame:
    design = focus.study.design
    for n_folds in range(settings.folds, 1, -1):
        draws = [
            design.folds(generator(settings.seed, Stream.FOLDS, repeat), n_folds) for repeat in range(settings.repeats)
        ]
        splits = [folds == fold for folds in draws for fold in range(n_folds)]
        if all(min(design.is_case[held].sum(), (~design.is_case[held]).sum()) >= LEAST_HELD_OUT for held in splits):
            break
    else:
        raise DataError(
            f"Cross-validation needs two folds with {LEAST_HELD_OUT} samples of each group. Use --genes N instead."
        )
    if n_folds < settings.folds:
        notices.note(f"Using {n_folds} folds, so that each holds {LEAST_HELD_OUT} samples of each group.")
    with open_runner(None, 1):
        work, table = _Work(focus.prepared_values(tests[0]), design, tests, splits), _gene_counts(focus, tests)
    with open_runner(work, workers, settings.scheduler) as runner:
        scores = np.array(in_order(runner, _held_out_scores, range(len(splits)), notices.on_progress))
    by_repeat = pd.DataFrame(scores.reshape(settings.repeats, n_folds, -1).mean(axis=1))
    return table.assign(score=by_repeat.mean(), score_sd=by_repeat.std())


def _held_out_scores(work: _Work, split: int) -> np.ndarray:
    """The paper's criterion: the training vector's inner product with the held-out samples' D."""
    held = work.splits[split]
    fits = refit(work.values, work.design, ~held, work.tests)
    loadings = np.array([fit.loading for fit in fits])
    forms = quadratic_forms(work.values[held], work.design.is_case[held], work.tests[0].relation, loadings)
    return forms * [fit.sign for fit in fits]
