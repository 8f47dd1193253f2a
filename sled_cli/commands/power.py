"""`sled power`: how often each test rejects, over a grid of simulated studies."""

from contextlib import closing
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from sled_cli.commands.power_checkpoint import Repetition, encode_record, resume
from sled_cli.commands.power_grid import Cell, CellLabels, DesignLabels, grid_of
from sled_cli.config.power import PowerSettings
from sled_cli.execution.costs import fitting_workers
from sled_cli.execution.journal import Journal, require_free_for_journal
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import Runner, as_completed, open_runner
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.products import POWER
from sled_cli.pipeline.checkpoints import fingerprint_of, identity
from sled_cli.pipeline.outcomes import key_of
from sled_cli.pipeline.planning import engine_for
from sled_cli.pipeline.side_results import SideResults
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import combined_p_value, p_value
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for, whole_null
from sled_cli.stats.methods.registry import method_named
from sled_cli.study.loader import Loader

DESIGN_COLUMNS = [field.name for field in fields(DesignLabels)]
# These only choose cells and repetitions. Each of those has its own seed, so a wider grid reuses a narrower one.
GRID_OPTIONS = {*DESIGN_COLUMNS, "n_cases", "control_ratio", "repetitions", "alpha"}
# Each study draws the seed of its relabellings from so many that two are most unlikely to share one.
N_SEEDS = 2**62


@dataclass(frozen=True)
class _Row(CellLabels):
    """Of power.tsv. A combined row has None for the settings in which its tests differ."""

    method: str
    relation: str
    beta: float | None
    sparsity: float | None
    whitened: bool | None
    solver: str | None
    combined: bool
    repetitions: int
    rejections: int
    power: float
    power_low: float
    power_high: float
    samples_from: str


@dataclass(frozen=True)
class _Work:
    cells: dict[int, Cell]
    settings: PowerSettings


def power(settings: PowerSettings, notices: Notices) -> pd.DataFrame:
    """Writes power.tsv and returns it: a row for each design, sample size and test. Stored repetitions are reused.

    Raises SledError if the folder holds a study of other settings, and DataError if a change needs too many genes.
    """
    checkpoint = settings.out / "power.checkpoint"
    require_free_for_journal(checkpoint)
    results = SideResults(POWER, settings.out, settings, notices)
    results.require_room(may_replace=settings.force or checkpoint.exists())  # The checkpoint has its own check.

    loader = Loader(settings, notices)
    work = _Work(grid_of(settings, loader), settings)
    workers = _workers_for(work, notices)
    fingerprint = fingerprint_of(identity(settings, loader.inputs, GRID_OPTIONS))
    with open_runner(work, workers, settings.scheduler) as runner, alone_in(settings.out, notices):
        p_values = _run_repetitions(runner, work, checkpoint, fingerprint, notices)
        table = _table(work, p_values)
        figures = {"power": lambda: study_figures.power(table, [*DESIGN_COLUMNS, "n_cases"])}
        results.write({"power": table}, figures, {"inputs": loader.inputs})
    return table


def _workers_for(work: _Work, notices: Notices) -> int:
    shapes = []
    for cell in work.cells.values():
        shapes += [(tests, cell.labels.n_samples, cell.labels.genes) for tests in cell.tests_by_method]
    return fitting_workers(work.settings, shapes, shared_bytes=0, notices=notices)


def _run_repetitions(
    runner: Runner, work: _Work, checkpoint: Path, fingerprint: str, notices: Notices
) -> dict[Repetition, np.ndarray]:
    done = resume(checkpoint, fingerprint, work.cells, work.settings)
    wanted = [Repetition(key, number) for key in work.cells for number in range(work.settings.repetitions)]
    missing = [repetition for repetition in wanted if repetition not in done]
    if n_reused := len(wanted) - len(missing):
        notices.note(f"Reusing {n_reused:,} of {len(wanted):,} repetitions from the checkpoint.")
    with closing(Journal(checkpoint, fingerprint)) as journal:
        for count, (repetition, p_values) in enumerate(as_completed(runner, _test_new_study, missing), 1):
            journal.append(encode_record(repetition, p_values))
            done[repetition] = p_values
            notices.on_progress(count, len(missing))
    return done


def _test_new_study(work: _Work, repetition: Repetition) -> np.ndarray:
    """A p-value for each of the cell's rows."""
    cell = work.cells[repetition.cell]
    settings = work.settings
    rng = np.random.default_rng([settings.seed, repetition.cell, repetition.number])
    draw = cell.design.draw(rng, cell.labels.n_cases, cell.labels.n_controls)
    values = np.vstack([draw.cases, draw.controls])
    groups = cell.labels.groups
    engine = replace(engine_for(settings), seed=int(rng.integers(N_SEEDS)))
    p_values = []
    for tests in cell.tests_by_method:
        p_values += _method_p_values(values, groups, tests, engine, settings.permutations)
    return np.array(p_values)


def _method_p_values(
    values: np.ndarray, groups: Design, tests: tuple[Setting, ...], engine: Engine, permutations: int
) -> list[float]:
    """One for each of a method's settings, and then their combination if there are several."""
    statistic = statistic_for(values, groups, tests, engine)
    if method_named(tests[0].method).permutes:
        relabellings = Relabellings.plan(groups, engine.seed, permutations)
    else:  # A bootstrap's draws cannot be enumerated, however small the study.
        relabellings = Relabellings(groups, engine.seed, permutations)
    null = whole_null(statistic, relabellings)
    observed = statistic.observed
    p_values = [p_value(column, value).value for column, value in zip(null.T, observed)]
    if len(tests) > 1:
        p_values.append(combined_p_value(null, observed))
    return p_values


def _table(work: _Work, p_values: dict[Repetition, np.ndarray]) -> pd.DataFrame:
    n_repetitions = work.settings.repetitions
    rows = []
    for key, cell in work.cells.items():
        by_repetition = np.array([p_values[Repetition(key, number)] for number in range(n_repetitions)])
        rejections = (by_repetition <= work.settings.alpha).sum(axis=0)
        for test_labels, count in zip(_test_labels(cell), rejections.tolist()):
            rows.append(_row(cell, test_labels, count, n_repetitions))
    return pd.DataFrame(rows)


def _test_labels(cell: Cell) -> list[dict[str, Any]]:
    """The columns from `method` to `combined`, in the order of a study's p-values."""
    labels = []
    for tests in cell.tests_by_method:
        keys = [_key_without_module(test) for test in tests]
        labels += [key | {"combined": False} for key in keys]
        if len(tests) > 1:
            labels.append(_shared_values(keys) | {"combined": True})
    return labels


def _key_without_module(test: Setting) -> dict[str, Any]:
    return {name: value for name, value in key_of("", test).items() if name != "module"}


def _shared_values(keys: list[dict[str, Any]]) -> dict[str, Any]:
    shared = {}
    for name, value in keys[0].items():
        is_shared = all(key[name] == value for key in keys)
        shared[name] = value if is_shared else None
    return shared


def _row(cell: Cell, test_labels: dict[str, Any], rejections: int, repetitions: int) -> _Row:
    interval = binomtest(rejections, repetitions).proportion_ci()
    return _Row(
        **asdict(cell.labels),
        **test_labels,
        repetitions=repetitions,
        rejections=rejections,
        power=rejections / repetitions,
        power_low=interval.low,
        power_high=interval.high,
        samples_from=cell.samples_from,
    )
