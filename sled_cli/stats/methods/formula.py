"""Methods that are one formula of the values and a labelling."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sled_cli.engine.pairs import grouped
from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import DOUBLE
from sled_cli.stats.correlation import groups_match
from sled_cli.stats.methods.batches import batches
from sled_cli.stats.methods.method import ESTIMATOR_NAMES, Fit, Method, NullBlock, Options, Pooled, Setting, Statistic

# Each labelling has its own scores and correlations, and about this much of the larger is held at once.
BATCH_BYTES = 2 << 20


class Formula(Method):
    """A method with one setting, whose true labels and relabellings all go through `evaluate`."""

    @abstractmethod
    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        """A statistic for each row of `labels`, which is True for a case. `values` is samples by genes."""

    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return FormulaStatistic(self, pooled, settings)


class FormulaStatistic(Statistic):
    """One module under a Formula: one column, and no loading. A signed formula is tested by its magnitude."""

    method: Formula

    @cached_property
    def fits(self) -> list[Fit]:
        is_case = self.pooled.design.is_case
        if groups_match(self.pooled.values, is_case, self.settings[0].relation):
            return [Fit(0.0)]
        statistic = float(self._evaluate(self.pooled.values[None], is_case[None])[0])
        if self.method.signed:
            return [Fit(abs(statistic), sign=int(np.sign(statistic)))]
        return [Fit(statistic)]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        statistics = self.measure(self.pooled.values[None], labels)
        return NullBlock(statistics, converged=np.ones(statistics.shape, bool))

    def measure(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        statistics = self._evaluate(values, labels)[:, None]
        return np.abs(statistics) if self.method.signed else statistics

    def _evaluate(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """As `measure`, but with their signs."""
        statistics = []
        for matrix, its_labels in zip(values, np.split(labels, len(values))):
            statistics.append(self.method.evaluate(matrix, its_labels, self.settings[0], self.pooled.engine.seed))
        return np.concatenate(statistics)


class CorrelationFormula(Formula):
    """A formula of the two groups' correlations."""

    takes = frozenset({"correlation"})
    sees_overall_strength = True

    @abstractmethod
    def compare(self, cases: np.ndarray, controls: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Each group is unit scores by labelling, gene and sample. `sizes` is by group and labelling."""

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        """What `compare` gives for each row of `labels`. Each labelling's groups are scored anew, in float64."""
        n_samples, n_genes = values.shape
        scorer = Scorer(values.T, setting.relation.estimator)
        statistics = []
        for rows in batches(len(labels), DOUBLE.itemsize * n_genes * max(n_samples, n_genes), BATCH_BYTES):
            batch = labels[rows]
            groups = grouped(scorer.scores(batch, DOUBLE), batch)
            cases, controls = (group[..., :n_genes].swapaxes(1, 2) for group in groups)
            sizes = np.stack([batch, ~batch]).sum(axis=2)
            statistics.append(self.compare(cases, controls, sizes))
        return np.concatenate(statistics)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        # Seconds: a fixed cost, one for each value, and for each correlation a fixed one and one for each sample.
        return 2e-5 + 1e-8 * n_samples * n_genes + n_genes**2 * (1.5e-8 + 3e-11 * n_samples)

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return super().bytes(settings, n_samples, n_genes) + 32 * n_genes**2

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        return [f"{self.name.upper()} used {ESTIMATOR_NAMES[options['correlation']]}."]
