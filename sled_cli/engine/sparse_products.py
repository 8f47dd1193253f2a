"""The product of one D that is not formed with a sparse vector v, for chosen genes only.

It is the three kernels here, in order. They share these arrays, whose samples are padded to whole lanes:

- `by_gene`: the pooled samples, by gene and sample.
- `scales`: by group and gene.
- `scores`: by group and sample.

The genes of one pass, called a, b and so on, share their loads: as many as the registers of AVX2 have room for. Past
the end of a list its last gene is repeated.
"""

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import add_product, load, load_whole, spread, store, total
from sled_cli.engine.layout import CASES, CONTROLS, WIDTH


@kernel
def sample_scores(
    by_gene: np.ndarray, scales: np.ndarray, vector: np.ndarray, support: np.ndarray, size: int, scores: np.ndarray
) -> None:
    """Set scores[g] to all the samples, scaled as group g is, times a vector that is 0 outside support[:size]."""
    real = by_gene.dtype.type
    last = size - 1
    case_scores = scores[CASES]
    control_scores = scores[CONTROLS]
    for sample in range(len(case_scores)):
        case_scores[sample] = 0
        control_scores[sample] = 0
    for i in range(0, size, 4):
        a = support[i]
        b = support[min(i + 1, last)]
        c = support[min(i + 2, last)]
        d = support[min(i + 3, last)]
        weight_a = real(vector[a])
        weight_b = real(vector[b] if i + 1 < size else 0.0)
        weight_c = real(vector[c] if i + 2 < size else 0.0)
        weight_d = real(vector[d] if i + 3 < size else 0.0)
        case_a = spread(weight_a * scales[CASES, a])
        case_b = spread(weight_b * scales[CASES, b])
        case_c = spread(weight_c * scales[CASES, c])
        case_d = spread(weight_d * scales[CASES, d])
        control_a = spread(weight_a * scales[CONTROLS, a])
        control_b = spread(weight_b * scales[CONTROLS, b])
        control_c = spread(weight_c * scales[CONTROLS, c])
        control_d = spread(weight_d * scales[CONTROLS, d])
        for sample in range(0, len(case_scores), WIDTH):
            values_a = load_whole(by_gene, (a, sample))
            values_b = load_whole(by_gene, (b, sample))
            values_c = load_whole(by_gene, (c, sample))
            values_d = load_whole(by_gene, (d, sample))
            as_case = load_whole(case_scores, sample)
            as_control = load_whole(control_scores, sample)
            as_case = add_product(as_case, case_a, values_a)
            as_case = add_product(as_case, case_b, values_b)
            as_case = add_product(as_case, case_c, values_c)
            as_case = add_product(as_case, case_d, values_d)
            as_control = add_product(as_control, control_a, values_a)
            as_control = add_product(as_control, control_b, values_b)
            as_control = add_product(as_control, control_c, values_c)
            as_control = add_product(as_control, control_d, values_d)
            store(case_scores, sample, as_case)
            store(control_scores, sample, as_control)


@kernel
def centre_in_groups(scores: np.ndarray, masks: np.ndarray, centring: float) -> None:
    """Centre each row of `scores` over the samples in its mask, unless `centring` is 0, and zero the others.

    A mask holds 1s and 0s, and multiplying by it lets the loops vectorise.
    """
    real = scores.dtype.type
    n_samples = masks.shape[1]
    for row in range(len(masks)):
        sums = sizes = spread(real(0))
        for sample in range(0, n_samples, WIDTH):
            mask = load(masks, (row, sample), n_samples)
            sums = add_product(sums, load(scores, (row, sample), n_samples), mask)
            sizes = sizes + mask
        mean = total(sums) / total(sizes) * real(centring)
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
    """Set product[gene] to (D v)[gene] for genes[first:stop], from the centred sample scores of v."""
    last = stop - 1
    n_samples = by_gene.shape[1]
    zeros = spread(by_gene.dtype.type(0))
    for i in range(first, stop, 2):
        a = genes[i]
        b = genes[min(i + 1, last)]
        case_a = case_b = control_a = control_b = zeros
        for sample in range(0, n_samples, WIDTH):
            case_scores = load_whole(scores, (CASES, sample))
            control_scores = load_whole(scores, (CONTROLS, sample))
            values_a = load_whole(by_gene, (a, sample))
            values_b = load_whole(by_gene, (b, sample))
            case_a = add_product(case_a, values_a, case_scores)
            case_b = add_product(case_b, values_b, case_scores)
            control_a = add_product(control_a, values_a, control_scores)
            control_b = add_product(control_b, values_b, control_scores)
        product[a] = total(spread(scales[CASES, a]) * case_a - spread(scales[CONTROLS, a]) * control_a)
        product[b] = total(spread(scales[CASES, b]) * case_b - spread(scales[CONTROLS, b]) * control_b)
