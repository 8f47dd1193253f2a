"""The PMD's ascent in which every step has the result of the full product D v, the *gradient*.

Where D is not formed, (D v)[gene] is the gene's samples times the sample scores of v. Most of the scores' change from
step to step lies along the two guides, whose full products are known. The rest can alter a gene's product by no more
than its length times the gene's. So each gene outside the support carries an estimate and a *slack*, and is computed
only when the two could pass the threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from sled_cli.engine.ascent import Ascent
from sled_cli.engine.compiled import INT64_ZERO, kernel
from sled_cli.engine.dense_products import multiply_sparse_vector
from sled_cli.engine.differences import DenseDifferences, Differences
from sled_cli.engine.factors import Factors
from sled_cli.engine.guides import MOVE, START, guides_for, project_change
from sled_cli.engine.lanes import largest, load, magnitude
from sled_cli.engine.layout import WIDTH, aligned
from sled_cli.engine.solution import Solution
from sled_cli.engine.sparse_products import centre_in_groups, gene_products, sample_scores
from sled_cli.engine.threshold import soft_threshold

# Genes are listed down to this share of the last threshold, so that one that falls a little needs no second listing.
LISTING_SHARE = 0.98
# The slack of a gene that is listed. It keeps the gene from being listed again.
LISTED = -math.inf
# In the scratch space, the sample scores of v now and a step ago follow those of the two guides.
CURRENT = 2
PREVIOUS = 3


class _Products(NamedTuple):
    """What D v is made from. For dense matrices, `factors.by_gene` holds each D, and the other arrays are empty."""

    factors: Factors
    guides: np.ndarray
    guide_products: np.ndarray
    lower_only: bool  # whether a dense D's rows have yet to be completed from its columns


class _Scratch(NamedTuple):
    """Made once for a stack. `_ascend` names the rows."""

    integers: np.ndarray  # three rows, as long as the genes
    reals: np.ndarray  # four such rows
    scores: np.ndarray  # by vector (START, MOVE, CURRENT or PREVIOUS), group and sample


def ascend_all(stack: Differences, ascent: Ascent, eigenvalues: np.ndarray, solution: Solution) -> None:
    """Finish each ascent that could win, and write the better end of each member to `solution`."""
    if isinstance(stack, DenseDifferences):
        products = _dense_products(stack)
    else:
        guides = guides_for(stack, ascent)
        products = _Products(stack.factors, guides.vectors, guides.products, lower_only=False)
    scores = aligned((4, 2, products.factors.by_gene.shape[2]), stack.dtype)
    scratch = _Scratch(np.full((3, stack.n_genes), -1, np.int64), np.empty((4, stack.n_genes)), scores)
    _ascend_members(products, ascent, eigenvalues, scratch, solution)


def _dense_products(stack: DenseDifferences) -> _Products:
    """In the types that factors have, so that one compiled kernel serves both kinds of stack."""
    matrices = stack.lower if stack.is_large else stack.matrices
    nothing = np.empty((stack.count, 2, 0), stack.dtype)
    factors = Factors(by_gene=matrices, masks=nothing, scales=nothing, lengths=np.empty((stack.count, 0)), centring=0.0)
    no_guides = np.empty((stack.count, 2, 0, 0), stack.dtype)
    return _Products(factors, guides=no_guides, guide_products=no_guides, lower_only=stack.is_large)


@kernel
def _ascend_members(
    products: _Products, ascent: Ascent, eigenvalues: np.ndarray, scratch: _Scratch, solution: Solution
) -> None:
    best = solution.values
    n_genes = ascent.vectors.shape[2]
    for member in range(len(best)):
        for turn in range(2):
            # No sparse vector can beat its end's eigenvalue, so the larger goes first, and may rule out the other.
            end = turn if eigenvalues[member, 0] >= eigenvalues[member, 1] else 1 - turn
            if eigenvalues[member, end] < best[member]:
                continue
            quadratic_form, settled = _ascend(products, ascent, member, end, scratch)
            solution.converged[member] &= settled
            sign = 1.0 - 2 * end
            value = sign * quadratic_form
            if value > best[member] or (value == best[member] and end == 0):  # A tie goes to D, whichever went first.
                best[member] = value
                solution.signs[member] = sign
                for gene in range(n_genes):
                    solution.loadings[member, gene] = ascent.vectors[member, end, gene]


@kernel
def _ascend(products: _Products, ascent: Ascent, member: int, end: int, scratch: _Scratch) -> tuple[float, bool]:
    """Take the steps after the first, in place. Return v'Dv, and whether v stopped moving.

    Lists of genes are made without a branch: each gene is written, and only one that counts is kept.
    """
    factors = products.factors
    matrix = factors.by_gene[member % len(factors.by_gene)]  # the samples, or D itself
    masks = factors.masks[member]
    scales = factors.scales[member]
    lengths = factors.lengths[member]
    guides = products.guides[member, end]
    guide_products = products.guide_products[member, end]
    is_dense = masks.shape[1] == 0

    vector = ascent.vectors[member, end]
    move = ascent.moves[member, end]
    keep = ascent.keep[member, end]
    push = ascent.push[member, end]
    n_genes = len(vector)

    support = scratch.integers[0]  # the genes at which v is not 0
    listed = scratch.integers[1]  # those, and then the genes that could join them
    completed_for = scratch.integers[2]  # by gene: the last member in whose D its row was completed
    gradient = scratch.reals[0]  # by gene
    slack = scratch.reals[1]  # by gene: how far its gradient may be from the truth
    targets = scratch.reals[2]  # by place in `listed`
    updated = scratch.reals[3]  # by place in `listed`: the next v
    scores = scratch.scores
    current = scores[CURRENT]
    previous = scores[PREVIOUS]

    # The guides' sample scores. `listed` and `targets` are free as yet, and hold each guide's support and entries.
    for guide in range(len(guides)):
        n_listed = INT64_ZERO
        for gene in range(n_genes):
            listed[n_listed] = gene
            targets[gene] = guides[guide, gene]
            n_listed += guides[guide, gene] != 0
        sample_scores(matrix, scales, targets, listed, n_listed, scores[guide])
        centre_in_groups(scores[guide], masks, factors.centring)

    n_support = INT64_ZERO
    for gene in range(n_genes):
        gradient[gene] = 0.0
        slack[gene] = 0.0
        support[n_support] = gene
        n_support += vector[gene] != 0
    previous[:] = 0
    threshold = 0.0
    for steps_taken in range(1, ascent.steps + 1):
        # The gradient: exact on the support, and within the slack elsewhere.
        if is_dense:
            if products.lower_only:
                for gene in support[:n_support]:
                    if completed_for[gene] != member:
                        completed_for[gene] = member
                        for partner in range(gene + 1, n_genes):
                            matrix[gene, partner] = matrix[partner, gene]
            multiply_sparse_vector(matrix, vector, support, n_support, current[0], gradient)
        else:
            sample_scores(matrix, scales, vector, support, n_support, current)
            centre_in_groups(current, masks, factors.centring)
            along_start, along_move, rest = project_change(current, previous, scores[START], scores[MOVE])
            for gene in range(n_genes):
                gradient[gene] += along_start * guide_products[START, gene] + along_move * guide_products[MOVE, gene]
                slack[gene] += lengths[gene] * rest
            gene_products(matrix, scales, current, support, INT64_ZERO, n_support, gradient)
        if steps_taken == ascent.steps or move <= ascent.least_move:
            break

        # Threshold the genes whose target could reach a floor. If the threshold falls below that, list more.
        for i in range(n_support):
            gene = support[i]
            listed[i] = gene
            targets[i] = keep * vector[gene] + push * gradient[gene]
            slack[gene] = LISTED
        n_listed = n_support
        floor = math.inf
        while threshold < floor:
            floor = threshold * LISTING_SHARE
            least_gradient = floor / abs(push)
            n_known = n_listed
            for first in range(0, n_genes, WIDTH):
                if largest(magnitude(load(gradient, first, n_genes)) + load(slack, first, n_genes)) >= least_gradient:
                    for gene in range(first, min(first + WIDTH, n_genes)):
                        if abs(gradient[gene]) + slack[gene] >= least_gradient:
                            listed[n_listed] = gene
                            n_listed += 1
            if not is_dense and steps_taken > 1:  # At first v is a guide itself, and the estimates are its product.
                gene_products(matrix, scales, current, listed, n_known, n_listed, gradient)
            for i in range(n_known, n_listed):
                targets[i] = push * gradient[listed[i]]
                slack[listed[i]] = LISTED
            threshold = soft_threshold(targets, n_listed, ascent.radius, threshold, updated)

        # Move. Each listed gene's gradient was computed, so its slack starts again from 0.
        n_support = INT64_ZERO
        move = 0.0
        for i in range(n_listed):
            gene = listed[i]
            move += abs(updated[i] - vector[gene])
            vector[gene] = updated[i]
            slack[gene] = 0.0
            support[n_support] = gene
            n_support += updated[i] != 0

    quadratic_form = 0.0
    for i in range(n_support):
        quadratic_form += vector[support[i]] * gradient[support[i]]
    return quadratic_form, move <= ascent.least_move
