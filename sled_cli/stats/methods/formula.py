"""Methods that are one formula of the values and a labelling."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sled_cli.engine.pairs import grouped
from sled_cli.engine.scores import Scorer
from sled_cli.stats.correlation import groups_match
from sled_cli.stats.methods.method import ESTIMATOR_NAMES, Fit, Method, NullBlock, Options, Pooled, Setting, Statistic

BATCH_BYTES = 2 << 20


class Formula(Method):
    @abstractmethod
    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        """A statistic for each row of `labels`."""

    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return FormulaStatistic(self, pooled, settings)


class FormulaStatistic(Statistic):
    method: Formula

    @cached_property
    def fits(self) -> list[Fit]:
        is_case = self.pooled.design.is_case
        if groups_match(self.pooled.values, is_case, self.settings[0].relation):
            return [Fit(0.0)]
        value = float(self._evaluate(self.pooled.values[None], is_case[None])[0])
        return [Fit(abs(value), int(np.sign(value))) if self.method.signed else Fit(value)]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        values = self.measure(self.pooled.values[None], labels)
        return NullBlock(values, np.ones(values.shape, bool))

    def measure(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        results = self._evaluate(values, labels)[:, None]
        return np.abs(results) if self.method.signed else results

    def _evaluate(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        parts = zip(values, np.split(labels, len(values)))
        results = [self.method.evaluate(*part, self.settings[0], self.pooled.engine.seed) for part in parts]
        return np.concatenate(results)


class CorrelationFormula(Formula):
    """A formula of the two groups' correlations."""

    takes = frozenset({"correlation"})
    sees_overall_strength = True

    @abstractmethod
    def compare(self, cases: np.ndarray, controls: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Each group is unit scores by labelling, gene and sample. `sizes` is by group and labelling."""

    def evaluate(self, values: np.ndarray, labels: np.ndarray, setting: Setting, seed: int) -> np.ndarray:
        scorer, results = Scorer(values.T, setting.relation.estimator), []
        most = max(1, BATCH_BYTES // (8 * values.shape[1] * max(values.shape)))
        for batch in (labels[first : first + most] for first in range(0, len(labels), most)):
            samples, split = grouped(scorer.scores(batch, np.dtype(float)), batch)
            results.append(
                self.compare(samples[..., :split], samples[..., split:], np.stack([batch, ~batch]).sum(axis=2))
            )
        return np.concatenate(results)

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 2e-5 + 1e-8 * n_samples * n_genes + n_genes**2 * (1.5e-8 + 3e-11 * n_samples)

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return super().bytes(settings, n_samples, n_genes) + 32 * n_genes**2

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        return [f"{self.name.upper()} used {ESTIMATOR_NAMES[options['correlation']]}."]
