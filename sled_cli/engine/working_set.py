"""The PMD's ascent to convergence, where D is not formed.

It takes thousands of small steps, and in each only a few dozen genes matter. So the steps use D among those and the
next in line. Whenever the others may have come near the threshold, a full product checks that none has passed it; if
one has, the steps since the last check are taken again with more genes.
"""

from typing import Any

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.differences import Factors
from sled_cli.engine.lanes import (
    WIDTH,
    add_product,
    is_below,
    larger,
    largest,
    load_whole,
    magnitude,
    spread,
    store,
    total,
)
from sled_cli.engine.sparse_products import centre_in_groups, gene_products, sample_scores
from sled_cli.engine.threshold import soft_threshold

SPARE_GENES, SHORT_STRETCH = 40, 10


@kernel
def _product(
    factors: Factors, member: int, vector: np.ndarray, support: np.ndarray, genes: np.ndarray, result: np.ndarray
) -> None:
    """(D v)[genes], for a v that is 0 outside `support`."""
    by_gene, scales = factors.by_gene[member % len(factors.by_gene)], factors.scales[member]
    scores = np.empty(factors.masks.shape[1:], factors.masks.dtype)
    zero: Any = np.int64(0)
    sample_scores(by_gene, scales, vector, support, len(support), scores)
    centre_in_groups(scores, factors.masks[member], factors.centring)
    gene_products(by_gene, scales, scores, genes, zero, len(genes), result)


@kernel
def _submatrix(factors: Factors, member: int, genes: np.ndarray, old_genes: np.ndarray, old: np.ndarray) -> np.ndarray:
    """D among `genes`, padded. Entries among `old_genes` are copied from `old`."""
    n_genes = factors.scales.shape[2]
    places, unit, column = np.full(n_genes, -1, np.int64), np.ones(n_genes), np.empty(n_genes)
    for place in range(len(old_genes)):
        places[old_genes[place]] = place
    matrix = np.zeros((len(genes), (len(genes) + WIDTH - 1) // WIDTH * WIDTH))
    for row in range(len(genes)):
        before = places[genes[row]]
        if before < 0:
            _product(factors, member, unit, genes[row : row + 1], genes, column)
            for other in range(len(genes)):
                matrix[row, other] = column[genes[other]]
                matrix[other, row] = matrix[row, other]
        else:
            for other in range(len(genes)):
                if places[genes[other]] >= 0:
                    matrix[row, other] = old[before, places[genes[other]]]
    return matrix


@kernel
def _steps(
    matrix: np.ndarray,
    vector: np.ndarray,
    weights: tuple[float, float],
    radius: float,
    outside: float,
    most: int,
    least_move: float,
) -> tuple[int, float, float]:
    """In place, until a gene whose product was `outside` might pass. Returns the steps taken, the last move, and the
    product that a gene then needed."""
    (keep, push), size, width = weights, len(matrix), matrix.shape[1]
    support, first, targets, updated = np.empty(size + 1, np.int64), np.empty(width), np.empty(width), np.zeros(width)
    threshold, move, zero = 0.0, np.inf, spread(0.0)
    for step in range(most):
        count, drifts = 0, zero
        for gene in range(size):
            support[count] = gene
            count += vector[gene] != 0
        for gene in range(0, width, WIDTH):
            even = odd = zero
            for i in range(0, count - 1, 2):
                a, b = np.uint64(support[i]), np.uint64(support[i + 1])
                even = add_product(even, spread(vector[a]), load_whole(matrix, (a, gene)))
                odd = add_product(odd, spread(vector[b]), load_whole(matrix, (b, gene)))
            if count % 2:
                even = add_product(
                    even, spread(vector[support[count - 1]]), load_whole(matrix, (support[count - 1], gene))
                )
            product, own = even + odd, load_whole(vector, gene)
            if step == 0:
                store(first, gene, product)
            drifts = larger(
                drifts, magnitude(product - load_whole(first, gene)) * is_below(magnitude(own), spread(1e-300))
            )
            store(targets, gene, spread(keep) * own + spread(push) * product)
        threshold, moves = soft_threshold(targets, size, radius, threshold, updated), zero
        for gene in range(0, width, WIDTH):
            moves = moves + magnitude(load_whole(updated, gene) - load_whole(vector, gene))
            store(vector, gene, load_whole(updated, gene))
        move = total(moves)
        if move <= least_move or outside + largest(drifts) >= threshold / abs(push):
            return step + 1, move, threshold / abs(push)
    return most, move, threshold / abs(push)


@kernel
def settle(
    factors: Factors,
    member: int,
    vector: np.ndarray,
    move: float,
    weights: tuple[float, float],
    radius: float,
    steps: int,
    least_move: float,
) -> tuple[float, bool]:
    """Take the steps after the first, in place. Return v'Dv, and whether v stopped moving."""
    n_genes, spare = len(vector), SPARE_GENES
    everyone, gradient, trial, trial_gradient = (
        np.arange(n_genes),
        np.empty(n_genes),
        np.zeros(n_genes),
        np.empty(n_genes),
    )
    genes = np.empty(0, np.int64)
    matrix = np.empty((0, 0))
    _product(factors, member, vector, np.flatnonzero(vector), everyone, gradient)
    while steps > 1 and move > least_move:
        strengths = np.where(vector != 0, np.inf, np.abs(gradient))
        left_out = n_genes - np.count_nonzero(vector) - spare
        outside = np.partition(strengths, left_out - 1)[left_out - 1] if left_out > 0 else -np.inf
        chosen = np.flatnonzero(strengths > outside)
        matrix = _submatrix(factors, member, chosen, genes, matrix)
        genes = chosen
        part = np.zeros(matrix.shape[1])
        for place in range(len(genes)):
            part[place] = vector[genes[place]]
        taken, last_move, needed = _steps(matrix, part, weights, radius, outside, steps - 1, least_move)
        trial[:] = 0
        for place in range(len(genes)):
            trial[genes[place]] = part[place]
        _product(factors, member, trial, np.flatnonzero(trial), everyone, trial_gradient)
        passed = False
        for gene in range(n_genes):
            passed |= strengths[gene] <= outside and max(abs(trial_gradient[gene]), outside * (taken == 1)) > needed
        if not passed:
            for gene in range(n_genes):
                vector[gene], gradient[gene] = trial[gene], trial_gradient[gene]
            steps, move = steps - taken, last_move
        spare = 2 * spare if passed or taken < SHORT_STRETCH else max(SPARE_GENES, 3 * spare // 4)
    value = 0.0
    for gene in range(n_genes):
        value += vector[gene] * gradient[gene]
    return value, move <= least_move
