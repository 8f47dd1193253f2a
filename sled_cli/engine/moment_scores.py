"""The scores for covariance and Pearson correlation: a gene's values, centred and scaled within each group.

A mask holds 1 for a case and 0 for a control, and multiplying by it lets a sum over one group run in lanes.
"""

import math

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import add_product, load, spread, total
from sled_cli.engine.layout import CASES, WIDTH

# Below this share of its pooled sum of squares, a gene's spread in a group is rounding error.
CONSTANT_SHARE = 1e-13
# Keeps `between` above 0 where the groups' means are equal, so that `write_unit_scores` still allows for rounding.
BARELY_POSITIVE = 1e-300


@kernel
def moment_scores(values: np.ndarray, masks: np.ndarray, unit_length: bool, result: np.ndarray) -> None:
    """Scores for correlation if `unit_length`, else for covariance.

    `values` is by matrix, gene and sample, with one matrix for all members or one for each. `masks` is by member and
    sample, and `result` by member, gene and sample.
    """
    n_samples = masks.shape[1]
    centred = np.empty(n_samples)
    for member in range(len(masks)):
        matrix = values[member % len(values)]
        mask = masks[member]
        n_cases = _group_sums(mask, mask)[CASES]
        n_controls = n_samples - n_cases
        for gene in range(len(matrix)):
            row = matrix[gene]
            case_sum, control_sum = _group_sums(row, mask)
            case_mean = case_sum / n_cases
            control_mean = control_sum / n_controls
            for sample in range(n_samples):
                centred[sample] = row[sample] - (case_mean if mask[sample] > 0 else control_mean)
            if unit_length:
                between = (case_mean - control_mean) ** 2 * n_cases * n_controls / n_samples
                write_unit_scores(centred, mask, between + BARELY_POSITIVE, result[member, gene])
            else:
                case_scale = (n_cases - 1) ** -0.5
                control_scale = (n_controls - 1) ** -0.5
                for sample in range(n_samples):
                    result[member, gene, sample] = centred[sample] * (case_scale if mask[sample] > 0 else control_scale)


@kernel
def _group_sums(row: np.ndarray, mask: np.ndarray) -> tuple[float, float]:
    n_samples = len(mask)
    case_sums = control_sums = spread(0.0)
    for sample in range(0, n_samples, WIDTH):
        values = load(row, sample, n_samples)
        in_cases = values * load(mask, sample, n_samples)
        case_sums = case_sums + in_cases
        control_sums = control_sums + (values - in_cases)
    return total(case_sums), total(control_sums)


@kernel
def write_unit_scores(row: np.ndarray, mask: np.ndarray, between: float, result: np.ndarray) -> None:
    """Give each group's part of `row` length 1, or 0 if the gene is constant there.

    `between` is the sum of squares that centring the groups removed. Ranks and biweights pass 0: where they are
    constant they are exactly 0, so no allowance is made for rounding.
    """
    n_samples = len(mask)
    case_lanes = control_lanes = spread(0.0)
    for sample in range(0, n_samples, WIDTH):
        values = load(row, sample, n_samples)
        in_cases = values * load(mask, sample, n_samples)
        case_lanes = add_product(case_lanes, in_cases, in_cases)
        control_lanes = add_product(control_lanes, values - in_cases, values)
    case_squares = total(case_lanes)
    control_squares = total(control_lanes)
    rounding_share = CONSTANT_SHARE if between > 0 else 0.0
    rounding = rounding_share * (case_squares + control_squares + between)
    case_scale = 1 / math.sqrt(case_squares) if case_squares > rounding else 0.0
    control_scale = 1 / math.sqrt(control_squares) if control_squares > rounding else 0.0
    for sample in range(n_samples):
        result[sample] = row[sample] * (case_scale if mask[sample] > 0 else control_scale)
