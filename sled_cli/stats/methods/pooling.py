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
    kind, relation = choose_alignment(engine.align, values, design, engine.format_1), setting.relation
    scale, keep_ties = relation.kind != "covariance", relation.estimator != "pearson"
    aligner = Aligner.choose(
        values, design, kind, scale, keep_ties, (method or method_named(setting.method)).sees_overall_strength
    )
    return Pooled(aligner.align(values, design), design, aligner, engine)


def statistic_for(values: np.ndarray, design: Design, settings: tuple[Setting, ...], engine: Engine) -> Statistic:
    return method_named(settings[0].method).statistic(pooled_for(values, design, settings[0], engine), settings)


def whole_null(statistic: Statistic, relabellings: Relabellings) -> np.ndarray:
    blocks = (
        statistic.null(
            relabellings.labels(block) == statistic.pooled.design.case, partial(relabellings.multipliers, block)
        )
        for block in range(relabellings.n_blocks)
    )
    return np.vstack([block.statistics for block in blocks])
