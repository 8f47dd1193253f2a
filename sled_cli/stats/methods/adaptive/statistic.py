"""Takes one module's true labels, and its relabellings, through the steps of the adaptive test."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sled_cli.engine.pair_scan import Scan, no_scan, scan_for
from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import DOUBLE, SINGLE
from sled_cli.stats.correlation import groups_match
from sled_cli.stats.description.ties import Ties, ties_of
from sled_cli.stats.methods.adaptive import genes, views
from sled_cli.stats.methods.adaptive.features import Features, features
from sled_cli.stats.methods.adaptive.finding import view_and_genes
from sled_cli.stats.methods.adaptive.loading import loading_for
from sled_cli.stats.methods.adaptive.yardstick import Yardstick
from sled_cli.stats.methods.batches import batches
from sled_cli.stats.methods.method import Fit, GeneScores, Method, NullBlock, Pooled, Setting, Statistic
from sled_cli.stats.streams import Stream, generator

# The yardstick's relabellings. Their noise can cost power but not validity, since all labellings share the yardstick.
REFERENCE_LABELLINGS = 64
# Each labelling has its own scores, and about this much of them is held at once.
BATCH_BYTES = 1 << 20
# A float32 statistic this close to the observed one is redone in float64.
SCREEN_MARGIN = 2e-3
# Up to this many values, the yardstick and the allowance are made in float64 at little cost.
SMALL_MODULE = 5000


class _Allowances(NamedTuple):
    """What the true labels' z-scores owe to their part in preparing the samples."""

    views: np.ndarray
    genes: float  # one for all


class AdaptiveStatistic(Statistic):
    """One module's adaptive statistic. There is one setting, and so one column."""

    n_references = REFERENCE_LABELLINGS

    def __init__(self, method: Method, pooled: Pooled, settings: tuple[Setting, ...]) -> None:
        super().__init__(method, pooled, settings)
        self._relation = settings[0].relation
        self._true_labels = pooled.design.is_case[None]
        self._reference_dtype = DOUBLE if pooled.values.size <= SMALL_MODULE else SINGLE

    # What is read off the samples. A statistic of other data replaces these.

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self.pooled.values.T, self._relation.estimator)

    @cached_property
    def _scan(self) -> Scan:
        return scan_for(self.pooled.values, self._relation.estimator)

    def _features(self, labels: np.ndarray, dtype: np.dtype) -> Features:
        by_batch = []
        for rows in batches(len(labels), self.pooled.values.size * dtype.itemsize, BATCH_BYTES):
            scores = self._scorer.scores(labels[rows], dtype)
            by_batch.append(features(scores, labels[rows], self._scan))
        return Features(*(np.concatenate(feature) for feature in zip(*by_batch)))

    def _true_features_among(self, kept: np.ndarray) -> Features:
        scores = self._scorer.scores(self._true_labels, DOUBLE)
        scores[:, ~kept] = 0  # A gene without scores predicts no other.
        return features(scores, self._true_labels, no_scan)

    def _groups_match(self) -> bool:
        return groups_match(self.pooled.values, self.pooled.design.is_case, self._relation)

    def _ties(self) -> Ties:
        return ties_of(self.pooled.values, self.pooled.design, self._relation.estimator)

    def _samples_for_loading(self) -> Pooled:
        return self.pooled

    # What all labellings share.

    @cached_property
    def _yardstick(self) -> Yardstick:
        design = self.pooled.design
        rng = generator(self.pooled.engine.seed, Stream.ADAPTIVE_YARDSTICK)
        labels = design.shuffle(rng, self.n_references) == design.case
        return Yardstick(self._features(labels, self._reference_dtype))

    # The true labels.

    @cached_property
    def observed(self) -> np.ndarray:
        """An array of one statistic, with the allowance already taken off. It is 0 if the groups are identical."""
        if self._groups_match():
            return np.zeros(1)
        return np.array([views.combined(self._view_z)])

    @cached_property
    def _true_features(self) -> Features:
        return self._features(self._true_labels, DOUBLE)

    @cached_property
    def _view_z(self) -> np.ndarray:
        return self._yardstick.view_z_scores(self._true_features)[0] - self._allowances.views

    def _gene_z(self, true_features: Features) -> np.ndarray:
        return self._yardstick.gene_z_scores(true_features)[0] - self._allowances.genes

    @cached_property
    def _peeled_gene_z(self) -> np.ndarray:
        """What each gene is tested by."""
        z_scores = genes.peeled(self._gene_z(self._true_features), self._gene_z_among)
        if self.observed[0] == 0:  # Identical groups, in which no gene differs either.
            return 0 * z_scores
        return z_scores

    def _gene_z_among(self, kept: np.ndarray) -> np.ndarray:
        return self._gene_z(self._true_features_among(kept))

    @cached_property
    def fits(self) -> list[Fit]:
        statistic = float(self.observed[0])
        gene_z = self._peeled_gene_z
        ties = self._ties()
        if statistic == 0:
            no_change = GeneScores(z_scores=gene_z, effects=gene_z.copy(), ties=ties)
            return [Fit(0.0, sign=0, loading=np.zeros(len(gene_z)), genes=no_change)]
        view, strengths = view_and_genes(self._view_z, gene_z, ties.reversal_p_values)
        sign, loading = loading_for(view, self._samples_for_loading(), self._relation, strengths)
        return [Fit(statistic, sign, loading, view=view, genes=GeneScores(gene_z, self._gene_effects(), ties))]

    def _gene_effects(self) -> np.ndarray:
        """The log2 ratio of residual variances, less its mean under relabelling and the allowance. It is not peeled."""
        return self._yardstick.uniqueness.deviations(self._gene_z(self._true_features)) / np.log(2)

    # The relabellings.

    def permuted(self, labels: np.ndarray) -> NullBlock:
        """One column of statistics, a row for each row of `labels`, and each gene's tally of exceedances."""
        screens = self.pooled.engine.screen
        null_features = self._features(labels, SINGLE if screens else DOUBLE)
        statistics = self._statistics_of(null_features)
        is_settled = np.abs(statistics - self.observed[0]) > SCREEN_MARGIN  # A NaN is not.
        if screens and not is_settled.all():
            statistics[~is_settled] = self._statistics_of(self._features(labels[~is_settled], DOUBLE))
        tallies = genes.exceedances(self._yardstick.gene_z_scores(null_features), self._peeled_gene_z)
        return NullBlock(statistics[:, None], converged=np.ones((len(labels), 1), bool), tallies=tallies)

    def _statistics_of(self, null_features: Features) -> np.ndarray:
        return views.combined(self._yardstick.view_z_scores(null_features))

    def rehearse(self, labels: np.ndarray, dtype: np.dtype) -> None:
        self._features(labels, dtype)

    # The allowance. It differs by view, so it is taken from the true labels' views before they are combined.

    @cached_property
    def allowance(self) -> np.ndarray:
        """Nothing is left to add to the null."""
        return np.zeros(1)

    @cached_property
    def _allowances(self) -> _Allowances:
        if not self.allowed.any():
            return _Allowances(views=np.zeros(len(views.VIEWS)), genes=0.0)
        bias = self.bias.excess
        view_bias = bias[:-1]
        # Its noise must not strengthen a one-sided view. `whole` and the genes are two-sided, and are only recentred.
        view_allowances = np.maximum(view_bias, 0)
        view_allowances[views.WHOLE] = view_bias[views.WHOLE]
        return _Allowances(views=view_allowances, genes=bias[-1])

    def measure(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Each view's z-score, and last the genes' mean z-score."""
        scorer = Scorer(values.swapaxes(1, 2), self._relation.estimator)
        measured = features(scorer.scores(labels, self._reference_dtype), labels)
        mean_gene_z = self._yardstick.gene_z_scores(measured).mean(axis=1)
        return np.column_stack([self._yardstick.view_z_scores(measured), mean_gene_z])
