"""From a module's values to its method's statistic."""

from functools import partial

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Method, Pooled, Setting, Statistic
from sled_cli.stats.methods.registry import method_named
from sled_cli.stats.preparation.alignment import Aligner, choose_alignment


def pooled_for(
    values: np.ndarray, design: Design, setting: Setting, engine: Engine, method: Method | None = None
) -> Pooled:
    """`values`, which is samples by genes, aligned as the setting needs. `method` is for one outside the registry."""
    method = method or method_named(setting.method)
    aligner = Aligner.choose(
        values,
        design,
        kind=choose_alignment(engine.align, values, design, engine.format_version),
        scale=setting.relation.kind != "covariance",
        keep_ties=setting.relation.estimator != "pearson",
        by_residuals=method.sees_overall_strength,
    )
    return Pooled(aligner.align(values, design), design, aligner, engine)


def statistic_for(values: np.ndarray, design: Design, settings: tuple[Setting, ...], engine: Engine) -> Statistic:
    """The settings are all of one method, and are aligned alike."""
    pooled = pooled_for(values, design, settings[0], engine)
    return method_named(settings[0].method).statistic(pooled, settings)


def whole_null(statistic: Statistic, relabellings: Relabellings) -> np.ndarray:
    """Permutations by settings, made here and at once."""
    statistics = []
    for block in range(relabellings.n_blocks):
        labels = relabellings.labels(block) == statistic.pooled.design.case
        multipliers = partial(relabellings.multipliers, block)
        statistics.append(statistic.null(labels, multipliers).statistics)
    return np.vstack(statistics)
