"""Forms D from Gram matrices. Only the smaller group's is computed: the larger group's is the total less that.

In the kernels, `grams` is a strip of the smaller group's Gram matrices, by member, row and column, whose first row is
that of the gene `first`. `total` is the whole Gram matrix of all the samples.
"""

from collections.abc import Iterator

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import larger, load_whole, magnitude, root, spread, store
from sled_cli.engine.layout import CASES, CONTROLS, WIDTH
from sled_cli.engine.moments import Moments, smaller_group
from sled_cli.engine.strips import store_adjacency_strip, strips

# In float32, `_differences_from_grams` lets no adjacency fall below 10 to this power. It is too small to count, and
# subnormal numbers are slow.
LEAST_EXPONENT = -30


def lower_triangles(centred: np.ndarray, total: np.ndarray, moments: Moments, beta: float | None) -> np.ndarray:
    """The strips of each member's D, in the type of `total`. `centred` is samples by genes."""
    n_genes = centred.shape[1]
    matrices = np.empty((len(moments.masks), n_genes, n_genes), total.dtype)
    if beta is not None and 2 * beta != round(2 * beta):
        for correlations in relation_strips(centred, total, moments):
            store_adjacency_strip(correlations, beta, matrices)
        return matrices
    halves = 0 if beta is None else round(2 * beta)
    smaller = smaller_group(moments.masks[:, CASES])
    for first, grams in _gram_strips(centred, moments.masks[:, smaller], total.dtype):
        _differences_from_grams(grams, total, moments, smaller, first, halves, matrices)
    return matrices


def relation_strips(centred: np.ndarray, total: np.ndarray, moments: Moments) -> Iterator[np.ndarray]:
    """The strips of both groups' matrices, each by group, member, row and column."""
    smaller = smaller_group(moments.masks[:, CASES])
    for first, grams in _gram_strips(centred, moments.masks[:, smaller], total.dtype):
        relations = np.empty((2, *grams.shape), total.dtype)
        _relations_from_grams(grams, total, moments, smaller, first, relations)
        yield relations


def _gram_strips(centred: np.ndarray, chosen: np.ndarray, dtype: np.dtype) -> Iterator[tuple[int, np.ndarray]]:
    """Of each member's chosen samples: the `first` and the `grams` of each strip."""
    n_genes = centred.shape[1]
    # Where group sizes vary, the rows that are left at zero add nothing to a Gram matrix.
    samples = np.zeros((len(chosen), chosen.sum(axis=1).max(), n_genes), dtype)
    _gather(centred, np.ascontiguousarray(chosen), samples)
    for first, stop in strips(n_genes):
        yield first, samples[:, :, first:stop].transpose(0, 2, 1) @ samples[:, :, :stop]


@kernel
def _gather(values: np.ndarray, chosen: np.ndarray, samples: np.ndarray) -> None:
    """Copy each member's chosen rows of `values` to the top of its matrix in `samples`."""
    for member in range(len(chosen)):
        row = 0
        for sample in range(len(values)):
            if chosen[member, sample]:
                for gene in range(values.shape[1]):
                    samples[member, row, gene] = values[sample, gene]
                row += 1


@kernel
def _differences_from_grams(
    grams: np.ndarray, total: np.ndarray, moments: Moments, smaller: int, first: int, halves: int, matrices: np.ndarray
) -> None:
    """Write the strip of D for a power of `halves` / 2, which squaring and one root give. 0 means no power at all."""
    real = grams.dtype.type
    n_columns = grams.shape[2]
    relations = np.zeros((2, n_columns + WIDTH), grams.dtype)  # one row's, by group and padded partner
    least = spread(real(10.0 ** (2 * LEAST_EXPONENT / max(halves, 2)) if grams.itemsize == 4 else 0))
    for member in range(len(grams)):
        for row in range(grams.shape[1]):
            gene = first + row
            for group in range(2):
                place = (member, group, gene)
                _relation_row(grams[member, row], total[gene], moments, place, smaller, relations[group])
            if halves > 0:
                for partner in range(0, n_columns, WIDTH):
                    case_base = larger(magnitude(load_whole(relations, (CASES, partner))), least)
                    control_base = larger(magnitude(load_whole(relations, (CONTROLS, partner))), least)
                    if halves % 2:
                        case_power = root(case_base)
                        control_power = root(control_base)
                    else:
                        case_power = control_power = spread(real(1))
                    exponent = halves // 2
                    while exponent:
                        if exponent % 2:
                            case_power = case_power * case_base
                            control_power = control_power * control_base
                        exponent //= 2
                        if exponent:  # One square too many could be subnormal.
                            case_base = case_base * case_base
                            control_base = control_base * control_base
                    store(relations, (CASES, partner), case_power)
                    store(relations, (CONTROLS, partner), control_power)
            differences = matrices[member, gene]
            for partner in range(n_columns):
                differences[partner] = relations[CASES, partner] - relations[CONTROLS, partner]


@kernel
def _relations_from_grams(
    grams: np.ndarray, total: np.ndarray, moments: Moments, smaller: int, first: int, relations: np.ndarray
) -> None:
    """Write the strip of both groups' matrices to `relations`, by group, member, row and column."""
    for member in range(len(grams)):
        for group in range(2):
            for row in range(grams.shape[1]):
                gene = first + row
                place = (member, group, gene)
                _relation_row(grams[member, row], total[gene], moments, place, smaller, relations[group, member, row])


@kernel
def _relation_row(
    gram_row: np.ndarray,
    total_row: np.ndarray,
    moments: Moments,
    place: tuple[int, int, int],
    smaller: int,
    result: np.ndarray,
) -> None:
    """One gene's relation to the first genes, in one group of one member."""
    member, group, gene = place
    offsets = moments.offsets[member, group]
    scales = moments.scales[member, group]
    offset = offsets[gene]
    scale = scales[gene]
    for partner in range(len(gram_row)):
        product = gram_row[partner] if group == smaller else total_row[partner] - gram_row[partner]
        result[partner] = (product - offset * offsets[partner]) * scale * scales[partner]
