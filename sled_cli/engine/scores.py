"""Each gene as scores within a labelling's two groups, such that a group's cross products are its relation."""

import math

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import WIDTH, add_product, load, spread, total

# Below this share of its pooled sum of squares, a gene's spread in a group is rounding error.
CONSTANT_SHARE = 1e-13


def aligned(shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    """An empty array that starts on a cache line, so that no load of whole lanes straddles two."""
    spare = np.empty(math.prod(shape) + WIDTH, dtype)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][: math.prod(shape)].reshape(shape)


def padded(array: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Zeros along the last axis up to a whole number of SIMD registers."""
    result = aligned((*array.shape[:-1], -(-array.shape[-1] // WIDTH) * WIDTH), dtype)
    result[..., : array.shape[-1]], result[..., array.shape[-1] :] = array, 0
    return result


class Scorer:
    """`by_gene` is genes by samples: one matrix for all labellings, or a stack with one for each.

    The estimator is pearson, spearman, bicor or covariance. Each gene is sorted once, here; a group's ranks and
    median then come from one walk along that order.
    """

    def __init__(self, by_gene: np.ndarray, estimator: str) -> None:
        self._estimator, self._values = estimator, np.ascontiguousarray(by_gene, float).reshape(-1, *by_gene.shape[-2:])
        if estimator in ("spearman", "bicor"):
            self._order = np.argsort(self._values).astype(np.uint32)
        if estimator == "spearman":
            self._bounds = _tie_bounds(self._values, self._order)

    def scores(self, labels: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """By labelling, gene and sample, padded. A gene that is constant in a group is zero there."""
        n_genes, n_samples = self._values.shape[1:]
        result = aligned((len(labels), n_genes, -(-n_samples // WIDTH) * WIDTH), dtype)
        result[..., n_samples:] = 0
        masks = np.ascontiguousarray(labels, float)
        if self._estimator == "spearman":
            _rank_scores(self._order, self._bounds, masks, result)
        elif self._estimator == "bicor":
            _biweight_scores(self._values, self._order, masks, result)
        else:
            _moment_scores(self._values, masks, self._estimator != "covariance", result)
        return result


@kernel
def _group_sums(row: np.ndarray, mask: np.ndarray) -> tuple[float, float]:
    n = len(mask)
    cases = controls = spread(0.0)
    for sample in range(0, n, WIDTH):
        values = load(row, sample, n)
        in_cases = values * load(mask, sample, n)
        cases, controls = cases + in_cases, controls + (values - in_cases)
    return total(cases), total(controls)


@kernel
def _write_scaled(row: np.ndarray, mask: np.ndarray, between: float, result: np.ndarray) -> None:
    """Give each group's part of `row` length 1. `between` is the sum of squares that centring the groups removed."""
    n = len(mask)
    of_cases = of_controls = spread(0.0)
    for sample in range(0, n, WIDTH):
        values = load(row, sample, n)
        part = values * load(mask, sample, n)
        of_cases, of_controls = add_product(of_cases, part, part), add_product(of_controls, values - part, values)
    cases, controls = total(of_cases), total(of_controls)
    least = CONSTANT_SHARE * (cases + controls + between) * (between > 0)
    in_cases = 1 / math.sqrt(cases) if cases > least else 0.0
    in_controls = 1 / math.sqrt(controls) if controls > least else 0.0
    for sample in range(len(mask)):
        result[sample] = row[sample] * (in_cases if mask[sample] > 0 else in_controls)


@kernel
def _moment_scores(values: np.ndarray, masks: np.ndarray, scale: bool, result: np.ndarray) -> None:
    n = masks.shape[1]
    centred = np.empty(n)
    for member in range(len(masks)):
        matrix, mask = values[member % len(values)], masks[member]
        n_cases = _group_sums(mask, mask)[0]
        for gene in range(len(matrix)):
            row = matrix[gene]
            cases, controls = _group_sums(row, mask)
            cases, controls = cases / n_cases, controls / (n - n_cases)
            for sample in range(n):
                centred[sample] = row[sample] - (cases if mask[sample] > 0 else controls)
            if scale:
                between = (cases - controls) ** 2 * n_cases * (n - n_cases) / n
                _write_scaled(centred, mask, between + 1e-300, result[member, gene])
            else:
                in_cases, in_controls = (n_cases - 1) ** -0.5, (n - n_cases - 1) ** -0.5
                for sample in range(n):
                    result[member, gene, sample] = centred[sample] * (in_cases if mask[sample] > 0 else in_controls)


@kernel
def _tie_bounds(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """For each value, how many of its gene's are below it, and how many are not above it."""
    bounds = np.empty((values.shape[0], values.shape[1], 2, values.shape[2]), np.uint32)
    for member in range(len(values)):
        for gene in range(values.shape[1]):
            row, ordered, first = values[member, gene], order[member, gene], 0
            for stop in range(1, len(row) + 1):
                if stop == len(row) or row[ordered[stop]] != row[ordered[first]]:
                    for place in range(first, stop):
                        bounds[member, gene, 0, ordered[place]], bounds[member, gene, 1, ordered[place]] = first, stop
                    first = stop
    return bounds


@kernel
def _rank_scores(order: np.ndarray, bounds: np.ndarray, masks: np.ndarray, result: np.ndarray) -> None:
    n = masks.shape[1]
    cases_before, is_case, doubled, centred = (
        np.zeros(n + 1, np.int32),
        np.empty(n, np.int32),
        np.empty(n, np.int32),
        np.empty(n),
    )
    for member in range(len(masks)):
        own, mask = member % len(order), masks[member]
        for sample in range(n):
            is_case[sample] = mask[sample] > 0
        for gene in range(order.shape[1]):
            ordered, below, through, count = order[own, gene], bounds[own, gene, 0], bounds[own, gene, 1], 0
            for place in range(n):
                count += is_case[ordered[place]]
                cases_before[place + 1] = count
            for sample in range(n):
                doubled[sample] = cases_before[below[sample]] + cases_before[through[sample]]
            for sample in range(n):
                among_all = np.int32(below[sample] + through[sample])
                centred[sample] = (
                    doubled[sample] - count if is_case[sample] else among_all - doubled[sample] - n + count
                )
            _write_scaled(centred, mask, 0.0, result[member, gene])


@kernel
def _nearest_reach(ordered: np.ndarray, centre: float, count: int) -> float:
    """The distance from `centre` within which `count` of the sorted values lie."""
    low, high = 0, len(ordered) - count
    while low < high:
        middle = (low + high) // 2
        if centre - ordered[middle] > ordered[middle + count] - centre:
            low = middle + 1
        else:
            high = middle
    return max(centre - ordered[low], ordered[low + count - 1] - centre)


@kernel
def _biweight_centre(ordered: np.ndarray) -> tuple[float, float]:
    """The median and 1 / (9 MAD). With over half its values equal a gene has no biweight; like WGCNA, use Pearson."""
    size = len(ordered)
    median = (ordered[(size - 1) // 2] + ordered[size // 2]) / 2
    deviation = (_nearest_reach(ordered, median, (size + 1) // 2) + _nearest_reach(ordered, median, size // 2 + 1)) / 2
    if deviation > 0:
        return median, 1 / (9 * deviation)
    offset = 0.0
    for value in ordered:
        offset += value - median
    return median + offset / size, 0.0


@kernel
def _biweight_scores(values: np.ndarray, order: np.ndarray, masks: np.ndarray, result: np.ndarray) -> None:
    n = masks.shape[1]
    cases, controls, weighted, is_case = np.empty(n + 1), np.empty(n + 1), np.empty(n), np.empty(n, np.uint64)
    for member in range(len(masks)):
        own, mask = member % len(values), masks[member]
        for sample in range(n):
            is_case[sample] = mask[sample] > 0
        for gene in range(values.shape[1]):
            row, ordered, count = values[own, gene], order[own, gene], np.uint64(0)
            for place in range(n):  # Each value goes to both lists, and only its own group's moves on.
                cases[count] = controls[np.uint64(place) - count] = row[ordered[place]]
                count += is_case[ordered[place]]
            case_centre, case_scale = _biweight_centre(cases[: np.int64(count)])
            control_centre, control_scale = _biweight_centre(controls[: n - np.int64(count)])
            for sample in range(n):
                deviation = row[sample] - (case_centre if mask[sample] > 0 else control_centre)
                distance = deviation * (case_scale if mask[sample] > 0 else control_scale)
                weight = max(1 - distance * distance, 0.0)
                weighted[sample] = deviation * weight * weight
            _write_scaled(weighted, mask, 0.0, result[member, gene])
