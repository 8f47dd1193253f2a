"""`sled power`: how often each test rejects, over a grid of simulated studies."""

import itertools
import struct
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from sled_cli.commands.simulate import WGCNA_CAVEAT, planted, warn_if_modelled
from sled_cli.config.power import PowerSettings
from sled_cli.config.simulation import CHANGES
from sled_cli.errors import SledError
from sled_cli.execution.costs import fitting_workers
from sled_cli.execution.journal import (
    Journal,
    journal_fingerprint,
    read_journal,
    require_free_for_journal,
    upgrade_journal,
)
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import as_completed, open_runner
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.products import POWER
from sled_cli.pipeline.checkpoints import fingerprint_of, identity
from sled_cli.pipeline.migration import is_corrected
from sled_cli.pipeline.outcomes import key_of
from sled_cli.pipeline.planning import engine_for, settings_for
from sled_cli.pipeline.side_results import SideResults
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import combined_p_value, p_value
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.pooling import statistic_for, whole_null
from sled_cli.stats.methods.registry import method_named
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
    path = settings.out / "power.checkpoint"
    require_free_for_journal(path)
    results = SideResults(POWER, settings.out, settings, notices)
    results.require_room(may_replace=settings.force or path.exists())  # The checkpoint has its own check.
    loader = Loader(settings, notices)
    work = _Work({cell.key: cell for cell in _cells(settings, loader)}, settings)
    shapes = [
        (tests, cell.labels["n_cases"] + cell.labels["n_controls"], cell.labels["genes"])
        for cell in work.cells.values()
        for tests in cell.tests
    ]
    workers = fitting_workers(settings, shapes, 0, notices)
    fingerprint = fingerprint_of(identity(settings, loader.inputs, GRID_OPTIONS))
    with open_runner(work, workers, settings.scheduler) as runner, alone_in(settings.out, notices):
        done = _resume(path, fingerprint, work)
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


def _resume(path: Path, fingerprint: str, work: _Work) -> dict[tuple[int, int], np.ndarray]:
    if path.exists() and journal_fingerprint(path) not in (None, fingerprint):
        if not work.settings.force:
            raise SledError(
                f"{path.parent} holds a power study with other settings. Use another --out, or --force to replace it."
            )
        path.unlink()
    upgrade_journal(path, fingerprint, lambda record: _still_holds(work, RECORD_KEY.unpack_from(record)[0]))
    records = read_journal(path) if path.exists() else ()
    return {RECORD_KEY.unpack_from(record): np.frombuffer(record, "<f8", offset=RECORD_KEY.size) for record in records}


def _still_holds(work: _Work, key: int) -> bool:
    """Of a repetition stored in format 1. One outside this grid cannot be judged."""
    if (cell := work.cells.get(key)) is None:
        return False
    design = Design(np.repeat([True, False], [cell.labels["n_cases"], cell.labels["n_controls"]]))
    return not any(is_corrected(tests, design, work.settings.align) for tests in cell.tests)


def _cells(settings: PowerSettings, loader: Loader) -> list[_Cell]:
    designs: list[tuple[tuple, PaperDesign | PlantedDesign]] = []
    amounts = list(
        itertools.product(
            *(vars(settings)[name] if name in settings.given else [None] for name in ("planted_genes", "strength"))
        )
    )
    if settings.background:
        background = loader.background(settings.background)[0]
        warn_if_modelled(
            background, max(settings.n_cases) + round(max(settings.n_cases) * settings.control_ratio), loader.notices
        )
        for change, (count, strength) in itertools.product(settings.differences, amounts):
            made = planted(background, change, count, strength, settings.background)
            designs.append((("background", change, None, background.shape[1], made.planted_genes, made.strength), made))
    else:
        if "wgcna" in settings.base:
            loader.notices.warn(WGCNA_CAVEAT)
        for values in itertools.product(settings.base, settings.difference, settings.distribution, settings.genes):
            paper = PaperDesign(*values, settings.blocks, settings.support)
            if paper.difference not in CHANGES:
                designs.append(((*values, None, None), paper))
            for count, strength in amounts * (paper.difference in CHANGES):
                made = planted(paper, paper.difference, count, strength, None)
                designs.append(((*values, made.planted_genes, made.strength), made))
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
        statistic = statistic_for(values, design, tests, replace(engine_for(settings), seed=seed))
        plan = Relabellings.plan if method_named(tests[0].method).permutes else Relabellings
        null = whole_null(statistic, plan(design, seed, settings.permutations))
        observed = statistic.observed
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
    is_real = isinstance(cell.design, PlantedDesign) and cell.design.is_real(
        cell.labels["n_cases"] + cell.labels["n_controls"]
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
