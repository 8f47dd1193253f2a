"""The test of a finding in a second study. Its loadings and sign are given, so there is nothing to search for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sled_cli.engine.scored_pool import SCORE_BYTES, differences_of
from sled_cli.stats.design import Design
from sled_cli.stats.methods.formula import Formula
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.sled.method import scoring


@dataclass(frozen=True)
class Projection(Formula):
    """sign * v'Dv, tested one-sided."""

    loading: np.ndarray
    sign: int
    sees_overall_strength = True

    def needs_allowance(self, setting: Setting, design: Design, align: str) -> bool:
        """Preparing the samples moves v'Dv neither up nor down."""
        return False

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        genes = np.flatnonzero((self.loading != 0) | setting.whitened)  # Only whitening needs the others.
        score, results = scoring(values[:, genes], setting.relation, setting.whitened), []
        most = max(1, SCORE_BYTES // (8 * len(genes) * max(len(genes), len(values))))
        for batch in (labels[first : first + most] for first in range(0, len(labels), most)):
            stack = differences_of(score(batch, np.dtype(float)), batch, setting.relation, False)
            products = stack.apply(np.tile(self.loading[genes], (len(batch), 1)), np.arange(len(batch)))
            results.append(self.sign * stack.unit * products @ self.loading[genes])
        return np.concatenate(results)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 1e-5 + 5e-9 * n_samples * n_genes
