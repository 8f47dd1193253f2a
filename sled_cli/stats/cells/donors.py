"""Compares the donors' correlation matrices under any labelling, by weighted regression.

The difference D between the groups is the coefficient of the label, in a model that also holds the covariates and a
mean for each set of donors that trade labels. Without either, it is the difference of the groups' weighted means.
Nothing is prepared with the true labels, so all labellings are treated alike and the null needs no allowance.
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from sled_cli.stats.cells.reduction import SINGULAR
from sled_cli.stats.design import Design

# With less of its weight unexplained than this share, a label or a donor is fitted exactly, and says nothing.
FITTED_EXACTLY = 1e-9
# Keeps 0 / 0 out where all donors have the same matrix.
LEAST_VARIANCE = 1e-24


class Donors:
    """`matrices` is by donor, gene and gene. `labels` are by labelling and donor, and True for a case."""

    def __init__(self, matrices: np.ndarray, freedom: np.ndarray, design: Design) -> None:
        self.matrices = matrices
        self.design = design
        self.weights = 1 / (1 / freedom + _variance_between(matrices, freedom))
        self.pooled = np.average(matrices, axis=0, weights=self.weights)
        self._roots = np.sqrt(self.weights)
        self._basis = linalg.orth(self._roots[:, None] * _other_terms(design), SINGULAR)
        self._shares_left = (1 - np.square(self._basis).sum(axis=1)).clip(FITTED_EXACTLY)

    @property
    def n_genes(self) -> int:
        return len(self.pooled)

    @cached_property
    def deviations(self) -> np.ndarray:
        """Each donor's matrix, less what the model gives it without the label."""
        centred = (self.matrices - self.pooled).reshape(len(self.weights), -1)
        return self._unexplained(centred).reshape(self.matrices.shape)

    def _unexplained(self, by_donor: np.ndarray) -> np.ndarray:
        roots = self._roots[:, None]
        return by_donor - (self._basis / roots) @ ((self._basis * roots).T @ by_donor)

    def coefficients(self, labels: np.ndarray) -> np.ndarray:
        """By labelling and donor. D is the sum of the donors' matrices, each times its coefficient."""
        unexplained = self._unexplained(labels.T.astype(float)).T
        information = np.square(unexplained) @ self.weights
        is_known = information > FITTED_EXACTLY * self.weights.sum()
        return unexplained * self.weights / np.where(is_known, information, np.inf)[:, None]

    def differences(self, coefficients: np.ndarray) -> np.ndarray:
        """D, by labelling, gene and gene."""
        return np.tensordot(coefficients, self.deviations, axes=1)

    def variances(self, coefficients: np.ndarray, squares: np.ndarray) -> np.ndarray:
        """By labelling, the variance of a difference, from each donor's `squares` about the model.

        The donors' own scatter serves in place of their weights, so a group with noisier donors is not taken for a
        group that changed. `squares` is by donor, and may have a further axis.
        """
        return (np.square(coefficients) / self._shares_left) @ squares + LEAST_VARIANCE

    def errors(self, coefficients: np.ndarray) -> np.ndarray:
        """By labelling, the standard error of a typical pair's change."""
        return np.sqrt(self.variances(coefficients, self._mean_squares))

    @cached_property
    def _mean_squares(self) -> np.ndarray:
        return mean_squares(self.deviations)

    def group_matrices(self, is_case: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cases' and the controls', under one labelling."""
        (difference,) = self.differences(self.coefficients(is_case[None]))
        case_share = np.average(is_case, weights=self.weights)
        return self.pooled + (1 - case_share) * difference, self.pooled - case_share * difference

    @cached_property
    def true_matrices(self) -> tuple[np.ndarray, np.ndarray]:
        return self.group_matrices(self.design.is_case)

    @cached_property
    def true_groups(self) -> list["DonorGroup"]:
        """The cases, and the controls."""
        is_case = self.design.is_case
        return [
            DonorGroup(self.matrices[members], self.weights[members], matrix)
            for members, matrix in zip((is_case, ~is_case), self.true_matrices)
        ]

    def noise(self) -> float:
        """The variance of a pair's change under the true labels, as a mean over the pairs."""
        is_case = self.design.is_case
        coefficients = self.coefficients(is_case[None])
        label = self._unexplained(is_case[:, None].astype(float))[:, 0]
        residuals = self.deviations - label[:, None, None] * self.differences(coefficients)
        shares_left = (self._shares_left - coefficients[0] * label).clip(FITTED_EXACTLY)
        return float(np.square(coefficients[0]) @ (mean_squares(residuals) / shares_left))


class DonorGroup:
    """One group's donors, shifted together so that their weighted mean is the group's adjusted `matrix`."""

    def __init__(self, matrices: np.ndarray, weights: np.ndarray, matrix: np.ndarray) -> None:
        self.matrix = matrix
        self.shares = weights / weights.sum()
        self.matrices = matrices + (matrix - np.tensordot(self.shares, matrices, axes=1))

    def variance_of_mean(self, squares: np.ndarray) -> np.ndarray:
        """From each donor's squared distance from the mean. `squares` is by donor, and may have a further axis."""
        return np.square(self.shares) @ squares / (1 - np.square(self.shares).sum())


def mean_squares(deviations: np.ndarray) -> np.ndarray:
    """For each matrix, the mean over its pairs. The diagonals are 0."""
    n_genes = deviations.shape[1]
    return np.einsum("dij,dij->d", deviations, deviations) / (n_genes * (n_genes - 1))


def _variance_between(matrices: np.ndarray, freedom: np.ndarray) -> float:
    """Of r, beyond sampling: DerSimonian and Laird's estimate, over all the pairs at once."""
    scatter = freedom @ mean_squares(matrices - np.average(matrices, axis=0, weights=freedom))
    by_sampling = len(freedom) - 1
    return max(scatter - by_sampling, 0) / (freedom.sum() - np.square(freedom).sum() / freedom.sum())


def _other_terms(design: Design) -> np.ndarray:
    """Donors by terms."""
    in_sets = design.set_of_sample[:, None] == np.arange(len(design.exchange_sets))
    if design.covariates is None:
        return in_sets.astype(float)
    return np.hstack([in_sets, design.covariates])


def stand_in_samples(matrix: np.ndarray) -> np.ndarray:
    """Rows with a mean of 0 whose columns have these correlations, for the steps that take samples.

    A matrix that was adjusted for covariates can have eigenvalues a little below 0, which count as 0.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    root = (eigenvectors * np.sqrt(eigenvalues.clip(0))) @ eigenvectors.T
    return np.vstack([root, -root]) * np.sqrt(len(matrix))
