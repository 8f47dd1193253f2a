"""The scores for Spearman's correlation and for bicor, from one walk along each gene's sorted order.

`values` is by matrix, gene and sample, with one matrix for all members or one for each, and `order` is its argsort.
`masks` is by member and sample, with 1 for a case and 0 for a control. `result` is by member, gene and sample.
"""

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.moment_scores import write_unit_scores

# A value's ties fill the places from TIES_FIRST to just before TIES_STOP in its gene's order.
TIES_FIRST = 0
TIES_STOP = 1
# By bicor's definition, a value has no weight from this many median absolute deviations (MAD) on.
BIWEIGHT_MADS = 9


@kernel
def tie_bounds(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """For each value, how many of its gene's are below it, and how many are not above it.

    The result is by matrix, gene, bound (TIES_FIRST or TIES_STOP) and sample.
    """
    bounds = np.empty((values.shape[0], values.shape[1], 2, values.shape[2]), np.uint32)
    for matrix in range(len(values)):
        for gene in range(values.shape[1]):
            row = values[matrix, gene]
            ordered = order[matrix, gene]
            first = 0
            for stop in range(1, len(row) + 1):
                if stop == len(row) or row[ordered[stop]] != row[ordered[first]]:
                    for place in range(first, stop):
                        bounds[matrix, gene, TIES_FIRST, ordered[place]] = first
                        bounds[matrix, gene, TIES_STOP, ordered[place]] = stop
                    first = stop
    return bounds


@kernel
def rank_scores(order: np.ndarray, bounds: np.ndarray, masks: np.ndarray, result: np.ndarray) -> None:
    """Each sample's rank in its group, with ties averaged, centred and scaled.

    Count the group's values that are below the sample's, and add those that are not above it. That is twice the rank
    less 1, a whole number whose mean is the group's size. The controls' count is that among all less the cases'.
    """
    n_samples = masks.shape[1]
    cases_before = np.zeros(n_samples + 1, np.int32)  # by place in the order
    is_case = np.empty(n_samples, np.int32)
    among_cases = np.empty(n_samples, np.int32)
    centred = np.empty(n_samples)
    for member in range(len(masks)):
        matrix = member % len(order)
        mask = masks[member]
        for sample in range(n_samples):
            is_case[sample] = mask[sample] > 0
        for gene in range(order.shape[1]):
            ordered = order[matrix, gene]
            ties_first = bounds[matrix, gene, TIES_FIRST]
            ties_stop = bounds[matrix, gene, TIES_STOP]
            n_cases = 0
            for place in range(n_samples):
                n_cases += is_case[ordered[place]]
                cases_before[place + 1] = n_cases
            for sample in range(n_samples):
                among_cases[sample] = cases_before[ties_first[sample]] + cases_before[ties_stop[sample]]
            for sample in range(n_samples):
                among_all = np.int32(ties_first[sample] + ties_stop[sample])
                as_case = among_cases[sample] - n_cases
                as_control = among_all - among_cases[sample] - n_samples + n_cases
                centred[sample] = as_case if is_case[sample] else as_control
            write_unit_scores(centred, mask, 0.0, result[member, gene])


@kernel
def biweight_scores(values: np.ndarray, order: np.ndarray, masks: np.ndarray, result: np.ndarray) -> None:
    """Each sample's deviation from its group's median, weighted by (1 - u^2)^2 for u = deviation / (9 MAD)."""
    n_samples = masks.shape[1]
    sorted_cases = np.empty(n_samples + 1)
    sorted_controls = np.empty(n_samples + 1)
    weighted = np.empty(n_samples)
    is_case = np.empty(n_samples, np.uint64)  # Unsigned indices spare Numba's test for negative ones.
    for member in range(len(masks)):
        matrix = member % len(values)
        mask = masks[member]
        for sample in range(n_samples):
            is_case[sample] = mask[sample] > 0
        for gene in range(values.shape[1]):
            row = values[matrix, gene]
            ordered = order[matrix, gene]
            n_cases = np.uint64(0)
            # Without a branch: each value goes to both lists, and only its own group's moves on.
            for place in range(n_samples):
                value = row[ordered[place]]
                sorted_cases[n_cases] = value
                sorted_controls[np.uint64(place) - n_cases] = value
                n_cases += is_case[ordered[place]]
            case_centre, case_scale = _biweight_centre(sorted_cases[: np.int64(n_cases)])
            control_centre, control_scale = _biweight_centre(sorted_controls[: n_samples - np.int64(n_cases)])
            for sample in range(n_samples):
                deviation = row[sample] - (case_centre if mask[sample] > 0 else control_centre)
                distance = deviation * (case_scale if mask[sample] > 0 else control_scale)
                weight = max(1 - distance * distance, 0.0)
                weighted[sample] = deviation * weight * weight
            write_unit_scores(weighted, mask, 0.0, result[member, gene])


@kernel
def _biweight_centre(ordered: np.ndarray) -> tuple[float, float]:
    """The median of sorted values, and 1 / (9 MAD).

    With over half its values equal a gene has no biweight. Like WGCNA, use Pearson then: the mean, and a scale of 0,
    which gives every value full weight.
    """
    size = len(ordered)
    median = (ordered[(size - 1) // 2] + ordered[size // 2]) / 2
    lower_mad = _nearest_reach(ordered, median, (size + 1) // 2)
    upper_mad = _nearest_reach(ordered, median, size // 2 + 1)
    mad = (lower_mad + upper_mad) / 2
    if mad > 0:
        return median, 1 / (BIWEIGHT_MADS * mad)
    # Summed as offsets from the median, the mean of a constant gene is exact.
    offset = 0.0
    for value in ordered:
        offset += value - median
    return median + offset / size, 0.0


@kernel
def _nearest_reach(ordered: np.ndarray, centre: float, count: int) -> float:
    """The distance from `centre` within which `count` of the sorted values lie.

    The nearest values are consecutive, so bisection finds the first of them.
    """
    low = 0
    high = len(ordered) - count
    while low < high:
        middle = (low + high) // 2
        if centre - ordered[middle] > ordered[middle + count] - centre:
            low = middle + 1
        else:
            high = middle
    return max(centre - ordered[low], ordered[low + count - 1] - centre)
