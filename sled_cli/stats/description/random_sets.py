"""A quick test of many small gene sets. It needs no compiled kernel, so that a dry run can make it."""

import numpy as np

from sled_cli.stats.inference.group_differences import Split, standard_scores

# Added to the diagonal of a set's pooled correlations, so that they can be inverted with few samples.
RIDGE = 0.2
TINY_VARIANCE = 1e-6


def changes_of_sets(scores: np.ndarray, sets: list[np.ndarray], split: Split) -> tuple[np.ndarray, np.ndarray]:
    """Two z-scores, each by labelling and set. `scores` is samples by genes, standardised within the groups.

    The first is of the squared change in r over all pairs. The second is of how much worse the pooled correlations fit
    the cases than the controls, which is what noise changes most.
    """
    of_cases, of_controls = (weights.astype(np.float32) for weights in split.weights())
    scores = scores[split.samples].astype(np.float32)
    squared_changes = []
    misfits = []
    for genes in sets:
        values = scores[:, genes]
        pairs = np.triu_indices(len(genes), 1)
        products = values[:, pairs[0]] * values[:, pairs[1]]
        change = _correlations(of_cases, values, products, pairs) - _correlations(of_controls, values, products, pairs)
        precision = np.linalg.inv(values.T @ values / len(values) + RIDGE * np.eye(len(genes)))
        squared_changes.append((change**2).sum(axis=1))
        misfits.append(change @ precision[pairs])
    return standard_scores(np.array(squared_changes, float).T), standard_scores(np.array(misfits, float).T)


def _correlations(
    weights: np.ndarray, values: np.ndarray, products: np.ndarray, pairs: tuple[np.ndarray, ...]
) -> np.ndarray:
    """By labelling and pair, in the group whose mean the weights give."""
    first, second = pairs
    means = weights @ values
    spreads = np.sqrt((weights @ values**2 - means**2).clip(TINY_VARIANCE))
    covariances = weights @ products - means[:, first] * means[:, second]
    return covariances / (spreads[:, first] * spreads[:, second])
