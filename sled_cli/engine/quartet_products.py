"""The two products of quartets.py: the samples times each vector, and the genes times the scores that this gives.

A quartet has seats 0 to 3. Bit k of a sample's *pattern* is its group under the member in seat k. The arrays are:

- `tiles`: the samples, by tile, sample and gene of the tile.
- `scales`: by member, group and gene.
- `seated`: the member at 4 * quartet + seat. The last is repeated to fill its quartet.
- `order`: by quartet and place, the samples in order of pattern.
- `starts`: by quartet and pattern, its first place in that order. One more entry ends the last pattern.
- `scores`: by quartet, place and seat.
- `scaled` and `sums`: work space as wide as a tile, with a row at 2 * seat + group.

The 16 sums of an inner loop are separate variables so that they stay in registers. Their digit is the seat.
"""

import numpy as np

from sled_cli.engine.compiled import INT64_ZERO, kernel
from sled_cli.engine.lanes import add_product, counting, is_below, load_whole, spread, store, totals
from sled_cli.engine.layout import CASES, CONTROLS, WIDTH
from sled_cli.engine.sparse_products import sample_scores

PATTERNS = 2**4
# `multiply_genes` takes this many genes a pass, so a tile's width is a multiple of it.
BLOCK_GENES = 4 * WIDTH


@kernel
def rows_of_seats(pattern: int) -> tuple[int, int, int, int]:
    """In `scaled` and `sums`, for the samples of this pattern."""
    return pattern & 1, 2 + ((pattern >> 1) & 1), 4 + ((pattern >> 2) & 1), 6 + (pattern >> 3)


@kernel
def scale_vectors(
    scales: np.ndarray, seated: np.ndarray, vectors: np.ndarray, quartet: int, first_gene: int, scaled: np.ndarray
) -> None:
    """Set `scaled` to one tile of each seat's vector, as each of its groups scales it."""
    n_genes = min(scaled.shape[1], vectors.shape[1] - first_gene)
    for row in range(8):
        index = 4 * quartet + row // 2
        vector = vectors[min(index, len(vectors) - 1), first_gene:]
        scale = scales[seated[index], row % 2, first_gene:]
        for gene in range(n_genes):
            scaled[row, gene] = vector[gene] * scale[gene]


@kernel
def write_products(
    scales: np.ndarray, seated: np.ndarray, sums: np.ndarray, quartet: int, first_gene: int, products: np.ndarray
) -> None:
    """Set one tile of each seat's product to the difference of its groups' scaled `sums`."""
    n_genes = min(sums.shape[1], products.shape[1] - first_gene)
    for index in range(4 * quartet, 4 * quartet + 4):
        seat = index % 4
        case_sums = sums[2 * seat + CASES]
        control_sums = sums[2 * seat + CONTROLS]
        case_scales = scales[seated[index], CASES, first_gene:]
        control_scales = scales[seated[index], CONTROLS, first_gene:]
        product = products[index, first_gene:]
        for gene in range(n_genes):
            product[gene] = case_scales[gene] * case_sums[gene] - control_scales[gene] * control_sums[gene]


@kernel
def score_samples(
    tiles: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    scales: np.ndarray,
    seated: np.ndarray,
    vectors: np.ndarray,
    scaled: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Add to `scores` each sample, scaled as its group is, times each member's vector."""
    zeros = spread(np.float32(0))
    for tile in range(len(tiles)):
        first_gene = tile * tiles.shape[2]
        n_genes = min(tiles.shape[2], vectors.shape[1] - first_gene)
        for quartet in range(len(order)):
            scale_vectors(scales, seated, vectors, quartet, first_gene, scaled)
            for pattern in range(PATTERNS):
                row0, row1, row2, row3 = rows_of_seats(pattern)
                last = starts[quartet, pattern + 1] - 1
                # Four samples a pass. Past the pattern's end its last sample is repeated.
                for place in range(starts[quartet, pattern], last + 1, 4):
                    a = order[quartet, place]
                    b = order[quartet, min(place + 1, last)]
                    c = order[quartet, min(place + 2, last)]
                    d = order[quartet, min(place + 3, last)]
                    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = zeros
                    for gene in range(0, n_genes, WIDTH):
                        vector0 = load_whole(scaled, (row0, gene))
                        vector1 = load_whole(scaled, (row1, gene))
                        vector2 = load_whole(scaled, (row2, gene))
                        vector3 = load_whole(scaled, (row3, gene))
                        values = load_whole(tiles, (tile, a, gene))
                        a0 = add_product(a0, values, vector0)
                        a1 = add_product(a1, values, vector1)
                        a2 = add_product(a2, values, vector2)
                        a3 = add_product(a3, values, vector3)
                        values = load_whole(tiles, (tile, b, gene))
                        b0 = add_product(b0, values, vector0)
                        b1 = add_product(b1, values, vector1)
                        b2 = add_product(b2, values, vector2)
                        b3 = add_product(b3, values, vector3)
                        values = load_whole(tiles, (tile, c, gene))
                        c0 = add_product(c0, values, vector0)
                        c1 = add_product(c1, values, vector1)
                        c2 = add_product(c2, values, vector2)
                        c3 = add_product(c3, values, vector3)
                        values = load_whole(tiles, (tile, d, gene))
                        d0 = add_product(d0, values, vector0)
                        d1 = add_product(d1, values, vector1)
                        d2 = add_product(d2, values, vector2)
                        d3 = add_product(d3, values, vector3)
                    # The lanes lie as four places of `scores` do. A product clears those of the repeated samples.
                    tile_scores = totals((a0, a1, a2, a3, b0, b1, b2, b3, c0, c1, c2, c3, d0, d1, d2, d3))
                    in_pattern = is_below(counting(zeros), spread(np.float32(4 * (last + 1 - place))))
                    earlier_tiles = load_whole(scores, (quartet, place, 0))
                    store(scores, (quartet, place, 0), earlier_tiles + tile_scores * in_pattern)


@kernel
def score_sparsely(
    by_gene: np.ndarray,
    order: np.ndarray,
    scales: np.ndarray,
    seated: np.ndarray,
    vectors: np.ndarray,
    masks: np.ndarray,
    scores: np.ndarray,
) -> None:
    """As `score_samples`, one member at a time, from the genes at which its vector is not 0."""
    vector = np.empty(vectors.shape[1])
    support = np.empty(vectors.shape[1] + 1, np.int64)
    by_group = np.empty((2, by_gene.shape[1]), np.float32)
    for index in range(len(vectors)):
        member = seated[index]
        quartet = index // 4
        seat = index % 4
        size = INT64_ZERO
        for gene in range(len(vector)):  # Without a branch: each gene is written, and only one that counts is kept.
            vector[gene] = vectors[index, gene]
            support[size] = gene
            size += vectors[index, gene] != 0
        sample_scores(by_gene, scales[member], vector, support, size, by_group)
        for place in range(order.shape[1]):
            sample = order[quartet, place]
            group = np.uint64(masks[member, CONTROLS, sample])
            scores[quartet, place, seat] = by_group[group, sample]


@kernel
def multiply_genes(
    tiles: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    scales: np.ndarray,
    seated: np.ndarray,
    scores: np.ndarray,
    sums: np.ndarray,
    products: np.ndarray,
) -> None:
    """Set each seat's row of `products` to D v, from the centred scores of v."""
    for tile in range(len(tiles)):
        first_gene = tile * tiles.shape[2]
        n_genes = min(tiles.shape[2], products.shape[1] - first_gene)
        for quartet in range(len(order)):
            sums[:] = 0
            for pattern in range(PATTERNS):
                row0, row1, row2, row3 = rows_of_seats(pattern)
                # Four sets of lanes a pass, which start at the genes a, b, c and d.
                for a in range(0, n_genes, BLOCK_GENES):
                    b = a + WIDTH
                    c = a + 2 * WIDTH
                    d = a + 3 * WIDTH
                    a0 = load_whole(sums, (row0, a))
                    a1 = load_whole(sums, (row1, a))
                    a2 = load_whole(sums, (row2, a))
                    a3 = load_whole(sums, (row3, a))
                    b0 = load_whole(sums, (row0, b))
                    b1 = load_whole(sums, (row1, b))
                    b2 = load_whole(sums, (row2, b))
                    b3 = load_whole(sums, (row3, b))
                    c0 = load_whole(sums, (row0, c))
                    c1 = load_whole(sums, (row1, c))
                    c2 = load_whole(sums, (row2, c))
                    c3 = load_whole(sums, (row3, c))
                    d0 = load_whole(sums, (row0, d))
                    d1 = load_whole(sums, (row1, d))
                    d2 = load_whole(sums, (row2, d))
                    d3 = load_whole(sums, (row3, d))
                    # Unsigned indices spare Numba's test for negative ones.
                    for place in range(np.uint64(starts[quartet, pattern]), np.uint64(starts[quartet, pattern + 1])):
                        sample = order[quartet, place]
                        score0 = spread(scores[quartet, place, 0])
                        score1 = spread(scores[quartet, place, 1])
                        score2 = spread(scores[quartet, place, 2])
                        score3 = spread(scores[quartet, place, 3])
                        values = load_whole(tiles, (tile, sample, a))
                        a0 = add_product(a0, values, score0)
                        a1 = add_product(a1, values, score1)
                        a2 = add_product(a2, values, score2)
                        a3 = add_product(a3, values, score3)
                        values = load_whole(tiles, (tile, sample, b))
                        b0 = add_product(b0, values, score0)
                        b1 = add_product(b1, values, score1)
                        b2 = add_product(b2, values, score2)
                        b3 = add_product(b3, values, score3)
                        values = load_whole(tiles, (tile, sample, c))
                        c0 = add_product(c0, values, score0)
                        c1 = add_product(c1, values, score1)
                        c2 = add_product(c2, values, score2)
                        c3 = add_product(c3, values, score3)
                        values = load_whole(tiles, (tile, sample, d))
                        d0 = add_product(d0, values, score0)
                        d1 = add_product(d1, values, score1)
                        d2 = add_product(d2, values, score2)
                        d3 = add_product(d3, values, score3)
                    store(sums, (row0, a), a0)
                    store(sums, (row1, a), a1)
                    store(sums, (row2, a), a2)
                    store(sums, (row3, a), a3)
                    store(sums, (row0, b), b0)
                    store(sums, (row1, b), b1)
                    store(sums, (row2, b), b2)
                    store(sums, (row3, b), b3)
                    store(sums, (row0, c), c0)
                    store(sums, (row1, c), c1)
                    store(sums, (row2, c), c2)
                    store(sums, (row3, c), c3)
                    store(sums, (row0, d), d0)
                    store(sums, (row1, d), d1)
                    store(sums, (row2, d), d2)
                    store(sums, (row3, d), d3)
            write_products(scales, seated, sums, quartet, first_gene, products)
