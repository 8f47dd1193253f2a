"""What is measured of one labelling, before it is compared with others."""

from typing import NamedTuple

import numpy as np

from sled_cli.engine.pair_scan import no_scan
from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import SINGLE
from sled_cli.stats.correlation import correlation_matrix, inner_product, paired_correlations, unit_scores
from sled_cli.stats.description.ties import fisher_z, partner_sums
from sled_cli.stats.methods.adaptive.features import features, ridge_for

# Blocks are sought among so many genes: in a larger module, those that each labelling rewires most.
MOST_BLOCK_GENES = 200
TINY = 1e-12


class Measures(NamedTuple):
    """The first three are the adaptive test's features."""

    distance: np.ndarray
    rewiring: np.ndarray
    uniqueness: np.ndarray
    proportion: np.ndarray  # the share of the distance that is in proportion to r
    ties: np.ndarray  # by group and gene, as Fisher's z, with weights from all the samples
    searched: np.ndarray  # the genes among which blocks are sought
    link_changes: np.ndarray  # among those, the change in residual correlation, as Fisher's z


class Measurer:
    """For one matrix of samples by genes, under any labelling."""

    def __init__(self, values: np.ndarray, estimator: str) -> None:
        self._scorer = Scorer(values.T, estimator)
        self._scores = unit_scores(values, estimator)
        self._sums = partner_sums(self._scores, weighted_in=self._scores)
        self._residuals = _residuals(self._scores)

    def measure(self, is_case: np.ndarray) -> Measures:
        of_labelling = features(self._scorer.scores(is_case[None], SINGLE), is_case[None], no_scan)
        rewiring = of_labelling.rewiring[0]
        searched = searched_genes(rewiring)
        ties = [paired_correlations(self._scores[group], self._sums[group]) for group in (is_case, ~is_case)]
        return Measures(
            distance=of_labelling.distance[0],
            rewiring=rewiring,
            uniqueness=of_labelling.uniqueness[0],
            proportion=np.array(_proportion(self._scores, is_case)),
            ties=fisher_z(np.array(ties)),
            searched=searched,
            link_changes=_changes_in_links(self._residuals[:, searched], is_case),
        )


def searched_genes(rewiring: np.ndarray) -> np.ndarray:
    return np.sort(np.argsort(-rewiring, kind="stable")[:MOST_BLOCK_GENES])


def _residuals(scores: np.ndarray) -> np.ndarray:
    """What the other genes leave unexplained of each, as in the adaptive test, but from all the samples at once."""
    n_samples, n_genes = scores.shape
    ridge = ridge_for(n_samples, n_genes)
    if n_genes <= n_samples:
        return scores @ np.linalg.inv(scores.T @ scores + ridge * np.eye(n_genes))
    return np.linalg.solve(scores @ scores.T + ridge * np.eye(n_samples), scores)


def _changes_in_links(residuals: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    in_cases = correlation_matrix(residuals[is_case], "pearson")
    in_controls = correlation_matrix(residuals[~is_case], "pearson")
    changes = fisher_z(in_cases) - fisher_z(in_controls)
    np.fill_diagonal(changes, 0)
    return changes


def _proportion(scores: np.ndarray, is_case: np.ndarray) -> float:
    """The squared cosine of R1 - R2 with R1 + R2, off the diagonal."""
    cases = unit_scores(scores[is_case], "pearson")
    controls = unit_scores(scores[~is_case], "pearson")
    n_genes = scores.shape[1]
    of_cases = inner_product(cases, cases) - n_genes
    of_controls = inner_product(controls, controls) - n_genes
    shared = inner_product(cases, controls) - n_genes
    lengths = (of_cases + of_controls) ** 2 - 4 * shared**2
    return min((of_cases - of_controls) ** 2 / max(lengths, TINY), 1)
