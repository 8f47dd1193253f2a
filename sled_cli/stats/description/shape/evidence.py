"""What speaks for each shape of change.

*Evidence* is on the scale of a squared z-score, less what the search for the best genes gives by chance. So that of
one shape can be set against another's. Arrays that go by labelling have the true labels first.
"""

from typing import NamedTuple

import numpy as np

from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import SINGLE
from sled_cli.stats.correlation import correlation_matrix, unit_scores
from sled_cli.stats.description.shape.blocks import block_sizes, strongest_blocks
from sled_cli.stats.description.ties import Ties, fisher_z, ties_of
from sled_cli.stats.design import Design
from sled_cli.stats.methods.adaptive.features import Features, features_of, ridge_for
from sled_cli.stats.methods.adaptive.yardstick import Scale
from sled_cli.stats.streams import Stream, generator

N_RELABELLINGS = 48
# Blocks are sought among so many genes: in a larger module, those that each labelling rewires most.
MOST_BLOCK_GENES = 200
# A mean over the genes leaves out this share at each end, so that a few cannot move it.
TRIMMED = 0.2
# Ties that differ by less than this show no trend, and a line through them would be noise.
NARROW_GAP = 0.2
TINY = 1e-12


class Whole(NamedTuple):
    """Of a change in the module's strength."""

    z_score: float  # above 0 if the genes explain each other less well in the cases
    agreement: float  # the share of genes that move that way
    proportion: float  # the share of the squared change in r that is in proportion to r


class Block(NamedTuple):
    genes: np.ndarray  # the most involved first
    evidence: float
    z_score: float


class Evidence(NamedTuple):
    whole: Whole
    ties: Ties
    of_genes: np.ndarray  # for each, that its tie changed more than the others' did; at least 0
    blocks: list[Block]  # by size, from a pair to all the genes that were searched
    breadth: float  # the z-score of a typical gene's rewiring
    reshaping: float  # the z-score of the change in r that is not in proportion to r


def evidence_of(values: np.ndarray, design: Design, estimator: str, seed: int) -> Evidence:
    """`values` is samples by genes, with the groups aligned."""
    relabellings = design.shuffle(generator(seed, Stream.SHAPES), N_RELABELLINGS) == design.case
    labels = np.vstack([design.is_case, relabellings])
    features = features_of(Scorer(values.T, estimator), values.shape[1], labels, SINGLE)
    scores = unit_scores(values, estimator)
    rewiring = _z_scores(features.rewiring)
    ties = ties_of(values, design, estimator)
    proportions = np.array([_proportion(scores, is_case) for is_case in labels])
    return Evidence(
        whole=_whole(features, proportions[0]),
        ties=ties,
        of_genes=_of_genes(scores, labels, ties, design),
        blocks=_blocks(_residuals(scores), labels, rewiring),
        breadth=float(_z_scores(_trimmed_mean(rewiring))[0]),
        reshaping=float(_z_scores(np.log(features.distance * (1 - proportions) + TINY))[0]),
    )


def _z_scores(by_labelling: np.ndarray) -> np.ndarray:
    return Scale(by_labelling[1:]).z_scores(by_labelling)


def _trimmed_mean(by_gene: np.ndarray) -> np.ndarray:
    n_genes = by_gene.shape[1]
    n_cut = int(TRIMMED * n_genes)
    return np.sort(by_gene, axis=1)[:, n_cut : n_genes - n_cut].mean(axis=1)


def _whole(features: Features, proportion: float) -> Whole:
    uniqueness = _z_scores(features.uniqueness)
    z_score = float(_z_scores(_trimmed_mean(uniqueness))[0])
    agreement = float(np.mean(np.sign(uniqueness[0]) == np.sign(z_score)))
    return Whole(z_score, agreement, proportion)


def _proportion(scores: np.ndarray, is_case: np.ndarray) -> float:
    """The squared cosine of R1 - R2 with R1 + R2, off the diagonal."""
    cases = unit_scores(scores[is_case], "pearson")
    controls = unit_scores(scores[~is_case], "pearson")
    n_genes = cases.shape[1]
    of_cases = _inner_product(cases, cases) - n_genes
    of_controls = _inner_product(controls, controls) - n_genes
    shared = _inner_product(cases, controls) - n_genes
    lengths = (of_cases + of_controls) ** 2 - 4 * shared**2
    return min((of_cases - of_controls) ** 2 / max(lengths, TINY), 1)


def _inner_product(one: np.ndarray, other: np.ndarray) -> float:
    """Of two groups' correlation matrices, from their unit scores, by the smaller route."""
    if one.shape[1] <= len(one):
        return float(np.sum((one.T @ one) * (other.T @ other)))
    return float(np.square(one @ other.T).sum())


def _of_genes(scores: np.ndarray, labels: np.ndarray, ties: Ties, design: Design) -> np.ndarray:
    # Weights from all the samples serve every labelling alike.
    sums = np.linalg.multi_dot([scores, scores.T, scores]) - scores
    in_cases = _correlations_within(labels, scores, sums)
    in_controls = _correlations_within(~labels, scores, sums)
    changes = _less_trend(fisher_z(in_cases) - fisher_z(in_controls), (in_cases + in_controls)[1:].mean(axis=0))
    # A gene's own spread is noisy in so few relabellings, so it meets the module's halfway.
    variances = changes[1:].var(axis=0)
    squares = (changes[0] - changes[1:].mean(axis=0)) ** 2 / ((variances + variances.mean()) / 2 + TINY)

    # Those weights cancel for a gene that reversed.
    n_units = np.bincount(design.unit_labels == design.case, minlength=2)
    variance_of_change = np.sum(1 / np.maximum(n_units - 3, 1))
    of_reversal = (fisher_z(ties.cases) - fisher_z(ties.controls)) ** 2 / variance_of_change
    squares = np.where(ties.are_reversed, of_reversal, squares)
    return np.maximum(squares - 2 * np.log(len(squares)), 0)


def _correlations_within(members: np.ndarray, scores: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """By labelling and gene. `members` is by labelling and sample, and marks a group."""
    weights = members / members.sum(axis=1, keepdims=True)

    def covariances(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return weights @ (one * other) - (weights @ one) * (weights @ other)

    variances = covariances(scores, scores) * covariances(sums, sums)
    return covariances(scores, sums) / np.sqrt(variances.clip(TINY**2))


def _less_trend(changes: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """A change of the whole module moves well-tied genes most. A line through two medians takes that off."""
    half = len(ties) // 2
    order = np.argsort(ties, kind="stable")
    loose = order[:half]
    tight = order[half:]
    rises = np.median(changes[:, tight], axis=1) - np.median(changes[:, loose], axis=1)
    gap = np.median(ties[tight]) - np.median(ties[loose])
    slopes = rises * gap / (gap**2 + NARROW_GAP**2)
    residuals = changes - np.outer(slopes, ties - ties.mean())
    return residuals - np.median(residuals, axis=1, keepdims=True)


def _residuals(scores: np.ndarray) -> np.ndarray:
    """What the other genes leave unexplained of each, as in the adaptive test, but from all the samples at once."""
    n_samples, n_genes = scores.shape
    ridge = ridge_for(n_samples, n_genes)
    if n_genes <= n_samples:
        return scores @ np.linalg.inv(scores.T @ scores + ridge * np.eye(n_genes))
    return np.linalg.solve(scores @ scores.T + ridge * np.eye(n_samples), scores)


def _blocks(residuals: np.ndarray, labels: np.ndarray, rewiring: np.ndarray) -> list[Block]:
    searched = np.sort(np.argsort(-rewiring, axis=1, kind="stable")[:, :MOST_BLOCK_GENES], axis=1)
    searches = []
    mean_squares = []
    for is_case, genes in zip(labels, searched):
        changes = _changes_in_links(residuals[:, genes], is_case)
        searches.append(strongest_blocks(changes))
        mean_squares.append(np.square(changes).sum() / (len(genes) * (len(genes) - 1)))
    strengths = np.array([search.strengths for search in searches]) / np.sqrt(np.mean(mean_squares[1:]) + TINY)

    sizes = block_sizes(searched.shape[1])
    # A block of k genes whose pairs each have a z-score of z has a strength of (k - 1) z, and k (k - 1) / 2 pairs.
    evidence = (strengths[0] ** 2 - strengths[1:].mean(axis=0) ** 2) * sizes / (2 * (sizes - 1))
    z_scores = _z_scores(strengths)[0]
    blocks = []
    for place, vector in enumerate(searches[0].vectors):
        members = np.argsort(-np.abs(vector), kind="stable")[: sizes[place]]
        blocks.append(Block(searched[0, members], float(evidence[place]), float(z_scores[place])))
    return blocks


def _changes_in_links(residuals: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    in_cases = correlation_matrix(residuals[is_case], "pearson")
    in_controls = correlation_matrix(residuals[~is_case], "pearson")
    changes = fisher_z(in_cases) - fisher_z(in_controls)
    np.fill_diagonal(changes, 0)
    return changes
