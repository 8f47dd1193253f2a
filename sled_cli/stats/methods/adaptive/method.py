"""The adaptive test: several views of the difference at once, paid for by permutation, with a test for each gene."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import DOUBLE, SINGLE
from sled_cli.stats.correlation import groups_match
from sled_cli.stats.methods.adaptive import views
from sled_cli.stats.methods.adaptive.features import MOST_GENES_FOR_PAIRS, Features, features
from sled_cli.stats.methods.adaptive.loading import loading_for
from sled_cli.stats.methods.method import (
    ESTIMATOR_NAMES,
    Fit,
    GeneScores,
    Method,
    NullBlock,
    Options,
    Pooled,
    Setting,
    Statistic,
)
from sled_cli.stats.streams import Stream, generator

REFERENCE_LABELLINGS = 64
BATCH_BYTES = 1 << 20
# A float32 statistic this close to the observed one is redone in float64.
SCREEN_MARGIN = 2e-3
# Up to this many values, the yardstick is made in float64 at little cost.
SMALL_MODULE = 5000
# A gene or a view stands out above these z-scores.
CLEAR_GENE, CLEAR_VIEW = 3.0, 2.5
PEELINGS = 4
NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


class AdaptiveStatistic(Statistic):
    def __init__(self, method: Method, pooled: Pooled, settings: tuple[Setting, ...]) -> None:
        super().__init__(method, pooled, settings)
        self._estimator, self._is_case = settings[0].relation.estimator, pooled.design.is_case
        self._scorer = Scorer(pooled.values.T, self._estimator)
        self._cheap = DOUBLE if pooled.values.size <= SMALL_MODULE else SINGLE

    def _features(self, labels: np.ndarray, dtype: np.dtype) -> Features:
        most = max(1, BATCH_BYTES // (self.pooled.values.size * dtype.itemsize))
        batches = [labels[first : first + most] for first in range(0, len(labels), most)]
        parts = [features(self._scorer.scores(batch, dtype), batch) for batch in batches]
        return Features(*map(np.concatenate, zip(*parts)))

    @cached_property
    def _yardstick(self) -> views.Yardstick:
        design, rng = self.pooled.design, generator(self.pooled.engine.seed, Stream.ADAPTIVE_YARDSTICK)
        return views.Yardstick(self._features(design.shuffle(rng, REFERENCE_LABELLINGS) == design.case, self._cheap))

    def measure(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Each view, and last the genes' mean z-score."""
        found = features(Scorer(values.swapaxes(1, 2), self._estimator).scores(labels, self._cheap), labels)
        return np.column_stack(
            [self._yardstick.views(found), self._yardstick.uniqueness(found.uniqueness).mean(axis=1)]
        )

    @cached_property
    def allowance(self) -> np.ndarray:
        """It differs by view, so it is taken from the observed views before they are combined."""
        return np.zeros(1)

    @cached_property
    def _observed(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The views, the genes' z-scores, and the allowance that the latter include."""
        found = self._features(self._is_case[None], DOUBLE)
        bias = self.bias() if self.allowed.any() else np.zeros(len(views.VIEWS) + 1)
        bias[:-2] = np.maximum(bias[:-2], 0)  # The last two are signed.
        genes = self._yardstick.uniqueness(found.uniqueness[0]) - bias[-1]
        return self._yardstick.views(found)[0] - bias[:-1], genes, bias[-1]

    @cached_property
    def observed(self) -> np.ndarray:
        same = groups_match(self.pooled.values, self._is_case, self.settings[0].relation)
        return np.array([0.0 if same else views.combined(self._observed[0])])

    @cached_property
    def _gene_scores(self) -> np.ndarray:
        """A gene that leaves makes its partners less predictable too. So the genes that stand out most are set aside,
        a few at a time, and each other gene keeps only the evidence that remains without them."""
        _, scores, bias = self._observed
        scores, kept, scale = scores.copy(), np.ones(len(scores), bool), self._yardstick.uniqueness
        for _ in range(PEELINGS):
            strength = np.abs(scores) * kept
            kept &= strength < max(CLEAR_GENE, 0.8 * strength.max())
            if strength.max() < CLEAR_GENE or kept.sum() < max(2, len(kept) / 2):
                break
            own = self._scorer.scores(self._is_case[None], DOUBLE) * kept[:, None]
            again = scale(features(own, self._is_case[None]).uniqueness[0]) - bias
            scores[kept] = np.clip(again, np.minimum(scores, 0), np.maximum(scores, 0))[kept]
        return scores

    @cached_property
    def fits(self) -> list[Fit]:
        strengths, genes = views.one_sided(self._observed[0]), self._gene_scores
        spread = self._yardstick.uniqueness.spread
        effects = self._observed[1] * np.where(np.isfinite(spread), spread, 0) / np.log(2)
        if self.observed[0] == 0:
            return [Fit(0.0, 0, np.zeros(len(genes)), genes=GeneScores(0 * genes, 0 * genes))]
        by_view, standing_out = dict(zip(views.VIEWS, strengths)), np.abs(genes) >= CLEAR_GENE
        if len(genes) > MOST_GENES_FOR_PAIRS:  # Not looked at, so its z of 0 must not win among weak views.
            del by_view["pair"]
        # A gene that leaves shows in the broader views too, so the view that names it goes first.
        if by_view["genes"] >= max(CLEAR_VIEW, by_view["whole"] - 1) and 0 < standing_out.sum() <= max(
            1, len(genes) // 4
        ):
            view = "genes"
        else:
            view = max(by_view, key=lambda name: by_view[name])
        sign, loading = loading_for(view, self.pooled, self.settings[0].relation, genes)
        scores = GeneScores(genes, effects)
        return [Fit(float(self.observed[0]), sign, loading, view=view, genes=scores)]

    def permuted(self, labels: np.ndarray) -> NullBlock:
        found = self._features(labels, SINGLE if self.pooled.engine.screen else DOUBLE)
        statistics = views.combined(self._yardstick.views(found))
        close = ~(np.abs(statistics - self.observed[0]) > SCREEN_MARGIN)
        if close.any() and self.pooled.engine.screen:
            statistics[close] = views.combined(self._yardstick.views(self._features(labels[close], DOUBLE)))
        # Each gene is compared with the null values of all the module's genes, which gives its p-value the resolution.
        pooled = np.sort(np.abs(self._yardstick.uniqueness(found.uniqueness)), axis=None)
        tallies = len(pooled) - np.searchsorted(pooled, np.abs(self._gene_scores) * (self.observed[0] != 0))
        return NullBlock(statistics[:, None], np.ones((len(labels), 1), bool), tallies)


class Adaptive(Method):
    title = "an adaptive test that combines six views of the difference"
    takes = frozenset({"correlation"})
    names_genes = tests_genes = sees_overall_strength = True

    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return AdaptiveStatistic(self, pooled, settings)

    def explain(self, fit: Fit, called: np.ndarray) -> str | None:
        if fit.view is None or fit.genes is None:
            return None
        if fit.view == "whole":
            return f"the whole module {'weakened' if fit.genes.effects.mean() > 0 else 'tightened'}"
        if fit.view == "genes" and (count := int(called.sum())):
            signs = set(np.sign(fit.genes.effects[called]))
            verb = "changed their ties to" if len(signs) > 1 else "left" if 1 in signs else "joined"
            return f"{NUMBERS[count - 1] if count <= len(NUMBERS) else count} gene{'s' * (count > 1)} {verb} the module"
        return views.VIEWS[fit.view].words

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        pairs = n_genes**2 * (1e-9 + 1.2e-11 * n_samples) * (n_genes <= MOST_GENES_FOR_PAIRS)
        return 3e-5 + pairs + n_samples * n_genes * (1e-8 + 8e-11 * min(n_samples, n_genes))

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 100 * n_samples * n_genes + 64 * min(n_samples, n_genes) ** 2 + 8000 * n_genes

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        return [
            f"The adaptive test used {ESTIMATOR_NAMES[options['correlation']]}. Its views were the squared difference "
            "over all pairs, the largest change of a pair, the change in residual correlation overall and in the most "
            "changed fifth of the genes, and the change in residual variance of a few genes and of all.",
            "Each gene was tested for a change in how well the others explain it, on the same permutations, with "
            "Benjamini and Hochberg's adjustment over all genes tested.",
        ]
