"""The policies for repeated genes, transforms, missing values and constant genes."""

import warnings
from collections import defaultdict

import numpy as np

from sled_cli.config.study import MIN_GENES
from sled_cli.errors import DataError, counted, listing
from sled_cli.notices import Notices
from sled_cli.study.matrix import Matrix

ROWS_AT_ONCE = 2048


def merge_duplicates(matrix: Matrix, policy: str, notices: Notices) -> Matrix:
    rows_of = defaultdict(list)
    for row, gene in enumerate(matrix.genes):
        rows_of[gene].append(row)
    repeated = [gene for gene, rows in rows_of.items() if len(rows) > 1]
    if not repeated:
        return matrix
    if policy == "error":
        raise DataError(
            f"{matrix.name}: {listing(repeated)} appear more than once. Remove the copies, or set --duplicates."
        )
    merged = matrix.take_genes([rows[0] for rows in rows_of.values()])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # The mean of nothing is rightly missing.
        for position, rows in enumerate(rows_of.values()):
            if len(rows) > 1:
                copies = matrix.values[rows]
                if policy == "max-mean":
                    merged.values[position] = copies[np.argmax(np.nan_to_num(np.nanmean(copies, axis=1), nan=-np.inf))]
                else:
                    merged.values[position] = copies.sum(axis=0) if policy == "sum" else np.nanmean(copies, axis=0)
    action = "kept the row with the highest mean" if policy == "max-mean" else f"took the {policy} of the rows"
    notices.warn(f"{matrix.name}: duplicated ids for {counted(len(repeated), 'gene')} ({listing(repeated)}); {action}.")
    notices.drop("gene", repeated, f"duplicate rows: {action}")
    return merged


def library_sizes(matrix: Matrix, transform: str) -> np.ndarray:
    """Each sample's total over every gene of its file. Also checks that the transform can apply."""
    if transform != "none" and np.fmin.reduce(matrix.values, axis=None) < 0:
        gene, sample = np.argwhere(matrix.values < 0)[0]
        raise DataError(
            f"{matrix.name}: gene {matrix.genes[gene]!r}, sample {matrix.samples[sample]!r} is negative, so the values "
            f"are not counts. If they are already logged, drop --transform {transform}."
        )
    if transform != "log-cpm":
        return np.ones(len(matrix.samples))
    totals = matrix.values.sum(axis=0, where=~np.isnan(matrix.values)) if matrix.totals is None else matrix.totals
    if empty := [sample for sample, total in zip(matrix.samples, totals) if total == 0]:
        raise DataError(f"{matrix.name}: the samples {listing(empty)} have no counts at all. Remove them.")
    return totals


def transform_in_place(values: np.ndarray, totals: np.ndarray, transform: str, notices: Notices) -> None:
    sample = values[:: max(1, len(values) // 500)]
    sample = sample[~np.isnan(sample)]
    if sample.size and sample.min() >= 0:
        whole = bool((sample == np.round(sample)).all())
        skewed = sample.max() > 1000 and sample.max() > 20 * np.median(sample)
        if transform == "none" and ((whole and sample.max() > 30) or skewed):
            notices.warn(
                "The values look like raw counts, in which a few samples dominate. Consider --transform log-cpm."
            )
        elif transform != "none" and not whole and sample.max() < 25:
            notices.warn(f"The values look logged already, yet --transform {transform} logs them again.")
    if transform == "log-cpm":
        values *= 1e6 / totals
    if transform != "none":
        values += 1
        np.log2(values, out=values)


def usable_genes(matrix: Matrix, groups: list[np.ndarray], policy: str, notices: Notices) -> np.ndarray:
    """Which genes can be tested, under the policy for missing values."""
    values, gaps = matrix.values, np.isnan(matrix.values)
    unusable = gaps.any(axis=1)
    if unusable.any() and policy == "error":
        gene, sample = np.argwhere(gaps)[0]
        raise DataError(
            f"{matrix.name}: gene {matrix.genes[gene]!r} is missing in sample {matrix.samples[sample]!r}, one of "
            f"{counted(int(gaps.sum()), 'gap')}. Fill them, or use --missing drop-genes or --missing impute."
        )
    if unusable.any() and policy == "impute":
        unusable = np.any([gaps[:, group].mean(axis=1) > 0.5 for group in groups], axis=0)
    if unusable.mean() > 0.5:
        counts = gaps.sum(axis=0)
        worst = [
            f"{matrix.samples[index]!r} ({counts[index]:,})"
            for index in np.argsort(-counts, kind="stable")[:5]
            if counts[index]
        ]
        raise DataError(
            f"{matrix.name}: missing values would remove {unusable.sum():,} of {len(values):,} genes. The samples with "
            f"most gaps: {', '.join(worst)}. Remove those "
            f"samples{'' if policy == 'impute' else ', or use --missing impute'}."
        )
    reason = "missing in over half of a group" if policy == "impute" else "missing values"
    drop_genes(matrix, unusable, reason, notices)
    constant = constant_in_a_group(values, groups) & ~unusable
    drop_genes(matrix, constant, "constant in a group", notices)
    return ~(unusable | constant)


def constant_in_a_group(values: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Of genes by samples. Differences in the last bits do not count as variation."""
    constant = np.zeros(len(values), bool)
    for first in range(0, len(values), ROWS_AT_ONCE):
        for group in groups:
            part = values[first : first + ROWS_AT_ONCE, group]
            low, high = np.fmin.reduce(part, axis=1), np.fmax.reduce(part, axis=1)
            constant[first : first + ROWS_AT_ONCE] |= high - low <= 1e-13 * np.abs(high) + 1e-100
    return constant


def drop_genes(matrix: Matrix, unwanted: np.ndarray, reason: str, notices: Notices) -> None:
    if genes := [matrix.genes[row] for row in np.flatnonzero(unwanted)]:
        notices.warn(f"Left out {counted(len(genes), 'gene')} ({reason}): {listing(genes)}.")
        notices.drop("gene", genes, reason)


def warn_of_copied_samples(matrix: Matrix, numbers: np.ndarray, notices: Notices) -> None:
    """`numbers` gives each sample's group."""
    probe = matrix.values[:: max(1, len(matrix.genes) // 2000)].astype(np.float32)
    first_with: dict[bytes, int] = {}
    copies: dict[bool, list[str]] = {True: [], False: []}
    for index, values in enumerate(probe.T):
        first = first_with.setdefault(values.tobytes(), index)
        # Counts of a few genes agree by chance.
        if first != index and (np.count_nonzero(values) >= 10 or len(set(values % 1)) >= MIN_GENES):
            copies[bool(numbers[first] == numbers[index])].append(f"{matrix.samples[first]} = {matrix.samples[index]}")
    for within, found in copies.items():
        if found:
            where = "more than once in a group" if within else "in both groups"
            notices.warn(f"The same values appear {where}: {listing(found)}. Check for a duplicated sample.")
