"""What counts as a missing value, and what `--missing impute` does with them."""

from dataclasses import replace

import numpy as np

from sled_cli.errors import counted, listing
from sled_cli.notices import Notices
from sled_cli.stats.design import Design
from sled_cli.stats.preparation import gaps
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.matrix import Matrix

# So many standard deviations from a gene's other values, a zero is no measurement.
FAR_FROM_ZERO = 4


def with_missing_value(matrix: Matrix, marker: float | None, notices: Notices) -> Matrix:
    if marker is None:
        return matrix
    marked = (matrix.values == marker) | (matrix.values == np.float32(marker))
    notices.note(f"{matrix.name}: took {counted(int(marked.sum()), 'value')} of {marker:g} as missing.")
    return replace(matrix, values=np.where(marked, np.nan, matrix.values))


def warn_of_zeros(matrix: Matrix, notices: Notices) -> None:
    """Counts come close to zero before they reach it. Intensities, raw or logged, do not."""
    rows = np.flatnonzero((matrix.values == 0).any(axis=1))
    rows = rows[:: max(1, len(rows) // 500)]
    far, judged = [], 0
    for row in rows:
        others = matrix.values[row][np.abs(matrix.values[row]) > 0]
        if len(others) >= 4:
            judged += 1
            intense = others.min() > 100 and np.log(others.min()) > FAR_FROM_ZERO * np.log(others).std()
            if intense or (np.ptp(others) > 0 and others.min() > max(FAR_FROM_ZERO * others.std(), 2)):
                far.append(matrix.genes[row])
    if far and 2 * len(far) >= judged:
        notices.warn(
            f"{matrix.name}: zeros stand among values that are far from zero, as in {listing(far[:3])}. If they mean "
            '"not measured", they can cause false findings: add --missing-value 0 --missing impute.'
        )


def impute(values: np.ndarray, design: Design, covariates: np.ndarray | None, seed: int, notices: Notices) -> bool:
    """In place, in a matrix of genes by samples. Says whether further values were left out."""
    rows = np.flatnonzero(np.isnan(values).any(axis=1))
    if not len(rows):
        return False
    part, rng = np.ascontiguousarray(values[rows].T), generator(seed, Stream.GAPS)
    missing = np.isnan(part)
    filling = "the gene's mean in the sample's group" + ", given its covariates" * (covariates is not None)
    notices.warn(
        f"Imputed {counted(int(missing.sum()), 'missing value')} in {counted(len(rows), 'gene')} with {filling}."
    )
    if uneven := gaps.are_uneven(missing, design, rng):
        added = gaps.evened(part, design.groups, rng)
        part[added] = np.nan
        shares = sorted(missing[group].mean() for group in design.groups)
        notices.warn(
            f"The gaps differ by group ({shares[0]:.0%} to {shares[-1]:.0%} of those genes' values), which alone would "
            f"look like a change in co-expression. To even them, {added.sum():,} more values were left out and "
            "imputed. That costs power and is approximate: confirm a finding on genes with few gaps."
        )
    values[rows] = gaps.fill(part, design.groups, covariates).T
    return uneven
