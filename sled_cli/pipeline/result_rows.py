"""results.tsv: a row for each test, and for each that was skipped."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sled_cli.config.run import RunSettings
from sled_cli.execution.plan import Job
from sled_cli.outputs.tables import RESULT_COLUMNS
from sled_cli.pipeline.adjustments import adjust_over_contrasts
from sled_cli.pipeline.module_tests import ModuleKey, ModuleTest
from sled_cli.pipeline.outcomes import DIRECTIONS, Outcome, key_of
from sled_cli.pipeline.planning import settings_as_given
from sled_cli.pipeline.shapes import Story
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.methods.method import Setting
from sled_cli.study.study import Module, Study

# A cell is NaN where nothing was worked out, and None where the answer is that there is none. The files have NA for
# both, but Python users see the difference, and a column's dtype depends on it.
Text = str | float | None
Count = int | float
Stories = dict[Outcome, Story]


@dataclass(frozen=True, slots=True, kw_only=True)
class ResultRow:
    """docs/outputs.md says what the columns mean."""

    outcome: Outcome | None = None  # no column, and None if the test was skipped

    module: str
    method: str
    relation: str
    beta: float | None
    sparsity: float | None
    whitened: bool
    solver: str | None
    contrast: str | None
    contrast_kind: str | None
    status: str

    n_genes: Count = np.nan
    n_cases: Count = np.nan
    n_controls: Count = np.nan
    n_case_subjects: Count = np.nan
    n_control_subjects: Count = np.nan
    n_case_cells: Count = np.nan
    n_control_cells: Count = np.nan
    cases: Text = np.nan
    controls: Text = np.nan

    statistic: float = np.nan
    algorithm: Text = np.nan
    alignment: Text = np.nan
    permutations: Count = np.nan
    exceedances: Count = np.nan
    p_value: float = np.nan
    p_low: float = np.nan
    p_high: float = np.nan
    p_value_kind: Text = np.nan
    p_adjusted: float = np.nan
    z_score: float = np.nan

    direction: Text = np.nan
    effect_size: float = np.nan
    change: Text = np.nan
    view: Text = np.nan
    pattern: Text = np.nan
    mean_abs_r_cases: float = np.nan
    mean_abs_r_controls: float = np.nan
    rms_change: float = np.nan
    n_primary: Count = np.nan
    n_secondary: Count = np.nan
    pair_gene_1: Text = np.nan
    pair_gene_2: Text = np.nan
    pair_r_cases: float = np.nan
    pair_r_controls: float = np.nan
    influential_samples: None = None  # sought in the finished table, for its top modules alone


class _Tiers(NamedTuple):
    n_primary: Count = np.nan
    n_secondary: Count = np.nan


class _TopPair(NamedTuple):
    gene_1: Text = np.nan
    gene_2: Text = np.nan
    r_cases: float = np.nan
    r_controls: float = np.nan


def result_table(rows: Sequence[ResultRow]) -> pd.DataFrame:
    cells_of = attrgetter(*RESULT_COLUMNS)  # dataclasses.asdict would copy every value, deeply and slowly.
    return pd.DataFrame([cells_of(row) for row in rows], columns=RESULT_COLUMNS)


def result_rows(
    study: Study, settings: RunSettings, tests: dict[ModuleKey, ModuleTest], stories: Stories
) -> list[ResultRow]:
    """By module, method, contrast and setting."""
    labels = study.labels
    rows = []
    for module in study.modules:
        for method in settings.method:
            if module.skipped:
                rows += _skipped_module_rows(study, module, settings_as_given(settings, method))
                continue
            test = tests[module.name, method]
            for outcome, p_adjusted in zip(test.outcomes, adjust_over_contrasts(test)):
                rows.append(
                    _tested_row(
                        outcome, p_adjusted, test.kind_of(outcome), stories.get(outcome, Story()), study, labels
                    )
                )
            rows += _skipped_level_rows(study, module, test.overall.job)
    return rows


def _skipped_module_rows(study: Study, module: Module, settings: Sequence[Setting]) -> list[ResultRow]:
    comparison = study.comparisons[0]
    groups = _group_columns(study, comparison, comparison.contrasts[0])
    status = f"skipped: {module.skipped}"
    return [
        ResultRow(**key_of(module.name, setting), **groups, status=status, n_genes=len(module.genes))
        for setting in settings
    ]


def _skipped_level_rows(study: Study, module: Module, job: Job) -> list[ResultRow]:
    tested = {contrast.name for contrast in job.comparison.contrasts}
    lacking = [contrast.name for contrast in study.comparisons[0].contrasts if contrast.name not in tested]
    skipped = [*((level, "too few usable genes in this level") for level in lacking), *study.skipped_levels]
    return [
        ResultRow(**key_of(module.name, setting), contrast=level, contrast_kind="level", status=f"skipped: {reason}")
        for level, reason in skipped
        for setting in job.settings
    ]


def _tested_row(
    outcome: Outcome, p_adjusted: float, kind: str, story: Story, study: Study, labels: list[str]
) -> ResultRow:
    job = outcome.job
    change = outcome.description.change
    tiers = _tiers(outcome)
    pair = _top_pair(outcome, labels)
    return ResultRow(
        outcome=outcome,
        **key_of(job.module, outcome.setting),
        **_group_columns(study, job.comparison, outcome.contrast),
        status=_status(outcome),
        n_genes=len(outcome.genes),
        statistic=outcome.statistic,
        algorithm=outcome.fit.algorithm or np.nan,
        alignment=outcome.description.alignment,
        permutations=outcome.p_value.permutations,
        exceedances=outcome.p_value.exceedances,
        p_value=outcome.p_value.value,
        p_low=outcome.p_value.low,
        p_high=outcome.p_value.high,
        p_value_kind=kind,
        p_adjusted=p_adjusted,
        z_score=outcome.z_score,
        direction=DIRECTIONS[outcome.fit.sign],
        effect_size=change.effect_size,
        change=change.word,
        **story._asdict(),
        **outcome.description.sizes._asdict(),
        n_primary=tiers.n_primary,
        n_secondary=tiers.n_secondary,
        pair_gene_1=pair.gene_1,
        pair_gene_2=pair.gene_2,
        pair_r_cases=pair.r_cases,
        pair_r_controls=pair.r_controls,
    )


def _group_columns(study: Study, comparison: Comparison, contrast: Contrast) -> dict[str, Any]:
    design = comparison.design_of(contrast)
    is_case = design.is_case
    cases, controls = contrast.names
    columns = {
        "contrast": contrast.name,
        "contrast_kind": contrast.kind,
        "cases": cases,
        "controls": controls,
        "n_cases": int(is_case.sum()),
        "n_controls": int((~is_case).sum()),
    }
    if design.subjects is not None:
        columns["n_case_subjects"] = len(np.unique(design.subjects[is_case]))
        columns["n_control_subjects"] = len(np.unique(design.subjects[~is_case]))
    if study.n_cells is not None:
        n_cells = study.n_cells[comparison.samples_of(contrast)]
        columns["n_case_cells"] = int(n_cells[is_case].sum())
        columns["n_control_cells"] = int(n_cells[~is_case].sum())
    return columns


def _status(outcome: Outcome) -> str:
    if not outcome.n_unconverged:
        return "ok"
    status = f"not converged: {outcome.n_unconverged} of {outcome.p_value.permutations + 1} fits"
    if not outcome.fit.converged:
        status += ", the observed one included"
    return status


def _tiers(outcome: Outcome) -> _Tiers:
    if outcome.fit.loading is None:
        return _Tiers()
    ranking = Ranking(outcome.fit.loading)
    return _Tiers(n_primary=ranking.n_primary, n_secondary=ranking.n_selected - ranking.n_primary)


def _top_pair(outcome: Outcome, labels: list[str]) -> _TopPair:
    change = outcome.description.change
    if not change.pair or not change.correlations:
        return _TopPair()
    gene_1, gene_2 = (labels[outcome.genes[place]] for place in change.pair)
    r_cases, r_controls = change.correlations
    return _TopPair(gene_1, gene_2, r_cases, r_controls)
