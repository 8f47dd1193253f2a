"""Each gene as scores within a labelling's two groups, such that a group's cross products are its relation."""

import numpy as np

from sled_cli.engine.layout import aligned, padded_length
from sled_cli.engine.moment_scores import moment_scores
from sled_cli.engine.robust_scores import biweight_scores, rank_scores, tie_bounds


class Scorer:
    """`by_gene` is genes by samples: one matrix for all labellings, or a stack with one for each.

    The estimator is pearson, spearman, bicor or covariance. Each gene is sorted once, here; a group's ranks and
    median then come from one walk along that order.
    """

    def __init__(self, by_gene: np.ndarray, estimator: str) -> None:
        self._estimator = estimator
        self._values = np.ascontiguousarray(by_gene, float).reshape(-1, *by_gene.shape[-2:])
        if estimator in ("spearman", "bicor"):
            self._order = np.argsort(self._values).astype(np.uint32)
        if estimator == "spearman":
            self._bounds = tie_bounds(self._values, self._order)

    def scores(self, labels: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """By labelling, gene and sample, with zeros after the samples up to whole lanes.

        `labels` is by labelling and sample, and true for a case. A gene that is constant in a group is zero there.
        """
        n_genes, n_samples = self._values.shape[1:]
        result = aligned((len(labels), n_genes, padded_length(n_samples)), dtype)
        result[..., n_samples:] = 0
        masks = np.ascontiguousarray(labels, float)
        if self._estimator == "spearman":
            rank_scores(self._order, self._bounds, masks, result)
        elif self._estimator == "bicor":
            biweight_scores(self._values, self._order, masks, result)
        else:
            unit_length = self._estimator != "covariance"
            moment_scores(self._values, masks, unit_length, result)
        return result
