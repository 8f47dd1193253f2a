"""The adaptive test of donors. Only its features differ from those of samples."""

from functools import cached_property

import numpy as np

from sled_cli.stats.cells.features import DonorFeatures
from sled_cli.stats.cells.ties import ties_of_donors
from sled_cli.stats.description.ties import Ties
from sled_cli.stats.methods.adaptive.features import Features
from sled_cli.stats.methods.adaptive.method import Adaptive
from sled_cli.stats.methods.adaptive.statistic import AdaptiveStatistic
from sled_cli.stats.methods.method import NullBlock, Pooled, Setting, Statistic
from sled_cli.stats.methods.of_donors.pooled import OfDonors, PooledDonors


class DonorAdaptive(OfDonors, Adaptive):
    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        return DonorAdaptiveStatistic(self, pooled, settings)


class DonorAdaptiveStatistic(AdaptiveStatistic):
    """All is in float64, since it costs little."""

    pooled: PooledDonors
    # Among n donors no gene's z-score can pass the root of n, so the yardstick's noise could hide the clearest change.
    n_references = 256

    @cached_property
    def _donor_features(self) -> DonorFeatures:
        return DonorFeatures(self.pooled.donors)

    def _features(self, labels: np.ndarray, dtype: np.dtype) -> Features:
        return self._donor_features.under(labels)

    def _true_features_among(self, kept: np.ndarray) -> Features:
        features = DonorFeatures(self.pooled.donors, kept)
        among_kept = features.under(self._true_labels)
        # On the scale of the whole module, which the yardstick was made for.
        rescaling = self._true_error(features) / self._true_error(self._donor_features)
        return among_kept._replace(uniqueness=among_kept.uniqueness * rescaling)

    def permuted(self, labels: np.ndarray) -> NullBlock:
        block = super().permuted(labels)
        self.tie_true_groups(block, labels)  # The yardstick's noise would otherwise tell them from their swap.
        return block

    def _gene_effects(self) -> np.ndarray:
        return super()._gene_effects() * self._true_error(self._donor_features)

    def _true_error(self, features: DonorFeatures) -> float:
        return float(features.uniqueness_errors(self.pooled.donors.coefficients(self._true_labels))[0])

    def _groups_match(self) -> bool:
        return self.pooled.groups_match

    def _ties(self) -> Ties:
        return ties_of_donors(self.pooled.donors)

    def _samples_for_loading(self) -> Pooled:
        return self.pooled.as_samples()
