"""Each sample's total count, taken while the matrix still has all of its file's genes."""

import numpy as np

from sled_cli.errors import DataError, listing
from sled_cli.study.matrix import Matrix


def library_sizes(matrix: Matrix, transform: str) -> np.ndarray:
    """One for each sample; all 1 without a transform. Raises DataError if the transform cannot apply."""
    if transform == "none":
        return np.ones(len(matrix.samples))
    _require_no_negatives(matrix, transform)
    totals = matrix.totals
    if totals is None:
        totals = matrix.values.sum(axis=0, where=~np.isnan(matrix.values))
    empty = [sample for sample, total in zip(matrix.samples, totals) if total == 0]
    if empty and transform != "log2":  # It alone divides by nothing.
        raise DataError(f"{matrix.name}: the samples {listing(empty)} have no counts at all. Remove them.")
    return totals


def _require_no_negatives(matrix: Matrix, transform: str) -> None:
    if np.fmin.reduce(matrix.values, axis=None) < 0:
        gene, sample = np.argwhere(matrix.values < 0)[0]
        raise DataError(
            f"{matrix.name}: gene {matrix.genes[gene]!r}, sample {matrix.samples[sample]!r} is negative, so the values "
            f"are not counts. If they are already logged, drop --transform {transform}."
        )
