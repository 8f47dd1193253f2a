"""The two products of quartet_products.py, for processors with AVX2.

Their registers hold four sums of lanes, and not sixteen. So a pass takes one sample, or one set of lanes, for the four
seats.
"""

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import add_product, load_whole, spread, store, total
from sled_cli.engine.layout import WIDTH
from sled_cli.engine.quartet_products import PATTERNS, rows_of_seats, scale_vectors, write_products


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
    zeros = spread(np.float32(0))
    for tile in range(len(tiles)):
        first_gene = tile * tiles.shape[2]
        n_genes = min(tiles.shape[2], vectors.shape[1] - first_gene)
        for quartet in range(len(order)):
            scale_vectors(scales, seated, vectors, quartet, first_gene, scaled)
            for pattern in range(PATTERNS):
                row0, row1, row2, row3 = rows_of_seats(pattern)
                for place in range(np.uint64(starts[quartet, pattern]), np.uint64(starts[quartet, pattern + 1])):
                    sample = order[quartet, place]
                    sum0 = sum1 = sum2 = sum3 = zeros
                    for gene in range(0, n_genes, WIDTH):
                        values = load_whole(tiles, (tile, sample, gene))
                        sum0 = add_product(sum0, values, load_whole(scaled, (row0, gene)))
                        sum1 = add_product(sum1, values, load_whole(scaled, (row1, gene)))
                        sum2 = add_product(sum2, values, load_whole(scaled, (row2, gene)))
                        sum3 = add_product(sum3, values, load_whole(scaled, (row3, gene)))
                    scores[quartet, place, 0] += total(sum0)
                    scores[quartet, place, 1] += total(sum1)
                    scores[quartet, place, 2] += total(sum2)
                    scores[quartet, place, 3] += total(sum3)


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
    for tile in range(len(tiles)):
        first_gene = tile * tiles.shape[2]
        n_genes = min(tiles.shape[2], products.shape[1] - first_gene)
        for quartet in range(len(order)):
            sums[:] = 0
            for pattern in range(PATTERNS):
                row0, row1, row2, row3 = rows_of_seats(pattern)
                for gene in range(0, n_genes, WIDTH):
                    sum0 = load_whole(sums, (row0, gene))
                    sum1 = load_whole(sums, (row1, gene))
                    sum2 = load_whole(sums, (row2, gene))
                    sum3 = load_whole(sums, (row3, gene))
                    for place in range(np.uint64(starts[quartet, pattern]), np.uint64(starts[quartet, pattern + 1])):
                        values = load_whole(tiles, (tile, order[quartet, place], gene))
                        sum0 = add_product(sum0, values, spread(scores[quartet, place, 0]))
                        sum1 = add_product(sum1, values, spread(scores[quartet, place, 1]))
                        sum2 = add_product(sum2, values, spread(scores[quartet, place, 2]))
                        sum3 = add_product(sum3, values, spread(scores[quartet, place, 3]))
                    store(sums, (row0, gene), sum0)
                    store(sums, (row1, gene), sum1)
                    store(sums, (row2, gene), sum2)
                    store(sums, (row3, gene), sum3)
            write_products(scales, seated, sums, quartet, first_gene, products)
