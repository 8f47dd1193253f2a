"""Puts features and views on one scale, with means and spreads from relabellings that the test itself does not use."""

import numpy as np

from sled_cli.stats.methods.adaptive.features import Features
from sled_cli.stats.methods.adaptive.views import raw_views

# A spread within this share of the mean, plus this amount, is taken for rounding error.
RELATIVE_ROUNDING = 1e-5
ABSOLUTE_ROUNDING = 1e-9


class Scale:
    """The mean and standard deviation of each column of `reference`, which has a row for each relabelling."""

    def __init__(self, reference: np.ndarray) -> None:
        self._mean = reference.mean(axis=0, dtype=float)
        spread = reference.std(axis=0, dtype=float)
        varies = spread > RELATIVE_ROUNDING * np.abs(self._mean) + ABSOLUTE_ROUNDING
        # What never varies says nothing: its z-score is always 0.
        self._spread = np.where(varies, spread, np.inf)

    def z_scores(self, values: np.ndarray) -> np.ndarray:
        """In the shape of `values`, whose last axis has the reference's columns. A column that never varied gives 0."""
        return (values - self._mean) / self._spread

    def deviations(self, z_scores: np.ndarray) -> np.ndarray:
        """From z-scores back to distances from the mean."""
        return z_scores * np.where(np.isfinite(self._spread), self._spread, 0)

    def left_out_z_scores(self, reference: np.ndarray) -> np.ndarray:
        """Each reference row against the others alone, so that it is as extreme as a new one would be.

        Among n rows, leaving one out turns its z into z sqrt(n / (n - 1 - z^2)). The divisor is 0 if the others are
        all equal, so it is held at 1 or more.
        """
        n_rows = len(reference)
        z_scores = self.z_scores(reference)
        return z_scores * np.sqrt(n_rows / np.maximum(n_rows - 1 - z_scores**2, 1))


class Yardstick:
    """Two scales in turn: each gene's features become z-scores, and then so do the views that are made of them."""

    def __init__(self, reference: Features) -> None:
        self.rewiring = Scale(reference.rewiring)
        self.uniqueness = Scale(reference.uniqueness)
        rewiring_z = self.rewiring.left_out_z_scores(reference.rewiring)
        uniqueness_z = self.uniqueness.left_out_z_scores(reference.uniqueness)
        self._views = Scale(raw_views(reference, rewiring_z, uniqueness_z))

    def view_z_scores(self, features: Features) -> np.ndarray:
        """By labelling and view."""
        rewiring_z = self.rewiring.z_scores(features.rewiring)
        uniqueness_z = self.uniqueness.z_scores(features.uniqueness)
        return self._views.z_scores(raw_views(features, rewiring_z, uniqueness_z))

    def gene_z_scores(self, features: Features) -> np.ndarray:
        """By labelling and gene. Above 0, the other genes explain the gene less well in the cases."""
        return self.uniqueness.z_scores(features.uniqueness)
