"""The ways in which the adaptive test looks at a labelling, and how they add up to one statistic."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from sled_cli.stats.methods.adaptive.features import Features


class View(NamedTuple):
    weight: float
    words: str


# docs/power.md says on which data the weights were chosen.
VIEWS = {
    "many": View(2, "many correlations changed"),
    "pair": View(1, "one pair of genes changed"),
    "pattern": View(4, "the pattern of links within the module changed"),
    "part": View(0.5, "a part of the module was rewired"),
    "genes": View(1.5, "a few genes changed their ties to the module"),
    "whole": View(1, "the whole module changed in strength"),
}
WEIGHTS = np.array([view.weight for view in VIEWS.values()])
PART, FEW_GENES = 5, 4


class Yardstick:
    """Puts features on one scale, with means and spreads from relabellings that the test itself does not use."""

    def __init__(self, reference: Features) -> None:
        self.rewiring, self.uniqueness = _Scale(reference.rewiring), _Scale(reference.uniqueness)
        unseen = self.rewiring.left_out(reference.rewiring), self.uniqueness.left_out(reference.uniqueness)
        self._views = _Scale(_raw_views(reference, *unseen))

    def views(self, features: Features) -> np.ndarray:
        """A z-score for each labelling and view. That of `whole` is signed: above 0 if the cases are looser."""
        return self._views(_raw_views(features, self.rewiring(features.rewiring), self.uniqueness(features.uniqueness)))


def _raw_views(features: Features, rewiring: np.ndarray, uniqueness: np.ndarray) -> np.ndarray:
    """`rewiring` and `uniqueness` are z-scores."""
    n_genes = rewiring.shape[1]
    return np.column_stack([
        np.log(np.maximum(features.distance, 1e-12)),
        features.pair,
        np.log(np.maximum(features.rewiring.sum(axis=1), 1e-12)),
        np.sort(rewiring)[:, -max(2, n_genes // PART) :].sum(axis=1),
        np.log(np.sort(uniqueness**2)[:, -min(FEW_GENES, max(1, n_genes // 3)) :].sum(axis=1) + 1e-12),
        uniqueness.mean(axis=1),
    ])  # fmt: skip


def one_sided(views: np.ndarray) -> np.ndarray:
    """With `whole` as the z-score of its magnitude, so that larger is stronger in every view."""
    folded = (np.abs(views[..., -1:]) - (2 / np.pi) ** 0.5) / (1 - 2 / np.pi) ** 0.5
    return np.concatenate([views[..., :-1], folded], axis=-1)


def combined(views: np.ndarray) -> np.ndarray:
    """The log of the weighted mean of exp(z): close to the largest z, with credit for several moderate ones."""
    return logsumexp(one_sided(views), axis=-1, b=WEIGHTS / WEIGHTS.sum())


class _Scale:
    def __init__(self, reference: np.ndarray) -> None:
        self.mean, spread = reference.mean(axis=0, dtype=float), reference.std(axis=0, dtype=float)
        self.spread = np.where(
            spread > 1e-5 * np.abs(self.mean) + 1e-9, spread, np.inf
        )  # What never varies says nothing.

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (values - self.mean) / self.spread

    def left_out(self, reference: np.ndarray) -> np.ndarray:
        """Each reference row against the others alone, so that it is as extreme as a new one would be."""
        scores, count = self(reference), len(reference)
        return scores * np.sqrt(count / np.maximum(count - 1 - scores**2, 1))
