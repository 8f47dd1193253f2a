"""The measures of description/shape/, from donors' matrices. The evidence and the rule are the same as for samples."""

import numpy as np

from sled_cli.stats.cells.donors import Donors
from sled_cli.stats.cells.features import DonorFeatures
from sled_cli.stats.cells.ties import ties_in, ties_of_donors, without_diagonal
from sled_cli.stats.description.shape.evidence import N_RELABELLINGS, Evidence, evidence_from
from sled_cli.stats.description.shape.measures import TINY, Measures, searched_genes
from sled_cli.stats.description.ties import fisher_z
from sled_cli.stats.streams import Stream, generator


def evidence_of_donors(donors: Donors, seed: int) -> Evidence:
    design = donors.design
    relabellings = design.shuffle(generator(seed, Stream.SHAPES), N_RELABELLINGS) == design.case
    features = DonorFeatures(donors)
    measured = [_measure(donors, features, is_case) for is_case in (design.is_case, *relabellings)]
    measures = Measures(*map(np.array, zip(*measured)))
    return evidence_from(measures, ties_of_donors(donors), variance_of_change=donors.noise() + TINY)


def _measure(donors: Donors, features: DonorFeatures, is_case: np.ndarray) -> Measures:
    of_labelling = features.under(is_case[None])
    coefficients = donors.coefficients(is_case[None])
    (link_changes,) = features.link_changes(coefficients) / donors.errors(coefficients)
    searched = searched_genes(of_labelling.rewiring[0])
    cases, controls = donors.group_matrices(is_case)
    ties = [ties_in(matrix, weighted_in=donors.pooled) for matrix in (cases, controls)]
    return Measures(
        distance=of_labelling.distance[0],
        rewiring=of_labelling.rewiring[0],
        uniqueness=of_labelling.uniqueness[0],
        proportion=np.array(_proportion(cases, controls)),
        ties=fisher_z(np.array(ties)),
        searched=searched,
        link_changes=without_diagonal(link_changes[np.ix_(searched, searched)]),
    )


def _proportion(cases: np.ndarray, controls: np.ndarray) -> float:
    """The squared cosine of R1 - R2 with R1 + R2, off the diagonal."""
    difference = cases - controls
    total = without_diagonal(cases + controls)
    lengths = np.square(difference).sum() * np.square(total).sum()
    return float(np.sum(difference * total) ** 2 / max(lengths, TINY))
