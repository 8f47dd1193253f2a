"""The penalised matrix decomposition's ascent: soft-threshold (A + shift I) v, again and again."""

import math
from typing import Any, NamedTuple

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.differences import DenseDifferences, Differences, Factors
from sled_cli.engine.lanczos import Spectrum
from sled_cli.engine.lanes import WIDTH, add_product, is_below, largest, load, magnitude, spread, total
from sled_cli.engine.scores import aligned
from sled_cli.engine.solution import Solution
from sled_cli.engine.sparse_products import (
    centre_in_groups,
    dense_product,
    gene_products,
    project_change,
    sample_scores,
)
from sled_cli.engine.threshold import soft_threshold
from sled_cli.engine.working_set import settle

PUBLISHED_SHIFT, PUBLISHED_STEPS, PUBLISHED_MOVE = 1000.0, 20, 1e-7
CONVERGED_STEPS, CONVERGED_MOVE = 100_000, 1e-9


class _Products(NamedTuple):
    """What D v is made from. For dense matrices, `factors.by_gene` holds each D, and all else is empty."""

    factors: Factors
    guides: np.ndarray
    guide_products: np.ndarray
    lower_only: bool  # whether a dense D's rows have yet to be completed from its columns


class _Ascent(NamedTuple):
    """A step thresholds keep * v + push * D v. The arrays are by member and by end of the spectrum."""

    vectors: np.ndarray
    moves: np.ndarray
    keep: np.ndarray
    push: np.ndarray
    radius: float
    steps: int
    least_move: float


class _Scratch(NamedTuple):
    genes: np.ndarray
    work: np.ndarray
    scores: np.ndarray


def solve_pmd(stack: Differences, spectrum: Spectrum, radius: float, converge: bool) -> Solution:
    count, n_genes = stack.count, stack.n_genes
    shifts = np.maximum(spectrum.values[:, ::-1], 0.0 if converge else PUBLISHED_SHIFT / stack.unit)
    keep, push = shifts / (shifts + 1), np.array([1, -1]) / (shifts + 1)
    solution = Solution.empty(count, n_genes)
    # The first step only rescales an eigenvector, so it needs no product.
    starts, moves = _first_steps(spectrum.vectors, radius, solution.sensitivity)
    if isinstance(stack, DenseDifferences):
        nothing = np.empty((count, 2, 0), stack.dtype)
        factors = Factors(
            stack.lower if stack.is_large else stack.matrices, nothing, nothing, np.empty((count, 0)), 0.0
        )
        guides = guide_products = np.empty((count, 2, 0, 0), stack.dtype)
    elif converge:
        _settle_all(
            stack.factors,
            _Ascent(starts, moves, keep, push, radius, CONVERGED_STEPS, CONVERGED_MOVE),
            spectrum.values,
            solution,
        )
        return solution
    else:
        factors = stack.factors
        guides, guide_products = np.empty((2, count, 2, 2, n_genes), stack.dtype)
        guides[:, :, 0] = starts
        _apply_to_both_ends(stack, guides[:, :, 0], guide_products[:, :, 0])
        _first_moves(starts, guide_products, keep, push, radius, guides)
        _apply_to_both_ends(stack, guides[:, :, 1], guide_products[:, :, 1])
    limits = (CONVERGED_STEPS, CONVERGED_MOVE) if converge else (PUBLISHED_STEPS, PUBLISHED_MOVE)
    products = _Products(factors, guides, guide_products, isinstance(stack, DenseDifferences) and stack.is_large)
    scores = aligned((4, 2, factors.by_gene.shape[2]), stack.dtype)
    _ascend_all(products, _Ascent(starts, moves, keep, push, radius, *limits), spectrum.values, scores, solution)
    solution.converged[:] |= not converge  # The published recipe promises 20 steps, not a fixed point.
    return solution


def _settle_all(factors: Factors, ascent: _Ascent, eigenvalues: np.ndarray, solution: Solution) -> None:
    for member, ends in enumerate(eigenvalues):
        for end in (0, 1) if ends[0] >= ends[1] else (1, 0):
            if ends[end] >= solution.values[member]:  # No sparse vector can beat the eigenvalue.
                vector, weights = ascent.vectors[member, end], (ascent.keep[member, end], ascent.push[member, end])
                value, settled = settle(
                    factors,
                    member,
                    vector,
                    ascent.moves[member, end],
                    weights,
                    ascent.radius,
                    ascent.steps,
                    ascent.least_move,
                )
                solution.converged[member] &= settled
                solution.improve(member, (1 - 2 * end) * value, 1 - 2 * end, vector)


def _apply_to_both_ends(stack: Differences, vectors: np.ndarray, products: np.ndarray) -> None:
    for end in range(2):
        products[:, end] = stack.apply(vectors[:, end], np.arange(stack.count))


@kernel
def _first_steps(vectors: np.ndarray, radius: float, sensitivity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Threshold each eigenvector. That magnifies its error, by a lot when the survivors barely differ."""
    n_genes = vectors.shape[2]
    starts, moves = np.empty(vectors.shape), np.empty(vectors.shape[:2])
    for member in range(len(vectors)):
        threshold = 0.0
        for end in range(2):
            vector, start = vectors[member, end], starts[member, end]
            threshold = soft_threshold(vector, n_genes, radius, threshold, start)
            move = length = survivors = spread(0.0)
            for gene in range(0, n_genes, WIDTH):
                before, after = load(vector, gene, n_genes), load(start, gene, n_genes)
                move = move + magnitude(after - before)
                length = add_product(length, magnitude(after), magnitude(before) - spread(threshold))
                survivors = survivors + is_below(spread(0.0), magnitude(after))
            moves[member, end] = total(move)
            magnified = math.sqrt(total(survivors) / n_genes) / max(total(length), 1e-30)
            sensitivity[member] = max(sensitivity[member], magnified)
    return starts, moves


@kernel
def _first_moves(
    starts: np.ndarray, products: np.ndarray, keep: np.ndarray, push: np.ndarray, radius: float, guides: np.ndarray
) -> None:
    n_genes = starts.shape[2]
    targets, updated = np.empty(n_genes), np.empty(n_genes)
    threshold = 0.0
    for member in range(len(starts)):
        for end in range(2):
            for gene in range(n_genes):
                targets[gene] = (
                    keep[member, end] * starts[member, end, gene] + push[member, end] * products[member, end, 0, gene]
                )
            threshold = soft_threshold(targets, n_genes, radius, threshold, updated)
            for gene in range(n_genes):
                guides[member, end, 1, gene] = updated[gene] - starts[member, end, gene]


@kernel
def _ascend_all(
    products: _Products, ascent: _Ascent, eigenvalues: np.ndarray, scores: np.ndarray, solution: Solution
) -> None:
    values, n_genes = solution.values, ascent.vectors.shape[2]
    scratch = _Scratch(np.full((3, n_genes), -1, np.int64), np.empty((4, n_genes)), scores)
    for member in range(len(values)):
        for turn in range(2):
            end = turn if eigenvalues[member, 0] >= eigenvalues[member, 1] else 1 - turn
            if eigenvalues[member, end] < values[member]:
                continue  # No sparse vector can beat the eigenvalue.
            value, settled = _ascend(products, ascent, member, end, scratch)
            sign = 1.0 - 2 * end
            solution.converged[member] &= settled
            if sign * value > values[member] or (sign * value == values[member] and end == 0):
                values[member], solution.signs[member] = sign * value, sign
                for gene in range(n_genes):
                    solution.loadings[member, gene] = ascent.vectors[member, end, gene]


@kernel
def _ascend(products: _Products, ascent: _Ascent, member: int, end: int, scratch: _Scratch) -> tuple[float, bool]:
    """Take the steps after the first, in place. Return v'Dv, and whether v stopped moving.

    Without a dense matrix, (D v)[gene] is the gene's samples times the sample scores of v. Most of the scores' change
    lies along two guides, the start and the first move, whose full products are known. The rest can alter a gene's
    product by no more than its length times the gene's. So each gene outside the support carries an estimate and a
    slack, and is computed only when the two could pass the threshold. The result is that of the full product.
    """
    factors = products.factors
    masks, scales, lengths = factors.masks[member], factors.scales[member], factors.lengths[member]
    guides, guide_products = products.guides[member, end], products.guide_products[member, end]
    vector, move = ascent.vectors[member, end], ascent.moves[member, end]
    keep, push = ascent.keep[member, end], ascent.push[member, end]
    radius, steps, least_move = ascent.radius, ascent.steps, ascent.least_move
    genes, work, scores = scratch
    n_genes, dense = len(vector), masks.shape[1] == 0
    matrix = factors.by_gene[member % len(factors.by_gene)]
    zero: Any = np.int64(0)  # A literal 0 would make Numba compile each callee a second time.
    support, listed, completed_for = genes[0], genes[1], genes[2]
    gradient, slack, targets, updated = work[0], work[1], work[2], work[3]
    current, previous = scores[2], scores[3]
    for guide in range(len(guides)):
        n_listed = zero
        for gene in range(n_genes):
            listed[n_listed], targets[gene] = gene, guides[guide, gene]
            n_listed += guides[guide, gene] != 0
        sample_scores(matrix, scales, targets, listed, n_listed, scores[guide])
        centre_in_groups(scores[guide], masks, factors.centring)
    n_support = zero
    for gene in range(n_genes):
        gradient[gene], slack[gene], support[n_support] = 0.0, 0.0, gene
        n_support += vector[gene] != 0
    previous[:] = 0
    threshold = 0.0
    for step in range(1, steps + 1):
        if dense:
            for gene in support[: n_support * products.lower_only]:
                if completed_for[gene] != member:
                    completed_for[gene] = member
                    for partner in range(gene + 1, n_genes):
                        matrix[gene, partner] = matrix[partner, gene]
            dense_product(matrix, vector, support, n_support, current[0], gradient)
        else:
            sample_scores(matrix, scales, vector, support, n_support, current)
            centre_in_groups(current, masks, factors.centring)
            along_start, along_move, rest = project_change(current, previous, scores[0], scores[1])
            for gene in range(n_genes):
                gradient[gene] += along_start * guide_products[0, gene] + along_move * guide_products[1, gene]
                slack[gene] += lengths[gene] * rest
            gene_products(matrix, scales, current, support, zero, n_support, gradient)
        if step == steps or move <= least_move:
            break
        for i in range(n_support):
            gene = support[i]
            listed[i], targets[i], slack[gene] = gene, keep * vector[gene] + push * gradient[gene], -math.inf
        n_listed, floor = n_support, math.inf
        while threshold < floor:
            floor = threshold * 0.98
            known, cut = n_listed, floor / abs(push)
            for first in range(0, n_genes, WIDTH):
                if largest(magnitude(load(gradient, first, n_genes)) + load(slack, first, n_genes)) >= cut:
                    for gene in range(first, min(first + WIDTH, n_genes)):
                        if abs(gradient[gene]) + slack[gene] >= cut:
                            listed[n_listed] = gene
                            n_listed += 1
            if not dense and step > 1:
                gene_products(matrix, scales, current, listed, known, n_listed, gradient)
            for i in range(known, n_listed):
                targets[i], slack[listed[i]] = push * gradient[listed[i]], -math.inf
            threshold = soft_threshold(targets, n_listed, radius, threshold, updated)
        n_support, move = zero, 0.0
        for i in range(n_listed):
            gene = listed[i]
            move += abs(updated[i] - vector[gene])
            vector[gene], slack[gene], support[n_support] = updated[i], 0.0, gene
            n_support += updated[i] != 0
    value = 0.0
    for i in range(n_support):
        value += vector[support[i]] * gradient[support[i]]
    return value, move <= least_move
