"""What the inputs come to."""

from dataclasses import dataclass

import numpy as np

from sled_cli.stats.relabelling import Design
from sled_cli.study.modules import Module


@dataclass(frozen=True)
class Study:
    """Finite values, samples by genes, transformed and free of covariates. No gene is constant in a group."""

    values: np.ndarray
    genes: list[str]
    symbols: list[str] | None
    samples: list[str]
    design: Design
    modules: list[Module]
