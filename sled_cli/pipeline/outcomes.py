"""One tested row of results.tsv: its fit, its null, and what is said about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sled_cli.execution.plan import Job, Plan
from sled_cli.outputs.figure_data import FigureData
from sled_cli.outputs.stored import StoredRun
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.contrast_data import ContrastData
from sled_cli.stats.correlation import connectivity
from sled_cli.stats.description.change import Change, describe_change
from sled_cli.stats.description.effect_sizes import EffectSizes
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import PValue, welch_p_values
from sled_cli.stats.methods.method import Engine, Fit, Setting, Statistic
from sled_cli.stats.methods.registry import method_named
from sled_cli.study.checks.verdict import CheckResult
from sled_cli.study.study import Study

# By the sign of a fit.
DIRECTIONS = {1: "higher_in_cases", -1: "higher_in_controls", 0: None}


class Connectivity(NamedTuple):
    """Each gene's sum of |r| with the module's other genes, or of |r|^beta for adjacency."""

    cases: np.ndarray
    controls: np.ndarray


@dataclass(frozen=True)
class Description:
    """What can be said of a test without its permutations. Arrays are in the order of `genes`."""

    genes: np.ndarray  # columns of the study
    fit: Fit
    alignment: str
    change: Change
    sizes: EffectSizes
    de_p_values: np.ndarray
    connectivity: Connectivity | None  # None for a method that names no genes


@dataclass(frozen=True, eq=False)
class Outcome:
    """One contrast of one module, under one setting. It equals only itself, so it can be a key."""

    job: Job
    job_number: int  # in the plan
    contrast: Contrast
    setting: Setting
    description: Description
    null: np.ndarray  # the statistics that the p-value counted
    p_value: PValue  # of this setting alone
    z_score: float
    n_unconverged: int  # fits, the observed one included
    gene_p_values: np.ndarray | None  # None for a method that tests no genes

    @property
    def statistic(self) -> float:
        """As the tables give it."""
        if method_named(self.job.method).signed:
            return self.fit.statistic * self.fit.sign
        return self.fit.statistic

    @property
    def fit(self) -> Fit:
        return self.description.fit

    @property
    def contrast_number(self) -> int:
        """Among those of the job's comparison."""
        return [contrast is self.contrast for contrast in self.job.comparison.contrasts].index(True)

    @property
    def design(self) -> Design:
        return self.job.comparison.design_of(self.contrast)

    @property
    def key(self) -> dict[str, Any]:
        """The columns that name this test in every table."""
        return key_of(self.job.module, self.setting) | {"contrast": self.contrast.name}

    @property
    def genes(self) -> np.ndarray:
        """Those that were tested, as columns of the study."""
        return self.description.genes

    def data_in(self, study: Study) -> ContrastData:
        return study.measurements.of(self.job.genes, self.job.comparison, self.contrast)

    def sample_names(self, samples: Sequence[str]) -> list[list[str]]:
        """Those of the study's `samples` that are the cases, and those that are the controls."""
        rows = rows_of_groups(self.job.comparison, self.contrast)
        return [[samples[row] for row in group] for group in rows]


@dataclass(frozen=True)
class Findings:
    """A run's tables, each named as its file is, and what lies behind them."""

    results: pd.DataFrame
    modules: pd.DataFrame
    genes: pd.DataFrame
    leverage_summary: pd.DataFrame
    gene_tests: pd.DataFrame | None  # None if no method tests genes
    outcomes: dict[int, Outcome]  # by row of `results`; a skipped row has none
    engine: Engine  # for the tests of pairs
    figures: Sequence[FigureData] = ()
    checks: pd.DataFrame = field(default_factory=lambda: check_table([]))
    background: pd.DataFrame | None = None  # None without decoys

    @property
    def tables(self) -> StoredRun:
        """As if they had been read from a folder, but without its record."""
        return StoredRun({}, self.results, self.modules, self.genes, self.figures, self.gene_tests)


def check_table(results: Sequence[CheckResult]) -> pd.DataFrame:
    return pd.DataFrame(list(results), columns=list(CheckResult._fields)).astype({"value": float})


def key_of(module: str, setting: Setting) -> dict[str, Any]:
    """The values of the tables' KEY_COLUMNS, in their order."""
    return {
        "module": module,
        "method": setting.method,
        "relation": setting.relation.kind,
        "beta": setting.relation.beta,
        "sparsity": setting.sparsity,
        "whitened": setting.whitened,
        "solver": setting.solver,
    }


def is_unsigned(setting: Setting) -> bool:
    """Adjacency is |r|^beta, so it cannot see a correlation's sign."""
    return setting.relation.beta is not None


def rows_of_groups(comparison: Comparison, contrast: Contrast) -> list[np.ndarray]:
    """Where the cases and the controls are among the study's samples."""
    rows = comparison.samples_of(contrast)
    is_case = comparison.design_of(contrast).is_case
    return [rows[is_case], rows[~is_case]]


def describe_job(plan: Plan, index: int) -> list[Description]:
    """One for each of the job's tests."""
    job = plan.jobs[index]
    statistics = plan.statistic(index)
    descriptions = []
    for data, statistic in zip(statistics.data, statistics.parts):
        descriptions += _describe_contrast(data, job.settings, statistic)
    return descriptions


def _describe_contrast(data: ContrastData, settings: Sequence[Setting], statistic: Statistic) -> list[Description]:
    de_p_values = welch_p_values(*data.expression())
    groups = data.groups()
    estimator = settings[0].relation.estimator

    @cache  # It takes every pair of genes, so the settings share it.
    def connectivity_at(beta: float) -> Connectivity:
        return Connectivity(*(connectivity(group, estimator, beta) for group in groups))

    n_partners = groups[0].shape[1] - 1
    sizes = EffectSizes(
        mean_abs_r_cases=float(connectivity_at(1).cases.mean() / n_partners),
        mean_abs_r_controls=float(connectivity_at(1).controls.mean() / n_partners),
        rms_change=data.rms_change(estimator, statistic.pooled.engine.seed),
    )
    descriptions = []
    for setting, fit in zip(settings, statistic.fits):
        description = Description(
            genes=data.genes,
            fit=fit,
            alignment=statistic.pooled.aligner.kind,
            change=describe_change(groups, fit.loading, estimator, is_unsigned(setting)),
            sizes=sizes,
            de_p_values=de_p_values,
            connectivity=None if fit.loading is None else connectivity_at(setting.relation.beta or 1),
        )
        descriptions.append(description)
    return descriptions
