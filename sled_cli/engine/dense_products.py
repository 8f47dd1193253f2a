"""Products with a D that is formed. It is symmetric, so D v is a weighted sum of its rows."""

import numpy as np

from sled_cli.engine.compiled import kernel


@kernel
def multiply_matrices(matrices: np.ndarray, members: np.ndarray, vectors: np.ndarray, products: np.ndarray) -> None:
    """Set products[i] to matrices[members[i]] times vectors[i]."""
    n_genes = vectors.shape[1]
    last = n_genes - 1
    zero = vectors.dtype.type(0)
    for row in range(len(members)):
        member = members[row]
        for gene in range(n_genes):
            products[row, gene] = 0
        # Four of D's rows a pass. Past the end the last is repeated, with no weight.
        for a in range(0, n_genes, 4):
            b = min(a + 1, last)
            c = min(a + 2, last)
            d = min(a + 3, last)
            weight_a = vectors[row, a]
            weight_b = vectors[row, b] if b > a else zero
            weight_c = vectors[row, c] if c > b else zero
            weight_d = vectors[row, d] if d > c else zero
            for gene in range(n_genes):
                products[row, gene] += (
                    weight_a * matrices[member, a, gene]
                    + weight_b * matrices[member, b, gene]
                    + weight_c * matrices[member, c, gene]
                    + weight_d * matrices[member, d, gene]
                )


@kernel
def multiply_sparse_vector(
    matrix: np.ndarray, vector: np.ndarray, support: np.ndarray, size: int, sums: np.ndarray, product: np.ndarray
) -> None:
    """Set `product` to D v, for a v that is 0 outside support[:size]. It is added up in `sums`, of D's own type."""
    n_genes = len(vector)
    for gene in range(n_genes):
        sums[gene] = 0
    for i in range(size):
        row = support[i]
        weight = matrix.dtype.type(vector[row])
        for gene in range(n_genes):
            sums[gene] += weight * matrix[row, gene]
    for gene in range(n_genes):
        product[gene] = sums[gene]
