"""`sled robustness`: how a module's result holds up under other sparsities, other boundaries and fewer samples."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from sled_cli.commands.report import require_room_in_report, show_in_report
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.robustness import RobustnessSettings
from sled_cli.config.study import MIN_GENES
from sled_cli.errors import DataError
from sled_cli.execution.costs import fitting_workers
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import in_order, open_runner
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.drawing import shortened
from sled_cli.outputs.products import ROBUSTNESS
from sled_cli.pipeline.follow_up import FocusedStudy, refit
from sled_cli.pipeline.recorded import run_link
from sled_cli.pipeline.side_results import SideResults
from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.inference.pvalues import p_value
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Fit, Setting
from sled_cli.stats.methods.pooling import whole_null
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.loader import Loader

VARIANT_COLUMNS = [
    "analysis", "variant", "sparsity", "n_genes", "n_selected", "statistic", "p_mean", "p_sd", "p_min", "p_max",
    "status",
]  # fmt: skip
RANK_COLUMNS = ["analysis", "variant", "gene", "original_rank", "rank", "leverage"]
# A subsample leaves out one of this many folds.
SUBSAMPLE_FOLDS = 2


@dataclass(frozen=True)
class _Variant:
    analysis: str
    names: list[str]
    genes: np.ndarray
    tests: tuple[Setting, ...]


@dataclass(frozen=True)
class _Work:
    focus: FocusedStudy
    variants: list[_Variant]  # the first is the module as it was given

    @cached_property
    def prepared(self) -> np.ndarray:
        return self.focus.prepared_values(self.variants[0].tests[0])


@dataclass(frozen=True)
class Robustness:
    module: str
    variants: pd.DataFrame
    stability: pd.DataFrame
    significant: bool


def robustness(settings: RobustnessSettings, notices: Notices, folder: Path | None = None) -> Robustness:
    results = SideResults(ROBUSTNESS, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)
    require_room_in_report(folder, settings.out, settings, notices)
    loader = Loader(settings, notices)
    focus = FocusedStudy.load(loader, settings, keep_all_genes=True)
    if len(settings.sparsity) > 1:
        notices.note(f"Taking the first sparsity, {settings.sparsity[0]:g}, as the one to compare with.")
    variants, untested = _variants(focus, settings, notices)
    work, n_samples = _Work(focus, variants), len(focus.study.samples)
    shapes = [(variant.tests, n_samples, len(variant.genes)) for variant in variants]
    workers = fitting_workers(settings, shapes, 2 * focus.study.values.nbytes, notices)
    tasks = [(index, repeat) for index in range(len(variants)) for repeat in range(settings.repeats)]
    with open_runner(work, workers, settings.scheduler) as runner:
        subsamples = in_order(runner, _subsample_tiers, range(settings.subsamples), notices.on_progress)
        answers = dict(zip(tasks, in_order(runner, _test_variant, tasks, notices.on_progress)))
    original = Ranking(_loading(answers[0, 0][0][0]))
    primary = focus.module.genes[original.order[: original.n_primary]]
    rows, repeats, ranks = [], [], []
    for index, variant in enumerate(variants):
        for column, (name, fit) in enumerate(zip(variant.names, answers[index, 0][0])):
            p_values = pd.Series([answers[index, repeat][1][column] for repeat in range(settings.repeats)])
            ranking, label = Ranking(_loading(fit)), (variant.analysis, name)
            sizes = (variant.tests[column].sparsity, len(variant.genes), ranking.n_selected)
            repeat_of_original = (
                index and variant.genes is focus.module.genes and variant.tests[column] in variants[0].tests
            )
            status = "same as original" if repeat_of_original else "ok"
            rows.append((*label, *sizes, fit.statistic, *p_values.agg(["mean", "std", "min", "max"]), status))
            repeats += [(*label, repeat + 1, value) for repeat, value in enumerate(p_values)]
            found = dict(zip(variant.genes[ranking.order], zip(ranking.ranks, ranking.leverage)))
            ranks += [
                (*label, focus.study.genes[gene], rank, *found.get(gene, (np.nan, np.nan)))
                for rank, gene in enumerate(primary, 1)
            ]
    rows += [(*described, *[None] * 6, status) for *described, status in untested]
    table, rank_table = pd.DataFrame(rows, columns=VARIANT_COLUMNS), pd.DataFrame(ranks, columns=RANK_COLUMNS)
    significant = bool(table["p_mean"].iloc[0] <= SIGNIFICANCE)
    if not significant:
        notices.warn("The module's test is not significant. A gene can be stable under subsampling and still be noise.")
    stability = _stability(focus, original, subsamples)
    title = shortened(focus.module.name, 50) + ("" if significant else " (not significant)")
    tables = {
        "robustness": table,
        "robustness_p_values": pd.DataFrame(repeats, columns=["analysis", "variant", "repeat", "p_value"]),
        "robustness_ranks": rank_table,
        "stability": stability,
    }
    figures = {
        "robustness": lambda: study_figures.robustness(table, rank_table, title),
        "stability": lambda: study_figures.selection_frequency(stability, title),
    }
    details = {"module": focus.module.name, "inputs": loader.inputs}
    details |= run_link(folder, settings.out, settings, loader.inputs)
    with alone_in(settings.out, notices):
        results.write(tables, figures, details)
    show_in_report(folder, settings.out, settings, notices)
    return Robustness(focus.module.name, table, stability, significant)


def _loading(fit: Fit) -> np.ndarray:
    assert fit.loading is not None
    return fit.loading


def eigengene_correlations(controls: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each gene's |r| with the first principal component of the module's standardised genes."""
    scores = unit_scores(controls, "pearson")
    return np.abs(np.linalg.svd(scores[:, members], full_matrices=False)[0][:, 0] @ scores)


def _variants(
    focus: FocusedStudy, settings: RobustnessSettings, notices: Notices
) -> tuple[list[_Variant], list[tuple]]:
    study, members = focus.study, focus.module.genes
    closeness = eigengene_correlations(study.values[~study.design.is_case], members)
    boundaries = {"original": members}
    boundaries |= {f"shrunk to |r| >= {cut:g}": members[closeness[members] >= cut] for cut in settings.shrink}
    if len(members) < len(study.genes):
        boundaries |= {
            f"grown by |r| > {cut:g}": np.union1d(members, np.flatnonzero(closeness > cut)) for cut in settings.grow
        }
    else:
        notices.note("The module holds every gene of the data, so it cannot be grown.")
    variants, first_with = [], dict[bytes, str]()
    untested: list[tuple] = []
    for name, genes in boundaries.items():
        if len(genes) < MIN_GENES:
            untested.append(("boundary", name, None, len(genes), "skipped: too few genes"))
        elif (same := first_with.setdefault(genes.tobytes(), name)) != name:
            untested.append(("boundary", name, None, len(genes), f"same as {same}"))
        else:
            variants.append(
                _Variant("boundary", [name], genes, focus.tests(len(genes), settings.sparsity[:1], notices))
            )
    own = variants[0].tests[0].sparsity or 1
    wanted = settings.grid if "grid" in settings.given else _around(own, settings.grid)
    grid = focus.tests(len(members), tuple(sorted(wanted)), notices if "grid" in settings.given else Notices())
    variants.append(_Variant("sparsity", [f"c = {test.sparsity:.4g}" for test in grid], members, grid))
    return variants, untested


def _around(own: float, grid: tuple[float, ...]) -> set[float]:
    """The grid, with more values on any side of `own` that it barely reaches."""
    below = (0.5, 0.65, 0.8) if not min(grid) <= 0.5 * own <= own <= max(grid) + 1e-9 else ()
    above = (1.2, 1.5, 2) if max(grid) < 1.5 * own - 1e-9 else ()
    return {*grid, *(min(float(f"{own * factor:.2g}"), 1.0) for factor in (*below, *above))}


def _test_variant(work: _Work, task: tuple[int, int]) -> tuple[list[Fit], list[float]]:
    """The first repeat uses the seed itself, and so gives the p-value of `sled run`."""
    variant, settings = work.variants[task[0]], work.focus.settings
    statistic = work.focus.statistic(variant.genes, variant.tests)
    relabellings = Relabellings.plan(work.focus.study.design, settings.seed + task[1], settings.permutations)
    null = whole_null(statistic, relabellings)
    return statistic.fits, [p_value(column, fit.statistic).value for column, fit in zip(null.T, statistic.fits)]


def _subsample_tiers(work: _Work, index: int) -> tuple[np.ndarray, int]:
    """The selected genes in order of leverage, and how many of them are primary."""
    design = work.focus.study.design
    rng = generator(work.focus.settings.seed, Stream.SUBSAMPLES, index)
    for folds in range(SUBSAMPLE_FOLDS, 6):  # A small study has to keep more of its samples.
        kept = design.folds(rng, folds) != 0
        if min(design.is_case[kept].sum(), (~design.is_case[kept]).sum()) >= 3:
            ranking = Ranking(_loading(refit(work.prepared, design, kept, work.variants[0].tests)[0]))
            return ranking.order[: ranking.n_selected], ranking.n_primary
    raise DataError("Leaving out a subject leaves a group with under 3 samples. The study is too small to subsample.")


def _stability(focus: FocusedStudy, original: Ranking, subsamples: list[tuple[np.ndarray, int]]) -> pd.DataFrame:
    selected, primary = np.zeros((2, len(original.order)))
    for genes, n_primary in subsamples:
        selected[genes] += 1
        primary[genes[:n_primary]] += 1
    study, columns = focus.study, focus.module.genes[original.order]
    table = pd.DataFrame({
        "gene": [study.genes[column] for column in columns],
        "selection_frequency": selected[original.order] / len(subsamples),
        "primary_frequency": primary[original.order] / len(subsamples),
        "rank": np.arange(1, len(columns) + 1),
        "leverage": original.leverage,
        "tier": original.tiers,
        "symbol": [study.symbols[column] or None for column in columns] if study.symbols else None,
    })  # fmt: skip
    return table.sort_values("selection_frequency", ascending=False, kind="stable")
