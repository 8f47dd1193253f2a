"""What `--duplicates` does with a gene that has several rows."""

import warnings
from collections import defaultdict
from dataclasses import replace

import numpy as np

from sled_cli.errors import DataError, counted, listing
from sled_cli.notices import Notices
from sled_cli.study.ids.genes import GeneIndex
from sled_cli.study.matrix import Matrix

# How the reason in dropped.tsv begins.
MERGED = "duplicate rows"


def merge_duplicates(matrix: Matrix, policy: str, notices: Notices) -> Matrix:
    """One row for each id, where its first row was. Raises DataError if there are more and the policy is `error`."""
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
                merged.values[position] = _one_row(matrix.values[rows], policy)

    action = "kept the row with the highest mean" if policy == "max-mean" else f"took the {policy} of the rows"
    notices.warn(f"{matrix.name}: duplicated ids for {counted(len(repeated), 'gene')} ({listing(repeated)}); {action}.")
    notices.drop("gene", repeated, f"{MERGED}: {action}")
    return merged


def _one_row(copies: np.ndarray, policy: str) -> np.ndarray:
    if policy == "sum":
        return copies.sum(axis=0)
    if policy == "mean":
        return np.nanmean(copies, axis=0)
    means = np.nan_to_num(np.nanmean(copies, axis=1), nan=-np.inf)
    return copies[np.argmax(means)]


def one_row_for_each_name(
    names: list[str], index: GeneIndex, matrix: Matrix, policy: str, notices: Notices
) -> tuple[Matrix, dict[str, str]]:
    """The matrix, and its id for each name that is found.

    A symbol on rows of several ids falls under the policy too. Their mean or sum is a new row, with the symbol as id.
    """
    rows_of = {name: index.find(name) for name in names if index.find(name)}
    id_of = {name: matrix.genes[rows[0]] for name, rows in rows_of.items()}
    on_several_ids = {name: rows for name, rows in rows_of.items() if len({matrix.genes[row] for row in rows}) > 1}
    if not on_several_ids:
        return matrix, id_of

    merged = merge_duplicates(_rows_under_their_names(matrix, on_several_ids), policy, notices)
    if policy == "max-mean":
        for name, kept_values in zip(merged.genes, merged.values):
            kept_row = _first_row_with(kept_values, matrix, on_several_ids[name])
            id_of[name] = matrix.genes[kept_row]
        return matrix, id_of
    id_of.update({name: name for name in merged.genes})
    return _with_further_rows(matrix, merged), id_of


def _rows_under_their_names(matrix: Matrix, rows_of: dict[str, list[int]]) -> Matrix:
    names = []
    all_rows = []
    for name, rows in rows_of.items():
        names += [name] * len(rows)
        all_rows += rows
    return replace(matrix, values=matrix.values[all_rows], genes=names, symbols=None)


def _first_row_with(values: np.ndarray, matrix: Matrix, rows: list[int]) -> int:
    return next(row for row in rows if np.array_equal(matrix.values[row], values, equal_nan=True))


def _with_further_rows(matrix: Matrix, further: Matrix) -> Matrix:
    values = np.vstack([matrix.values, further.values])
    symbols = matrix.symbols and matrix.symbols + further.genes
    return replace(matrix, values=values, genes=matrix.genes + further.genes, symbols=symbols)
