"""Products of one D with a sparse vector, for chosen genes only. Four genes a pass share their loads.

The samples are padded to whole lanes.
"""

import math

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import WIDTH, add_product, load, load_whole, spread, store, total


@kernel
def dense_product(
    matrix: np.ndarray, vector: np.ndarray, support: np.ndarray, size: int, sums: np.ndarray, product: np.ndarray
) -> None:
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


@kernel
def sample_scores(
    by_gene: np.ndarray, scales: np.ndarray, vector: np.ndarray, support: np.ndarray, size: int, scores: np.ndarray
) -> None:
    """Set scores[g] to group g's scaled samples times the vector, for the samples of both groups."""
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
        for sample in range(0, len(cases), WIDTH):
            za, zb = load_whole(by_gene, (a, sample)), load_whole(by_gene, (b, sample))
            zc, zd = load_whole(by_gene, (c, sample)), load_whole(by_gene, (d, sample))
            case = add_product(add_product(load_whole(cases, sample), spread(a0), za), spread(b0), zb)
            control = add_product(add_product(load_whole(controls, sample), spread(a1), za), spread(b1), zb)
            store(cases, sample, add_product(add_product(case, spread(c0), zc), spread(d0), zd))
            store(controls, sample, add_product(add_product(control, spread(c1), zc), spread(d1), zd))


@kernel
def centre_in_groups(scores: np.ndarray, masks: np.ndarray, centring: float) -> None:
    """Centre each row of `scores` over the samples in its mask, unless `centring` is 0, and zero the others."""
    n_samples = masks.shape[1]
    for row in range(len(masks)):
        sums = sizes = spread(scores.dtype.type(0))
        for sample in range(0, n_samples, WIDTH):
            mask = load(masks, (row, sample), n_samples)
            sums, sizes = add_product(sums, load(scores, (row, sample), n_samples), mask), sizes + mask
        mean = total(sums) / total(sizes) * scores.dtype.type(centring)
        for sample in range(n_samples):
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
    last, n = stop - 1, by_gene.shape[1]
    for i in range(first, stop, 4):
        a, b, c, d = genes[i], genes[min(i + 1, last)], genes[min(i + 2, last)], genes[min(i + 3, last)]
        a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = spread(by_gene.dtype.type(0))
        for sample in range(0, n, WIDTH):
            case, control = load_whole(scores, (0, sample)), load_whole(scores, (1, sample))
            za, zb = load_whole(by_gene, (a, sample)), load_whole(by_gene, (b, sample))
            zc, zd = load_whole(by_gene, (c, sample)), load_whole(by_gene, (d, sample))
            a0, a1 = add_product(a0, za, case), add_product(a1, za, control)
            b0, b1 = add_product(b0, zb, case), add_product(b1, zb, control)
            c0, c1 = add_product(c0, zc, case), add_product(c1, zc, control)
            d0, d1 = add_product(d0, zd, case), add_product(d1, zd, control)
        product[a] = total(spread(scales[0, a]) * a0 - spread(scales[1, a]) * a1)
        product[b] = total(spread(scales[0, b]) * b0 - spread(scales[1, b]) * b1)
        product[c] = total(spread(scales[0, c]) * c0 - spread(scales[1, c]) * c1)
        product[d] = total(spread(scales[0, d]) * d0 - spread(scales[1, d]) * d1)


@kernel
def project_change(
    current: np.ndarray, previous: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[float, float, float]:
    """Write current - previous as a * first + b * second + rest. Return a, b and |rest|; current becomes previous."""
    new, old, one, two = current.ravel(), previous.ravel(), first.ravel(), second.ravel()
    real, n = new.dtype.type, len(new)
    xx = xy = yy = zx = zy = squares = spread(real(0))
    for i in range(0, n, WIDTH):
        x, y, z = load(one, i, n), load(two, i, n), load(new, i, n) - load(old, i, n)
        xx, xy, yy, zx, zy = xx + x * x, xy + x * y, yy + y * y, zx + z * x, zy + z * y
    one_one, one_two, two_two, on_one, on_two = total(xx), total(xy), total(yy), total(zx), total(zy)
    determinant = np.float64(one_one) * two_two - np.float64(one_two) * one_two
    a, b = real(on_one / one_one if one_one > 0 else 0.0), real(0)
    if determinant > max(1e-3 * one_one * two_two, 1e-16 * one_one * one_one):
        a = real((np.float64(on_one) * two_two - np.float64(on_two) * one_two) / determinant)
        b = real((np.float64(on_two) * one_one - np.float64(on_one) * one_two) / determinant)
    for i in range(0, n, WIDTH):
        rest = load(new, i, n) - load(old, i, n) - spread(a) * load(one, i, n) - spread(b) * load(two, i, n)
        squares = add_product(squares, rest, rest)
    for i in range(n):
        old[i] = new[i]
    return np.float64(a), np.float64(b), math.sqrt(total(squares))
