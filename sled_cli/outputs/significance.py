"""Which modules are findings, and which p-values are only bounds. `modules` is modules.tsv, or one row of it."""

from typing import Any

import numpy as np

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.stats.inference.pvalues import BOUND


def fdr_of(modules: Any) -> float:
    """The run's --fdr. A result from before that option has no such column."""
    return float(np.max(modules.get("fdr", SIGNIFICANCE)))


def is_finding(modules: Any) -> Any:
    """A mask of a table's rows, or the answer for one row."""
    return modules["q_value"] <= modules.get("fdr", SIGNIFICANCE)


def is_bound(rows: Any) -> Any:
    """The same for p-values that --permutations auto cut short. It serves results.tsv too."""
    return rows["p_value_kind"] == BOUND
