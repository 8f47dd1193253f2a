"""The measures of description/shape/, from donors' matrices. The evidence and the rule are the same as for samples."""

import numpy as np

from sled_cli.stats.cells.donors import Donors
from sled_cli.stats.cells.features import DonorFeatures
from sled_cli.stats.cells.ties import ties_in, ties_of_donors, without_diagonal
from sled_cli.stats.description.shape.evidence import N_RELABELLINGS, Evidence, evidence_from
from sled_cli.stats.description.shape.measures import TINY, Measures, searched_genes
from sled_cli.stats.description.ties import fisher_z
from sled_cli.stats.streams import Stream, generator

FITTING_ROUNDS = 4


def evidence_of_donors(donors: Donors, seed: int) -> Evidence:
    design = donors.design
    relabellings = design.shuffle(generator(seed, Stream.SHAPES), N_RELABELLINGS) == design.case
    measurer = _Measurer(donors)
    measured = [measurer.measure(is_case) for is_case in (design.is_case, *relabellings)]
    measures = Measures(*map(np.array, zip(*measured)))
    return evidence_from(measures, ties_of_donors(donors), variance_of_change=donors.noise() + TINY)


class _Measurer:
    def __init__(self, donors: Donors) -> None:
        self._donors = donors
        self._features = DonorFeatures(donors)
        self._pooled = without_diagonal(donors.pooled)
        squares = np.square(self._pooled)
        self._to_factors = np.linalg.pinv(squares + np.diag(squares.sum(axis=1)), hermitian=True)

    def measure(self, is_case: np.ndarray) -> Measures:
        donors = self._donors
        of_labelling = self._features.under(is_case[None])
        cases, controls = donors.group_matrices(is_case)
        case_share = float(np.average(is_case, weights=donors.weights))
        unexplained = self._beyond_ties(without_diagonal(cases - controls), case_share)
        link_changes = unexplained / donors.errors(donors.coefficients(is_case[None]))
        rewiring = np.square(link_changes).sum(axis=1)
        searched = searched_genes(rewiring)
        ties = [ties_in(matrix, weighted_in=donors.pooled) for matrix in (cases, controls)]
        return Measures(
            distance=of_labelling.distance[0],
            rewiring=rewiring,
            uniqueness=of_labelling.uniqueness[0],
            proportion=np.array(_proportion(cases, controls)),
            ties=fisher_z(np.array(ties)),
            searched=searched,
            link_changes=link_changes[np.ix_(searched, searched)],
        )

    def _beyond_ties(self, difference: np.ndarray, case_share: float) -> np.ndarray:
        """Less the best fit of (a_i + a_j) r_ij, which is what genes do that loosen or tighten all their links.

        Among samples, residual correlations are free of that. Cells' are too weak for it, so that a hub which left
        would look like a part made of it and its partners.
        """
        factors = np.zeros(len(difference))
        unexplained = difference
        for _ in range(FITTING_ROUNDS):
            factors += self._to_factors @ (unexplained * self._pooled).sum(axis=1)
            # A link can fall to 0 in either group but no further, even if both its genes leave.
            of_links = np.add.outer(factors, factors).clip(-1 / (1 - case_share), 1 / case_share)
            unexplained = difference - of_links * self._pooled
        return unexplained


def _proportion(cases: np.ndarray, controls: np.ndarray) -> float:
    """The squared cosine of R1 - R2 with R1 + R2, off the diagonal."""
    difference = cases - controls
    total = without_diagonal(cases + controls)
    lengths = np.square(difference).sum() * np.square(total).sum()
    return float(np.sum(difference * total) ** 2 / max(lengths, TINY))
