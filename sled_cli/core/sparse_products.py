"""Products of one D with a sparse vector, for chosen genes only. Four genes a pass share their loads."""

import math

import numpy as np

from sled_cli.core.compiled import kernel


@kernel
def dense_product(
    matrix: np.ndarray, vector: np.ndarray, support: np.ndarray, size: int, total: np.ndarray, product: np.ndarray
) -> None:
    n_genes = len(vector)
    for gene in range(n_genes):
        total[gene] = 0
    for i in range(size):
        row = support[i]
        weight = matrix.dtype.type(vector[row])
        for gene in range(n_genes):
            total[gene] += weight * matrix[row, gene]
    for gene in range(n_genes):
        product[gene] = total[gene]


@kernel
def sample_scores(
    by_gene: np.ndarray,
    masks: np.ndarray,
    scales: np.ndarray,
    vector: np.ndarray,
    support: np.ndarray,
    size: int,
    scores: np.ndarray,
) -> None:
    """Set scores[g] to group g's scaled samples times the vector, centred, and zero outside the group."""
    real, last = by_gene.dtype.type, size - 1
    cases, controls = scores[0], scores[1]
    for sample in range(len(cases)):
        cases[sample], controls[sample] = 0, 0
    for i in range(0, size, 4):
        a, b, c, d = support[i], support[min(i + 1, last)], support[min(i + 2, last)], support[min(i + 3, last)]
        va, vb = real(vector[a]), real(vector[b] * (i + 1 < size))
        vc, vd = real(vector[c] * (i + 2 < size)), real(vector[d] * (i + 3 < size))
        a0, b0, c0, d0 = va * scales[0, a], vb * scales[0, b], vc * scales[0, c], vd * scales[0, d]
        a1, b1, c1, d1 = va * scales[1, a], vb * scales[1, b], vc * scales[1, c], vd * scales[1, d]
        for sample in range(len(cases)):
            za, zb, zc, zd = by_gene[a, sample], by_gene[b, sample], by_gene[c, sample], by_gene[d, sample]
            cases[sample] += a0 * za + b0 * zb + c0 * zc + d0 * zd
            controls[sample] += a1 * za + b1 * zb + c1 * zc + d1 * zd
    centre_in_groups(scores, masks)


@kernel
def centre_in_groups(scores: np.ndarray, masks: np.ndarray) -> None:
    """Centre each row of `scores` over the samples in its mask, and zero the others."""
    for row in range(len(masks)):
        total, size = scores.dtype.type(0), scores.dtype.type(0)
        for sample in range(masks.shape[1]):
            total += scores[row, sample] * masks[row, sample]
            size += masks[row, sample]
        mean = total / size
        for sample in range(masks.shape[1]):
            scores[row, sample] = (scores[row, sample] - mean) * masks[row, sample]


@kernel
def gene_products(
    by_gene: np.ndarray,
    scales: np.ndarray,
    scores: np.ndarray,
    genes: np.ndarray,
    first: int,
    stop: int,
    product: np.ndarray,
) -> None:
    """Set (D v)[gene] for genes[first:stop], from the sample scores of v."""
    last = stop - 1
    for i in range(first, stop, 4):
        a, b, c, d = genes[i], genes[min(i + 1, last)], genes[min(i + 2, last)], genes[min(i + 3, last)]
        a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = by_gene.dtype.type(0)
        for sample in range(by_gene.shape[1]):
            case, control = scores[0, sample], scores[1, sample]
            za, zb, zc, zd = by_gene[a, sample], by_gene[b, sample], by_gene[c, sample], by_gene[d, sample]
            a0, b0, c0, d0 = a0 + za * case, b0 + zb * case, c0 + zc * case, d0 + zd * case
            a1, b1, c1, d1 = a1 + za * control, b1 + zb * control, c1 + zc * control, d1 + zd * control
        product[a], product[b] = scales[0, a] * a0 - scales[1, a] * a1, scales[0, b] * b0 - scales[1, b] * b1
        product[c], product[d] = scales[0, c] * c0 - scales[1, c] * c1, scales[0, d] * d0 - scales[1, d] * d1


@kernel
def project_change(
    current: np.ndarray, previous: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[float, float, float]:
    """Write current - previous as a * first + b * second + rest. Return a, b and |rest|; current becomes previous."""
    new, old, one, two = current.ravel(), previous.ravel(), first.ravel(), second.ravel()
    real = new.dtype.type
    one_one = one_two = two_two = on_one = on_two = real(0)
    for i in range(len(new)):
        change = new[i] - old[i]
        one_one, one_two, two_two = one_one + one[i] * one[i], one_two + one[i] * two[i], two_two + two[i] * two[i]
        on_one, on_two = on_one + change * one[i], on_two + change * two[i]
    determinant = np.float64(one_one) * two_two - np.float64(one_two) * one_two
    a, b = real(on_one / one_one if one_one > 0 else 0.0), real(0)
    if determinant > max(1e-3 * one_one * two_two, 1e-16 * one_one * one_one):
        a = real((np.float64(on_one) * two_two - np.float64(on_two) * one_two) / determinant)
        b = real((np.float64(on_two) * one_one - np.float64(on_one) * one_two) / determinant)
    squares = real(0)
    for i in range(len(new)):
        rest = new[i] - old[i] - a * one[i] - b * two[i]
        squares += rest * rest
        old[i] = new[i]
    return np.float64(a), np.float64(b), math.sqrt(squares)
