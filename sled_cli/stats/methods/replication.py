"""The test of a finding in a second study. Its loadings and sign are given, so there is nothing to search for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sled_cli.engine.scored_pool import SCORE_BYTES, differences_of
from sled_cli.engine.sparse_statistics import DOUBLE
from sled_cli.stats.design import Design
from sled_cli.stats.methods.batches import batches
from sled_cli.stats.methods.formula import Formula
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.sled.method import scoring


@dataclass(frozen=True)
class Projection(Formula):
    """sign * v'Dv, tested one-sided."""

    loading: np.ndarray  # v, by gene
    sign: int  # of v'Dv in the first study
    sees_overall_strength = True

    def needs_allowance(self, setting: Setting, design: Design, align: str) -> bool:
        """Preparing the samples moves v'Dv neither up nor down."""
        return False

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        """One value for each row of `labels`, above 0 if it agrees with the first study.

        `values` is samples by genes, with a column for each entry of `loading`.
        """
        # Only whitening needs the genes that have no loading.
        genes = np.arange(len(self.loading)) if setting.whitened else np.flatnonzero(self.loading)
        loading = self.loading[genes]
        score = scoring(values[:, genes], setting.relation, setting.whitened)
        labelling_bytes = DOUBLE.itemsize * len(genes) * max(len(genes), len(values))
        statistics = []
        for rows in batches(len(labels), labelling_bytes, SCORE_BYTES):
            batch = labels[rows]
            stack = differences_of(score(batch, DOUBLE), batch, setting.relation, dense=False)
            products = stack.apply(np.tile(loading, (len(batch), 1)), np.arange(len(batch)))  # Dv, by labelling
            statistics.append(self.sign * stack.unit * products @ loading)
        return np.concatenate(statistics)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 1e-5 + 5e-9 * n_samples * n_genes
