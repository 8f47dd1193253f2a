"""From a module's values to its method's statistic."""

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.stats.alignment import align, choose_alignment
from sled_cli.stats.method import Pooled, Setting, Statistic
from sled_cli.stats.methods import method_named
from sled_cli.stats.relabelling import Design, Relabellings


def aligned_values(values: np.ndarray, design: Design, alignment: str, relation: Relation) -> np.ndarray:
    return align(values, design, alignment, relation.kind != "covariance", keep_ties=relation.estimator != "pearson")


def statistic_for(
    values: np.ndarray, design: Design, settings: tuple[Setting, ...], mode: str, seed: int, screen: bool = True
) -> Statistic:
    """`mode` is the value of --align."""
    alignment = choose_alignment(mode, values, design.is_case)
    pooled = Pooled(aligned_values(values, design, alignment, settings[0].relation), design, alignment, seed, screen)
    return method_named(settings[0].method).statistic(pooled, settings)


def whole_null(statistic: Statistic, relabellings: Relabellings) -> np.ndarray:
    return np.vstack([statistic.null(relabellings, block).statistics for block in range(relabellings.n_blocks)])
