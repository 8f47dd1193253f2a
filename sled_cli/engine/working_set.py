"""The PMD's ascent to convergence, where D is not formed.

It takes thousands of small steps, and in each only a few dozen genes matter. So the steps use D among those and the
next in line. Whenever the others may have come near the threshold, a full product checks that none has passed it; if
one has, the *stretch* of steps since the last check is taken again with more genes. A gene's *gradient* is (D v)[gene].
"""

import numpy as np

from sled_cli.engine.ascent import Ascent
from sled_cli.engine.compiled import INT64_ZERO, kernel
from sled_cli.engine.factors import Factors
from sled_cli.engine.lanes import add_product, is_below, larger, largest, load_whole, magnitude, spread, store, total
from sled_cli.engine.layout import WIDTH
from sled_cli.engine.solution import Solution
from sled_cli.engine.sparse_products import centre_in_groups, gene_products, sample_scores
from sled_cli.engine.threshold import soft_threshold

# The working set has at least this many genes beyond the support. More make a step dearer, and a check rarer.
SPARE_GENES = 40
# After a stretch of fewer steps, or one that failed its check, the spare genes are doubled. Otherwise a quarter go.
SHORT_STRETCH = 10
# Lanes have no test for equality, so an entry below this counts as 0.
NEARLY_ZERO = 1e-300
ABSENT = -1


def settle_all(factors: Factors, ascent: Ascent, eigenvalues: np.ndarray, solution: Solution) -> None:
    """Finish each ascent that could win, and write the better end of each member to `solution`."""
    for member, by_end in enumerate(eigenvalues):
        # No sparse vector can beat its end's eigenvalue, so the larger goes first, and may rule out the other.
        ends = (0, 1) if by_end[0] >= by_end[1] else (1, 0)
        for end in ends:
            if by_end[end] >= solution.values[member]:
                quadratic_form, settled = _settle(factors, ascent, member, end)
                solution.converged[member] &= settled
                sign = 1 - 2 * end
                solution.improve(member, sign * quadratic_form, sign, ascent.vectors[member, end])


@kernel
def _settle(factors: Factors, ascent: Ascent, member: int, end: int) -> tuple[float, bool]:
    """Take the steps after the first, in place. Return v'Dv, and whether v stopped moving."""
    vector = ascent.vectors[member, end]
    move = ascent.moves[member, end]
    keep = ascent.keep[member, end]
    push = ascent.push[member, end]
    steps_left = ascent.steps - 1
    n_genes = len(vector)
    n_spare = SPARE_GENES
    all_genes = np.arange(n_genes)
    gradient = np.empty(n_genes)
    trial = np.zeros(n_genes)  # v at the end of a stretch that is yet to be checked
    trial_gradient = np.empty(n_genes)
    genes = np.empty(0, np.int64)  # the working set
    matrix = np.empty((0, 0))  # D among those
    _product(factors, member, vector, np.flatnonzero(vector), all_genes, gradient)
    while steps_left > 0 and move > ascent.least_move:
        # Choose the support, and the spare genes of largest gradient. `outside` is the largest that is left out.
        strengths = np.where(vector != 0, np.inf, np.abs(gradient))
        n_left_out = n_genes - np.count_nonzero(vector) - n_spare
        outside = np.partition(strengths, n_left_out - 1)[n_left_out - 1] if n_left_out > 0 else -np.inf
        chosen = np.flatnonzero(strengths > outside)
        matrix = _submatrix(factors, member, chosen, genes, matrix)
        genes = chosen

        short_vector = np.zeros(matrix.shape[1])
        for place in range(len(genes)):
            short_vector[place] = vector[genes[place]]
        taken, last_move, needed = _stretch(
            matrix, short_vector, keep, push, ascent.radius, outside, steps_left, ascent.least_move
        )
        trial[:] = 0
        for place in range(len(genes)):
            trial[genes[place]] = short_vector[place]

        # Check the genes that were left out. In a stretch's first step, the largest of their gradients was `outside`.
        _product(factors, member, trial, np.flatnonzero(trial), all_genes, trial_gradient)
        passed_at_once = taken == 1 and outside > needed
        missed_a_gene = False
        for gene in range(n_genes):
            if strengths[gene] <= outside and (passed_at_once or abs(trial_gradient[gene]) > needed):
                missed_a_gene = True

        if not missed_a_gene:
            for gene in range(n_genes):
                vector[gene] = trial[gene]
                gradient[gene] = trial_gradient[gene]
            steps_left -= taken
            move = last_move
        if missed_a_gene or taken < SHORT_STRETCH:
            n_spare *= 2
        else:
            n_spare = max(SPARE_GENES, 3 * n_spare // 4)

    quadratic_form = 0.0
    for gene in range(n_genes):
        quadratic_form += vector[gene] * gradient[gene]
    return quadratic_form, move <= ascent.least_move


@kernel
def _product(
    factors: Factors, member: int, vector: np.ndarray, support: np.ndarray, genes: np.ndarray, result: np.ndarray
) -> None:
    """Set result[genes] to (D v)[genes], for a v that is taken to be 0 outside `support`."""
    by_gene = factors.by_gene[member % len(factors.by_gene)]
    scales = factors.scales[member]
    scores = np.empty(factors.masks.shape[1:], factors.masks.dtype)
    sample_scores(by_gene, scales, vector, support, len(support), scores)
    centre_in_groups(scores, factors.masks[member], factors.centring)
    gene_products(by_gene, scales, scores, genes, INT64_ZERO, len(genes), result)


@kernel
def _submatrix(
    factors: Factors, member: int, genes: np.ndarray, old_genes: np.ndarray, old_matrix: np.ndarray
) -> np.ndarray:
    """D among `genes`, with its rows padded to whole lanes. Entries among `old_genes` are copied from `old_matrix`."""
    n_genes = factors.scales.shape[2]
    old_places = np.full(n_genes, ABSENT, np.int64)
    ones = np.ones(n_genes)
    products = np.empty(n_genes)
    for place in range(len(old_genes)):
        old_places[old_genes[place]] = place
    width = (len(genes) + WIDTH - 1) // WIDTH * WIDTH
    matrix = np.zeros((len(genes), width))
    for row in range(len(genes)):
        old_row = old_places[genes[row]]
        if old_row == ABSENT:
            # A gene's column of D is the product with a vector that is 1 at that gene alone.
            _product(factors, member, ones, genes[row : row + 1], genes, products)
            for column in range(len(genes)):
                matrix[row, column] = products[genes[column]]
                matrix[column, row] = matrix[row, column]
        else:
            for column in range(len(genes)):
                old_column = old_places[genes[column]]
                if old_column != ABSENT:
                    matrix[row, column] = old_matrix[old_row, old_column]
    return matrix


@kernel
def _stretch(
    matrix: np.ndarray,
    vector: np.ndarray,
    keep: float,
    push: float,
    radius: float,
    outside: float,
    most_steps: int,
    least_move: float,
) -> tuple[int, float, float]:
    """Step within the working set, in place, until a gene whose gradient was `outside` might pass the threshold.

    Such a gene is taken to drift no further than the set's genes outside the support. Returns the steps taken, the
    last move, and the gradient that a gene then needed to pass.
    """
    size, width = matrix.shape
    support = np.empty(size + 1, np.int64)
    first_gradient = np.empty(width)
    targets = np.empty(width)
    updated = np.zeros(width)
    zeros = spread(0.0)
    threshold = 0.0
    move = np.inf
    for step in range(most_steps):
        n_support = 0
        for gene in range(size):  # Without a branch: each gene is written, and only one that counts is kept.
            support[n_support] = gene
            n_support += vector[gene] != 0

        drifts = zeros
        for gene in range(0, width, WIDTH):
            even = odd = zeros  # In two sums, so that neither waits for the other.
            for i in range(0, n_support - 1, 2):
                a = np.uint64(support[i])  # Unsigned indices spare Numba's test for negative ones.
                b = np.uint64(support[i + 1])
                even = add_product(even, spread(vector[a]), load_whole(matrix, (a, gene)))
                odd = add_product(odd, spread(vector[b]), load_whole(matrix, (b, gene)))
            if n_support % 2:
                last = support[n_support - 1]
                even = add_product(even, spread(vector[last]), load_whole(matrix, (last, gene)))
            gradient = even + odd
            entries = load_whole(vector, gene)
            if step == 0:
                store(first_gradient, gene, gradient)
            is_spare = is_below(magnitude(entries), spread(NEARLY_ZERO))  # Lanes cannot branch, so they multiply by it.
            drifts = larger(drifts, magnitude(gradient - load_whole(first_gradient, gene)) * is_spare)
            store(targets, gene, spread(keep) * entries + spread(push) * gradient)

        threshold = soft_threshold(targets, size, radius, threshold, updated)
        moves = zeros
        for gene in range(0, width, WIDTH):
            moves = moves + magnitude(load_whole(updated, gene) - load_whole(vector, gene))
            store(vector, gene, load_whole(updated, gene))
        move = total(moves)
        needed = threshold / abs(push)
        if move <= least_move or outside + largest(drifts) >= needed:
            return step + 1, move, needed
    return most_steps, move, threshold / abs(push)
