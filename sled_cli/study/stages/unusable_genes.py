"""Leaves out the genes that have no correlation in some group, for their gaps or because they do not vary."""

from functools import partial

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import MIN_GENES
from sled_cli.errors import DataError, counted
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import Matrix

SAMPLES_TO_NAME = 5
# A group's columns are copied, so this bounds the memory.
ROWS_AT_ONCE = 2048
# Differences in the last bits do not count as variation, nor do any among values that are all but zero.
RELATIVE_ROUNDING = 1e-13
SMALLEST_RANGE = 1e-100


def drop_unusable_genes(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Raises DataError if `--missing` forbids the gaps, if they would cost most genes, or if too few genes are left."""
    matrix = draft.matrix
    groups = draft.arrangement.group_masks()
    has_too_many_gaps = _genes_lost_to_gaps(matrix, groups, settings.missing)
    is_constant = draft.rule_out_genes(partial(constant_in_a_group, matrix.values)) & ~has_too_many_gaps
    gap_reason = "missing in over half of a group" if settings.missing == "impute" else "missing values"
    advice = {"missing values": "To keep those with few gaps, add --missing impute."}
    draft.drop_genes({gap_reason: has_too_many_gaps, "constant in a group": is_constant}, notices, advice)

    n_usable = len(draft.matrix.genes)
    if n_usable < MIN_GENES:
        raise DataError(
            f"{matrix.name}: {counted(n_usable, 'usable gene')} among the {len(matrix.genes):,} selected, and a "
            f"test needs at least {MIN_GENES}. Genes that are missing or constant in a group do not count."
        )


def with_too_many_gaps(gaps: np.ndarray, groups: list[np.ndarray], policy: str) -> np.ndarray:
    """A mask of the genes, from one of the values. One gap is too many, unless they are to be imputed."""
    has_any = np.count_nonzero(gaps, axis=1) > 0
    if policy != "impute" or not has_any.any():
        return has_any
    shares = np.array([gaps[:, group].mean(axis=1) for group in groups])
    return shares.max(axis=0) > 0.5


def _genes_lost_to_gaps(matrix: Matrix, groups: list[np.ndarray], policy: str) -> np.ndarray:
    gaps = np.isnan(matrix.values)
    if policy == "error" and gaps.any():
        raise _gaps_are_forbidden(matrix, gaps)
    has_too_many = with_too_many_gaps(gaps, groups, policy)
    if has_too_many.any() and has_too_many.mean() > 0.5:
        raise _gaps_cost_most_genes(matrix, gaps, has_too_many.sum(), policy)
    return has_too_many


def _gaps_are_forbidden(matrix: Matrix, gaps: np.ndarray) -> DataError:
    gene, sample = np.argwhere(gaps)[0]
    return DataError(
        f"{matrix.name}: gene {matrix.genes[gene]!r} is missing in sample {matrix.samples[sample]!r}, one of "
        f"{counted(int(gaps.sum()), 'gap')}. Fill them, or use --missing drop-genes or --missing impute."
    )


def _gaps_cost_most_genes(matrix: Matrix, gaps: np.ndarray, n_lost: int, policy: str) -> DataError:
    """A few failed samples are the usual cause, so it names them."""
    n_gaps = gaps.sum(axis=0)
    worst_first = np.argsort(-n_gaps, kind="stable")[:SAMPLES_TO_NAME]
    worst = [f"{matrix.samples[column]!r} ({n_gaps[column]:,})" for column in worst_first if n_gaps[column]]
    alternative = "" if policy == "impute" else ", or use --missing impute"
    return DataError(
        f"{matrix.name}: missing values would remove {n_lost:,} of {len(matrix.genes):,} genes. The samples with "
        f"most gaps: {', '.join(worst)}. Remove those samples{alternative}."
    )


def constant_in_a_group(values: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """A mask of the rows of `values`, which are genes by samples. Gaps are ignored."""
    is_constant = np.zeros(len(values), bool)
    for first in range(0, len(values), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        for group in groups:
            block = values[rows, group]
            lowest = np.fmin.reduce(block, axis=1)
            highest = np.fmax.reduce(block, axis=1)
            is_constant[rows] |= highest - lowest <= RELATIVE_ROUNDING * np.abs(highest) + SMALLEST_RANGE
    return is_constant
