"""One tested row of results.tsv: its fit, its null, and what is said about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.execution.plan import Job, Plan
from sled_cli.outputs.figure_data import FigureData
from sled_cli.outputs.tables import KEY_COLUMNS
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.correlation import connectivity
from sled_cli.stats.description.change import Change, describe_change
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import welch_p_values
from sled_cli.stats.methods.method import Fit, Setting
from sled_cli.stats.methods.registry import method_named
from sled_cli.stats.preparation.alignment import align

DIRECTIONS = {1: "higher_in_cases", -1: "higher_in_controls", 0: None}


@dataclass(frozen=True)
class Description:
    fit: Fit
    alignment: str
    change: Change
    de_p_values: np.ndarray
    connectivity: list[np.ndarray] | None  # cases, controls


@dataclass(frozen=True)
class Outcome:
    job: Job
    contrast: Contrast
    setting: Setting
    description: Description
    null: np.ndarray
    gene_p_values: np.ndarray | None = None

    @property
    def statistic(self) -> float:
        """As the tables give it."""
        return self.fit.statistic * (self.fit.sign if method_named(self.job.method).signed else 1)

    @property
    def fit(self) -> Fit:
        return self.description.fit

    @property
    def key(self) -> dict[str, Any]:
        return key_of(self.job.module, self.setting) | {"contrast": self.contrast.name}

    def groups(self, values: np.ndarray, genes: np.ndarray) -> list[np.ndarray]:
        """Of the study's `values`."""
        return two_groups(values[:, genes], self.job.comparison, self.contrast)


@dataclass(frozen=True)
class Findings:
    results: pd.DataFrame
    modules: pd.DataFrame
    genes: pd.DataFrame
    leverage_summary: pd.DataFrame
    gene_tests: pd.DataFrame | None
    outcomes: dict[int, Outcome]  # by row of `results`
    figures: Sequence[FigureData] = ()


def key_of(module: str, setting: Setting) -> dict[str, Any]:
    relation = setting.relation
    values = (module, setting.method, relation.kind, relation.beta, setting.sparsity, setting.whitened, setting.solver)
    return dict(zip(KEY_COLUMNS, values))


def two_groups(values: np.ndarray, comparison: Comparison, contrast: Contrast) -> list[np.ndarray]:
    """Cases and controls. Where the controls are several groups, their differences in mean are no correlation."""
    values, design = comparison.values_of(contrast, values), comparison.design_of(contrast)
    controls = values[~design.is_case]
    if len(design.groups) > 2:
        rest = Design(design.labels[~design.is_case])
        controls = align(controls, rest, "plain", scale=False) + controls.mean(axis=0)
    return [values[design.is_case], controls]


def describe(plan: Plan, jobs: Sequence[int]) -> list[list[Description]]:
    """For each job, a description of each of its tests."""
    return [describe_job(plan, index) for index in jobs]


def describe_job(plan: Plan, index: int) -> list[Description]:
    job, values, descriptions = plan.jobs[index], plan.module_values(index), []
    for contrast, statistic in zip(job.comparison.contrasts, plan.statistic(index).parts):
        groups = two_groups(values, job.comparison, contrast)
        de_p_values, sums = welch_p_values(*groups), {}
        for setting, fit in zip(job.settings, statistic.fits):
            relation = setting.relation
            if fit.loading is not None and relation not in sums:
                sums[relation] = [connectivity(group, relation.estimator, relation.beta or 1) for group in groups]
            change = describe_change(groups, fit.loading, relation.estimator, relation.beta is not None)
            descriptions.append(
                Description(fit, statistic.pooled.aligner.kind, change, de_p_values, sums.get(relation))
            )
    return descriptions
