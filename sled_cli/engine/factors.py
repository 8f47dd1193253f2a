"""The samples that stand for a stack's D where it is not formed, and its products with whole vectors, one by one."""

from typing import NamedTuple

import numpy as np

from sled_cli.engine.compiled import INT64_ZERO, kernel
from sled_cli.engine.lanes import add_product, load_whole, spread, store, total
from sled_cli.engine.layout import CASES, CONTROLS, WIDTH
from sled_cli.engine.sparse_products import centre_in_groups, gene_products, sample_scores


class Factors(NamedTuple):
    """A group's matrix is the cross product of its samples, once they are centred and scaled. Samples are padded."""

    # By matrix, gene and sample. There is one matrix for the whole stack or one for each member, so a member's is
    # by_gene[member % len(by_gene)].
    by_gene: np.ndarray
    masks: np.ndarray  # by member, group and sample: 1 in the group, else 0
    scales: np.ndarray  # by member, group and gene
    lengths: np.ndarray  # of each gene's scaled samples, by member and gene
    centring: float  # 0 if the samples are scores that need none, else 1


@kernel
def multiply_singly(factors: Factors, members: np.ndarray, genes: np.ndarray, vectors: np.ndarray) -> None:
    """Replace vectors[i] by the D of members[i] times it. `genes` counts from 0 through all of them."""
    n_genes = vectors.shape[1]
    scores = np.empty(factors.masks.shape[1:], factors.masks.dtype)
    for row in range(len(members)):
        member = members[row]
        by_gene = factors.by_gene[member % len(factors.by_gene)]
        scales = factors.scales[member]
        sample_scores(by_gene, scales, vectors[row], genes, n_genes, scores)
        centre_in_groups(scores, factors.masks[member], factors.centring)
        gene_products(by_gene, scales, scores, genes, INT64_ZERO, n_genes, vectors[row])


@kernel
def multiply_scores(factors: Factors, members: np.ndarray, vectors: np.ndarray, products: np.ndarray) -> None:
    """Set products[i] to the D of members[i] times vectors[i], where each member has its own matrix of scores.

    Scores need neither centring nor scales, so one signed sum serves both groups. Both products take four genes a pass.
    """
    by_gene = factors.by_gene
    masks = factors.masks
    n_genes = vectors.shape[1]
    zero = masks.dtype.type(0)
    scores = np.empty(masks.shape[2], masks.dtype)
    support = np.empty(n_genes + 3, np.int64)
    for row in range(len(members)):
        member = members[row]
        vector = vectors[row]
        size = 0
        for gene in range(n_genes):  # Without a branch: each gene is written, and only one that counts is kept.
            support[size] = gene
            size += vector[gene] != 0

        # The samples times v. Past the support's end its last gene is repeated, with no weight.
        scores[:] = 0
        for i in range(0, size, 4):
            a = support[i]
            b = support[min(i + 1, size - 1)]
            c = support[min(i + 2, size - 1)]
            d = support[min(i + 3, size - 1)]
            weight_a = spread(vector[a])
            weight_b = spread(vector[b] if i + 1 < size else zero)
            weight_c = spread(vector[c] if i + 2 < size else zero)
            weight_d = spread(vector[d] if i + 3 < size else zero)
            for sample in range(0, len(scores), WIDTH):
                # In two sums, so that neither waits for the other.
                sum_ad = add_product(load_whole(scores, sample), weight_a, load_whole(by_gene, (member, a, sample)))
                sum_bc = weight_b * load_whole(by_gene, (member, b, sample))
                sum_bc = add_product(sum_bc, weight_c, load_whole(by_gene, (member, c, sample)))
                sum_ad = add_product(sum_ad, weight_d, load_whole(by_gene, (member, d, sample)))
                store(scores, sample, sum_ad + sum_bc)

        for sample in range(len(scores)):
            scores[sample] *= masks[member, CASES, sample] - masks[member, CONTROLS, sample]

        # Each gene times the signed scores. Backwards, to begin with the genes that are still in the cache.
        for a in range(n_genes - 1, -1, -4):
            b = max(a - 1, 0)
            c = max(a - 2, 0)
            d = max(a - 3, 0)
            sum_a = sum_b = sum_c = sum_d = spread(zero)
            for sample in range(0, len(scores), WIDTH):
                score = load_whole(scores, sample)
                sum_a = add_product(sum_a, score, load_whole(by_gene, (member, a, sample)))
                sum_b = add_product(sum_b, score, load_whole(by_gene, (member, b, sample)))
                sum_c = add_product(sum_c, score, load_whole(by_gene, (member, c, sample)))
                sum_d = add_product(sum_d, score, load_whole(by_gene, (member, d, sample)))
            products[row, a] = total(sum_a)
            products[row, b] = total(sum_b)
            products[row, c] = total(sum_c)
            products[row, d] = total(sum_d)
