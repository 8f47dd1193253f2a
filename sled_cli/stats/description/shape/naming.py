"""From a module's values to its shape."""

from collections.abc import Callable

import numpy as np

from sled_cli.stats.description.shape.evidence import Evidence, evidence_of
from sled_cli.stats.description.shape.rule import Shape, shape_of
from sled_cli.stats.description.ties import Ties
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Engine, correlation_setting
from sled_cli.stats.methods.pooling import pooled_for

FEWEST_GENES = 3


def shape_and_ties(
    values: np.ndarray, design: Design, estimator: str, engine: Engine, strength_change: float
) -> tuple[Shape, Ties]:
    """`values` is samples by genes. `strength_change` is the cases' mean |r| less the controls'."""
    # The evidence is like the adaptive test's, so the groups are aligned as for that.
    setting = correlation_setting("adaptive", estimator)

    def evidence_in(places: np.ndarray) -> Evidence:
        columns = np.ascontiguousarray(values[:, places])
        return evidence_of(pooled_for(columns, design, setting, engine), estimator)

    return shape_among(values.shape[1], evidence_in, strength_change)


def shape_among(
    n_genes: int, evidence_in: Callable[[np.ndarray], Evidence], strength_change: float
) -> tuple[Shape, Ties]:
    """`evidence_in` gives the evidence as if the module had only the genes at some places."""
    places = np.arange(n_genes)

    def without(genes: tuple[int, ...]) -> Evidence | None:
        rest = np.delete(places, genes)
        return evidence_in(rest) if len(rest) >= FEWEST_GENES else None

    evidence = evidence_in(places)
    return shape_of(evidence, strength_change, without), evidence.ties
