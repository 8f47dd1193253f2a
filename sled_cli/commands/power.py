"""`sled power`: how often each test rejects, over a grid of simulated studies."""

import itertools
import struct
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from sled_cli.commands.simulate import WGCNA_CAVEAT
from sled_cli.config import PowerSettings
from sled_cli.errors import DataError, SledError
from sled_cli.execution.costs import fitting_workers
from sled_cli.execution.journal import Journal, journal_fingerprint, read_journal
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import as_completed, open_runner
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.folder import refuse_to_replace
from sled_cli.pipeline.checkpoints import fingerprint_of, identity
from sled_cli.pipeline.collect import key_of
from sled_cli.pipeline.planning import settings_for
from sled_cli.pipeline.side_results import SideResults
from sled_cli.simulation.designs import PaperDesign, PlantedDesign
from sled_cli.stats.method import Setting
from sled_cli.stats.methods import method_named
from sled_cli.stats.pvalues import combined_p_value, p_value
from sled_cli.stats.relabelling import Design, Relabellings
from sled_cli.stats.statistic import statistic_for, whole_null
from sled_cli.study.loader import Loader

DESIGN_COLUMNS = ["base", "difference", "distribution", "genes", "planted_genes", "strength"]
# These only choose cells and repetitions. Each of those has its own seed, so a wider grid reuses a narrower one.
GRID_OPTIONS = {*DESIGN_COLUMNS, "n_cases", "control_ratio", "repetitions", "alpha"}
RECORD_KEY = struct.Struct("<QI")  # cell, repetition


@dataclass(frozen=True)
class _Cell:
    labels: dict[str, Any]
    design: PaperDesign | PlantedDesign
    tests: list[tuple[Setting, ...]]  # by method

    @property
    def key(self) -> int:
        return int(fingerprint_of(self.labels)[:16], 16)


@dataclass(frozen=True)
class _Work:
    cells: dict[int, _Cell]
    settings: PowerSettings


def power(settings: PowerSettings, notices: Notices) -> pd.DataFrame:
    loader = Loader(settings, notices)
    work = _Work({cell.key: cell for cell in _cells(settings, loader)}, settings)
    shapes = [
        (tests, cell.labels["n_cases"] + cell.labels["n_controls"], cell.labels["genes"])
        for cell in work.cells.values()
        for tests in cell.tests
    ]
    workers = fitting_workers(settings.workers, shapes, 0, notices)
    fingerprint = fingerprint_of(identity(settings, loader.inputs, GRID_OPTIONS))
    path, results = settings.out / "power.checkpoint", SideResults("power", settings.out, settings, notices)
    refuse_to_replace(settings.out, [] if path.exists() else ["power.json", "power.tsv"], settings.force)
    with open_runner(work, workers, settings.scheduler) as runner, alone_in(settings.out, notices):
        done = _resume(path, fingerprint, settings.force)
        tasks = list(itertools.product(work.cells, range(settings.repetitions)))
        missing = [task for task in tasks if task not in done]
        if len(missing) < len(tasks):
            notices.note(f"Reusing {len(tasks) - len(missing):,} of {len(tasks):,} repetitions from the checkpoint.")
        with closing(Journal(path, fingerprint)) as journal:
            for count, (task, p_values) in enumerate(as_completed(runner, _repetition, missing), 1):
                journal.append(RECORD_KEY.pack(*task) + p_values.astype("<f8").tobytes())
                done[task] = p_values
                notices.on_progress(count, len(missing))
        table = pd.DataFrame([row for cell in work.cells.values() for row in _rows(cell, done, settings)])
        figures = {"power": lambda: study_figures.power(table, [*DESIGN_COLUMNS, "n_cases"])}
        results.write({"power": table}, figures, {"inputs": loader.inputs})
    return table


def _resume(path: Path, fingerprint: str, force: bool) -> dict[tuple[int, int], np.ndarray]:
    if path.exists() and journal_fingerprint(path) not in (None, fingerprint):
        if not force:
            raise SledError(
                f"{path.parent} holds a power study with other settings. Use another --out, or --force to replace it."
            )
        path.unlink()
    records = read_journal(path) if path.exists() else ()
    return {RECORD_KEY.unpack_from(record): np.frombuffer(record, "<f8", offset=RECORD_KEY.size) for record in records}


def _cells(settings: PowerSettings, loader: Loader) -> list[_Cell]:
    designs: list[tuple[tuple, PaperDesign | PlantedDesign]] = []
    if settings.background:
        background = loader.background(settings.background)
        n_samples, n_genes = background.shape
        if max(settings.planted_genes) > n_genes:
            raise DataError(
                f"{settings.background}: has {n_genes} usable genes, fewer than --planted-genes. Lower that."
            )
        if max(settings.n_cases) + round(max(settings.n_cases) * settings.control_ratio) > n_samples:
            loader.notices.warn(
                f"Studies larger than the background's {n_samples} samples are drawn from a normal model of it "
                "(see the `samples_from` column). Real data have heavier tails, so plan with a margin."
            )
        for planted, strength in itertools.product(settings.planted_genes, settings.strength):
            designs.append(
                (
                    ("background", "factor", None, n_genes, planted, strength),
                    PlantedDesign(background, planted, strength),
                )
            )
    else:
        if "wgcna" in settings.base:
            loader.notices.warn(WGCNA_CAVEAT)
        for values in itertools.product(settings.base, settings.difference, settings.distribution, settings.genes):
            designs.append(((*values, None, None), PaperDesign(*values, settings.blocks, settings.support)))
    cells = []
    for (described, design), n_cases in itertools.product(designs, settings.n_cases):
        labels = dict(
            zip(DESIGN_COLUMNS, described), n_cases=n_cases, n_controls=round(n_cases * settings.control_ratio)
        )
        tests = [settings_for(settings, method, labels["genes"], loader.notices) for method in settings.method]
        cells.append(_Cell(labels, design, tests))
    return cells


def _repetition(work: _Work, task: tuple[int, int]) -> np.ndarray:
    """Each method's p-values on one new study: a value per setting, then their combination if there are several."""
    cell, settings = work.cells[task[0]], work.settings
    rng = np.random.default_rng([settings.seed, *task])
    draw = cell.design.draw(rng, cell.labels["n_cases"], cell.labels["n_controls"])
    values, seed = np.vstack([draw.cases, draw.controls]), int(rng.integers(2**62))
    design = Design(np.arange(len(values)) < len(draw.cases))
    p_values = []
    for tests in cell.tests:
        statistic = statistic_for(values, design, tests, settings.align, seed, settings.precision == "mixed")
        plan = Relabellings.plan if method_named(tests[0].method).permutes else Relabellings
        null = whole_null(statistic, plan(design, seed, settings.permutations))
        observed = np.array([fit.statistic for fit in statistic.fits])
        p_values += [p_value(column, value).value for column, value in zip(null.T, observed)]
        p_values += [combined_p_value(null, observed)] if len(tests) > 1 else []
    return np.array(p_values)


def _rows(cell: _Cell, done: dict[tuple[int, int], np.ndarray], settings: PowerSettings) -> list[dict[str, Any]]:
    keys = []
    for tests in cell.tests:
        own = [{name: value for name, value in key_of("", test).items() if name != "module"} for test in tests]
        keys += [key | {"combined": False} for key in own]
        if len(tests) > 1:
            shared = {name: value if all(key[name] == value for key in own) else None for name, value in own[0].items()}
            keys.append(shared | {"combined": True})
    cell_key, total = cell.key, settings.repetitions
    rejections = (np.array([done[cell_key, repetition] for repetition in range(total)]) <= settings.alpha).sum(axis=0)
    is_real = isinstance(cell.design, PlantedDesign) and cell.labels["n_cases"] + cell.labels["n_controls"] <= len(
        cell.design.background
    )
    rows = []
    for key, count in zip(keys, rejections.tolist()):
        interval = binomtest(count, total).proportion_ci()
        counts = {"repetitions": total, "rejections": count, "power": count / total}
        rows.append(
            cell.labels
            | key
            | counts
            | {
                "power_low": interval.low,
                "power_high": interval.high,
                "samples_from": "background" if is_real else "model",
            }
        )
    return rows
