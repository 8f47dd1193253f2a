"""The adaptive test's features, from donors' matrices.

They are those of methods/adaptive/features.py to first order in D, about the pooled matrix. So each donor's part in
them is found once, a labelling only weights the donors, and every feature can be divided by its standard error.
"""

from typing import NamedTuple

import numpy as np

from sled_cli.engine.pairs import SLACK
from sled_cli.stats.cells.donors import Donors, mean_squares
from sled_cli.stats.methods.adaptive.features import RIDGE, Features
from sled_cli.stats.methods.batches import batches

# Each labelling has its own matrices, and about this much of them is held at once.
BATCH_BYTES = 8 << 20


class _Parts(NamedTuple):
    """What each donor's deviation from the model does to the residuals."""

    uniqueness: np.ndarray  # by donor and gene: the relative change in residual variance
    links: np.ndarray  # by donor, gene and gene: the change in residual correlation


class DonorFeatures:
    """With a mask `kept`, the other genes are taken to have no correlations, and so predict none."""

    def __init__(self, donors: Donors, kept: np.ndarray | None = None) -> None:
        self._donors = donors
        self._parts = _residual_parts(donors, np.ones(donors.n_genes, bool) if kept is None else kept)
        self._link_squares = np.einsum("dij,dij->di", self._parts.links, self._parts.links)
        self._uniqueness_squares = np.square(self._parts.uniqueness).mean(axis=1)

    def under(self, labels: np.ndarray) -> Features:
        """`labels` is by labelling and donor, and True for a case."""
        coefficients = self._donors.coefficients(labels)
        by_batch = [self._of_batch(coefficients[rows]) for rows in batches_of(self._donors, len(labels))]
        return Features(*(np.concatenate(feature) for feature in zip(*by_batch)))

    def _of_batch(self, coefficients: np.ndarray) -> Features:
        donors = self._donors
        differences = donors.differences(coefficients)
        errors = donors.errors(coefficients)
        links = np.tensordot(coefficients, self._parts.links, axes=1)
        uniqueness = coefficients @ self._parts.uniqueness
        return Features(
            distance=mean_squares(differences) / errors**2,
            pair=pair_changes(donors, differences).max(axis=(1, 2)) / errors,
            rewiring=np.einsum("kij,kij->ki", links, links) / donors.variances(coefficients, self._link_squares),
            uniqueness=uniqueness / self.uniqueness_errors(coefficients)[:, None],
        )

    def uniqueness_errors(self, coefficients: np.ndarray) -> np.ndarray:
        """By labelling, what the log ratios of residual variances were divided by."""
        return np.sqrt(self._donors.variances(coefficients, self._uniqueness_squares))


def batches_of(donors: Donors, n_labellings: int) -> list[slice]:
    return batches(n_labellings, donors.pooled.nbytes, BATCH_BYTES)


def pair_changes(donors: Donors, differences: np.ndarray) -> np.ndarray:
    """The size of each pair's change in Fisher's z."""
    return np.abs(differences) / (1 + SLACK - np.square(donors.pooled))


def _residual_parts(donors: Donors, kept: np.ndarray) -> _Parts:
    identity = np.eye(donors.n_genes)
    pooled = np.where(np.outer(kept, kept), donors.pooled, identity)
    precision = np.linalg.inv(pooled + RIDGE * identity)
    variances = np.diag(precision @ pooled @ precision)
    # Its rows turn the genes into their residuals, each of variance 1.
    to_residuals = precision / np.sqrt(variances)[:, None]
    residual_r = to_residuals @ pooled @ to_residuals.T

    of_kept = to_residuals * kept
    links = of_kept @ donors.deviations @ of_kept.T
    uniqueness = np.einsum("dii->di", links).copy()
    # A correlation falls as its two variances rise.
    for of_donor, variance_changes in zip(links, uniqueness):
        of_donor -= residual_r * np.add.outer(variance_changes, variance_changes) / 2
    return _Parts(uniqueness, links)
