"""A quick test of many small gene sets. It needs no compiled kernel, so that a dry run can make it."""

from typing import NamedTuple

import numpy as np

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


def changes_of_sets(aligned: np.ndarray, centred: np.ndarray, sets: list[np.ndarray], split: Split) -> SetChanges:
    """Both matrices are samples by genes. The groups are standardised apart in one, and only centred in the other."""
    weights = [of_group.astype(np.float32) for of_group in split.weights()]
    statistics = []
    for genes in sets:
        chosen = np.ix_(split.samples, genes)
        values = aligned[chosen]
        change = _change(values, weights)
        misfit = change @ _precision(values)[np.triu_indices(len(genes), 1)]
        in_residuals = [_residual_change(matrix, weights) for matrix in (values, centred[chosen])]
        statistics.append([np.square(change).sum(axis=1), misfit, *in_residuals])
    overall, misfit, of_aligned, of_centred = map(standard_scores, np.transpose(statistics, (1, 2, 0)))
    # Residuals show a change that is not there if the groups were scaled apart, or if their scales truly differ.
    return SetChanges(overall, misfit, residual=np.minimum(of_aligned, of_centred))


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
