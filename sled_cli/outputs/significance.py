"""Which modules are findings. `modules` is modules.tsv, or one row of it."""

from typing import Any

import numpy as np

from sled_cli.config.base import SIGNIFICANCE


def fdr_of(modules: Any) -> float:
    """The run's --fdr. A result from before that option has no such column."""
    return float(np.max(modules.get("fdr", SIGNIFICANCE)))


def is_finding(modules: Any) -> Any:
    """A mask of a table's rows, or the answer for one row."""
    return modules["q_value"] <= modules.get("fdr", SIGNIFICANCE)
