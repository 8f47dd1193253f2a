"""What speaks for each shape of change.

*Evidence* is on the scale of a squared z-score, less what the search for the best genes gives by chance. So that of
one shape can be set against another's. Arrays that go by labelling have the true labels first.
"""

from typing import NamedTuple

import numpy as np

from sled_cli.stats.description.shape.blocks import block_sizes, strongest_blocks
from sled_cli.stats.description.shape.measures import TINY, Measurer, Measures
from sled_cli.stats.description.ties import Ties, fisher_z, ties_of
from sled_cli.stats.inference.allowance import prepared_under
from sled_cli.stats.methods.adaptive.yardstick import Scale
from sled_cli.stats.methods.method import Pooled
from sled_cli.stats.streams import Stream, generator

N_RELABELLINGS = 48
# A mean over the genes leaves out this share at each end, so that a few cannot move it.
TRIMMED = 0.2
# A gene stands out from the others only if its own tie moved that way too, by this z-score.
OWN_CHANGE = 2.0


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


def evidence_of(pooled: Pooled, estimator: str) -> Evidence:
    design = pooled.design
    n_units = np.bincount(design.unit_labels == design.case, minlength=2)
    variance_of_change = float(np.sum(1 / np.maximum(n_units - 3, 1)))
    ties = ties_of(pooled.values, design, estimator)
    return evidence_from(_by_labelling(pooled, estimator), ties, variance_of_change)


def evidence_from(measures: Measures, ties: Ties, variance_of_change: float) -> Evidence:
    """`measures` go by labelling. `variance_of_change` is that of the change in a correlation, as Fisher's z."""
    return Evidence(
        whole=_whole(measures),
        ties=ties,
        of_genes=_of_genes(measures, ties, variance_of_change),
        blocks=_blocks(measures),
        breadth=float(_z_scores(_trimmed_mean(_z_scores(measures.rewiring)))[0]),
        reshaping=float(_z_scores(np.log(measures.distance * (1 - measures.proportion) + TINY))[0]),
    )


def _by_labelling(pooled: Pooled, estimator: str) -> Measures:
    design = pooled.design
    rng = generator(pooled.engine.seed, Stream.SHAPES)
    measurer = Measurer(pooled.values, estimator)
    measured = [measurer.measure(design.is_case)]
    for labels in design.shuffle(rng, N_RELABELLINGS):
        # Removing covariates leaves the true groups less alike throughout, which would pass for a diffuse change.
        if design.covariates is not None:
            measurer = Measurer(prepared_under(labels, pooled.values, design, pooled.aligner, rng), estimator)
        measured.append(measurer.measure(labels == design.case))
    return Measures(*map(np.array, zip(*measured)))


def _z_scores(by_labelling: np.ndarray) -> np.ndarray:
    return Scale(by_labelling[1:]).z_scores(by_labelling)


def _trimmed_mean(by_gene: np.ndarray) -> np.ndarray:
    n_genes = by_gene.shape[1]
    n_cut = int(TRIMMED * n_genes)
    return np.sort(by_gene, axis=1)[:, n_cut : n_genes - n_cut].mean(axis=1)


def _whole(measures: Measures) -> Whole:
    uniqueness = _z_scores(measures.uniqueness)
    z_score = float(_z_scores(_trimmed_mean(uniqueness))[0])
    agreement = float(np.mean(np.sign(uniqueness[0]) == np.sign(z_score)))
    return Whole(z_score, agreement, float(measures.proportion[0]))


def _of_genes(measures: Measures, ties: Ties, variance_of_change: float) -> np.ndarray:
    in_cases, in_controls = measures.ties.swapaxes(0, 1)
    changes = in_cases - in_controls
    # Chance, or a change of the whole, moves all the ties together.
    beyond_others = _gene_z_scores(changes - np.median(changes, axis=1, keepdims=True))
    has_moved = np.sign(beyond_others) * _gene_z_scores(changes) >= OWN_CHANGE
    squares = np.where(has_moved, beyond_others**2, 0)

    # Weights from all the samples cancel for a gene that reversed.
    of_reversal = (fisher_z(ties.cases) - fisher_z(ties.controls)) ** 2 / variance_of_change
    squares = np.where(ties.are_reversed, of_reversal, squares)
    return np.maximum(squares - 2 * np.log(len(squares)), 0)


def _gene_z_scores(changes: np.ndarray) -> np.ndarray:
    """Of the true labels. A gene's own spread is noisy in so few relabellings, so it meets the module's halfway."""
    variances = changes[1:].var(axis=0)
    return (changes[0] - changes[1:].mean(axis=0)) / np.sqrt((variances + variances.mean()) / 2 + TINY)


def _blocks(measures: Measures) -> list[Block]:
    n_genes = measures.searched.shape[1]
    blocks = strongest_blocks(measures.link_changes)
    link_variance = np.square(measures.link_changes[1:]).mean() * n_genes / (n_genes - 1)
    strengths = blocks.strengths / np.sqrt(link_variance + TINY)
    sizes = block_sizes(n_genes)
    # A block of k genes whose pairs each have a z-score of z has a strength of (k - 1) z, and k (k - 1) / 2 pairs.
    evidence = (strengths[0] ** 2 - strengths[1:].mean(axis=0) ** 2) * sizes / (2 * (sizes - 1))
    most_involved = measures.searched[0][np.argsort(-np.abs(blocks.vectors[0]), axis=1, kind="stable")]
    members = [genes[:size] for genes, size in zip(most_involved, sizes)]
    return [Block(*block) for block in zip(members, evidence.tolist(), _z_scores(strengths)[0].tolist())]
