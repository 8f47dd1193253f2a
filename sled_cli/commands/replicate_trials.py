"""The permutation test of each finding in a second study."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sled_cli.commands.replicate_findings import SIGNS, Finding
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.execution.runners import in_order, open_runner
from sled_cli.notices import Notices
from sled_cli.outputs import wording
from sled_cli.pipeline.outcomes import is_unsigned
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.contrast_data import ContrastData
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.change import change_among, pattern_effect, top_genes
from sled_cli.stats.inference.pvalues import p_value, z_score
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.measurements import Measurements
from sled_cli.stats.methods.method import Engine, Relation, Setting
from sled_cli.stats.methods.pooling import whole_null
from sled_cli.stats.methods.replication import Projection


@dataclass(frozen=True)
class Trial:
    """A finding as a test of the second study. Nothing in it is fitted there."""

    genes: np.ndarray  # columns of the second study
    projection: Projection
    setting: Setting
    comparison: Comparison
    contrast: Contrast


@dataclass(frozen=True)
class Verdict:
    """The second study's answer. The defaults stand for a finding that it could not test."""

    p_value: float = math.nan
    statistic: float = math.nan
    z_score: float = math.nan
    permutations: float = math.nan
    effect_size: float = math.nan  # above 0 in the first study's direction
    change: str | float | None = math.nan


@dataclass(frozen=True)
class _Work:
    measurements: Measurements
    trials: dict[str, Trial]
    settings: ReplicateSettings


def trial_of(finding: Finding, estimator: str) -> Trial:
    """Of a testable finding. `estimator` is the first run's --correlation."""
    assert finding.question is not None
    test = finding.test
    beta = None if pd.isna(test["beta"]) else float(test["beta"])
    setting = Setting(
        method=finding.module["method"],
        relation=Relation(test["relation"], estimator, beta),
        sparsity=None,
        whitened=wording.is_true(test["whitened"]),
        solver=None,
    )
    # Without the genes that were not measured, the loadings are no longer of length 1.
    loading = finding.loadings.to_numpy() / np.linalg.norm(finding.loadings)
    return Trial(
        genes=finding.loadings.index.to_numpy(int),
        projection=Projection("replication", loading, SIGNS[test["direction"]]),
        setting=setting,
        comparison=finding.question.comparison,
        contrast=finding.question.contrast,
    )


def run_trials(
    measurements: Measurements, trials: dict[str, Trial], settings: ReplicateSettings, workers: int, notices: Notices
) -> dict[str, Verdict]:
    """`measurements` are the second study's. Trials and verdicts go by their module's name."""
    work = _Work(measurements, trials, settings)
    with open_runner(work, min(workers, len(trials)), settings.scheduler) as runner:
        verdicts = in_order(runner, _run_trial, trials, notices.on_progress)
    return dict(zip(trials, verdicts))


def _run_trial(work: _Work, module: str) -> Verdict:
    trial = work.trials[module]
    data = work.measurements.of(trial.genes, trial.comparison, trial.contrast)
    observed, null = _observed_and_null(data, trial, work.settings)
    effect_size, change = _effect_and_change(data, trial)
    return Verdict(
        p_value=p_value(null, observed).value,
        statistic=observed,
        z_score=z_score(null, observed),
        permutations=len(null),
        effect_size=effect_size,
        change=change,
    )


def _observed_and_null(data: ContrastData, trial: Trial, settings: ReplicateSettings) -> tuple[float, np.ndarray]:
    statistic = data.replication(trial.projection, trial.setting, Engine(settings.align, settings.seed))
    relabellings = Relabellings.plan(data.design, settings.seed, settings.permutations)
    null = whole_null(statistic, relabellings)[:, 0]
    return statistic.observed[0], null


def _effect_and_change(data: ContrastData, trial: Trial) -> tuple[float, str | None]:
    """Among the first study's top genes."""
    estimator = trial.setting.relation.estimator
    top = top_genes(trial.projection.loading)
    loading = trial.projection.loading[top]
    cases, controls = (correlation_matrix(group, estimator) for group in data.groups(top))
    unsigned = is_unsigned(trial.setting)
    effect_size = trial.projection.sign * pattern_effect(cases, controls, loading, unsigned)
    return effect_size, change_among(cases, controls, loading, unsigned).word
