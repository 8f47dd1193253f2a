"""A quick test of many small gene sets. It needs no compiled kernel, so that a dry run can make it."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from sled_cli.stats.inference.group_differences import Split, standard_scores
from sled_cli.stats.preparation.factors import with_unit_variance

# Added to the diagonal of a set's pooled correlations, so that they can be inverted with few samples.
RIDGE = 0.5
TINY_VARIANCE = 1e-6


class SetChanges(NamedTuple):
    """Each is a z-score by labelling and set."""

    overall: np.ndarray  # of the squared change in r, over all pairs
    misfit: np.ndarray  # of how much worse the pooled correlations fit the cases, which is what noise changes most
    residual: np.ndarray  # as `overall`, in what each gene does not share with the others


def changes_of_sets(
    aligned: np.ndarray, centred: np.ndarray, fitted: np.ndarray, sets: list[np.ndarray], split: Split
) -> SetChanges:
    """`aligned` and `centred` are samples by genes: the groups are standardised apart in one, and only centred in the
    other. `fitted` is samples by the terms that were regressed out of both, the groups' means included."""
    expected = _expected_squares(fitted[split.samples], split.is_case)
    weights = [of_group.astype(np.float32) for of_group in split.weights()]
    statistics = []
    for genes in sets:
        chosen = np.ix_(split.samples, genes)
        values = aligned[chosen]
        change = _change(values, weights)
        misfit = change @ _precision(values)[np.triu_indices(len(genes), 1)]
        in_residuals = [_residual_change(matrix, weights) / expected for matrix in (values, centred[chosen])]
        statistics.append([np.square(change).sum(axis=1) / expected, misfit, *in_residuals])
    overall, misfit, of_aligned, of_centred = map(standard_scores, np.transpose(statistics, (1, 2, 0)))
    # Residuals show a change that is not there if the groups were scaled apart, or if their scales truly differ.
    return SetChanges(overall, misfit, residual=np.minimum(of_aligned, of_centred))


def _expected_squares(fitted: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    """By labelling, the variance of the change in r of two unrelated genes.

    A term that lies within one true group costs that group a whole degree of freedom, and a relabelled one much less.
    So without this the true groups would seem to differ in every set.
    """
    basis = linalg.orth(fitted)
    cases, controls = (_centred_products(basis, mask) for mask in (is_case, ~is_case))
    variance = np.zeros(len(is_case))
    degrees = []
    for mask, products in ((is_case, cases), (~is_case, controls)):
        n_free = mask.sum(axis=1) - 1
        lost = np.trace(products, axis1=1, axis2=2)
        degrees.append((n_free - lost).clip(1))
        variance += (n_free - 2 * lost + np.square(products).sum(axis=(1, 2))) / degrees[-1] ** 2
    covariance = (cases * controls).sum(axis=(1, 2)) / (degrees[0] * degrees[1])
    return (variance - 2 * covariance).clip(TINY_VARIANCE)


def _centred_products(basis: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """By labelling, the terms' sums of squares and products about their means in one group."""
    centred = (basis[mask] - basis[mask].sum(axis=0) / max(mask.sum(), 1) for mask in masks)
    return np.array([terms.T @ terms for terms in centred])


def _precision(values: np.ndarray) -> np.ndarray:
    return np.linalg.inv(values.T @ values / len(values) + RIDGE * np.eye(values.shape[1]))


def _residual_change(values: np.ndarray, weights: list[np.ndarray]) -> np.ndarray:
    residuals = with_unit_variance(values @ _precision(values))
    return np.square(_change(residuals, weights)).sum(axis=1)


def _change(values: np.ndarray, weights: list[np.ndarray]) -> np.ndarray:
    """In r, by labelling and pair. `weights` give the cases' mean, and the controls'."""
    values = values.astype(np.float32)
    first, second = np.triu_indices(values.shape[1], 1)
    products = values[:, first] * values[:, second]
    correlations = []
    for of_group in weights:
        means = of_group @ values
        spreads = np.sqrt((of_group @ values**2 - means**2).clip(TINY_VARIANCE))
        covariances = of_group @ products - means[:, first] * means[:, second]
        correlations.append(covariances / (spreads[:, first] * spreads[:, second]))
    return correlations[0] - correlations[1]
