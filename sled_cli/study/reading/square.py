"""Refuses a matrix of genes by genes, which has no samples to permute."""

import numpy as np

from sled_cli.config.study import MIN_GENES
from sled_cli.errors import DataError
from sled_cli.formats.table import Table
from sled_cli.study.ids.genes import pair_genes

# Correlations are often saved with few digits, and the two halves rounded apart.
TOLERANCE = 1e-3
ROWS_TO_COMPARE = 200
# Of the names on the shorter side.
LEAST_SHARED = 0.9


def refuse_square(table: Table) -> None:
    """Raises DataError if the rows and the columns have the same names, or mirror each other's values."""
    n_rows, n_columns = table.values.shape
    if min(n_rows, n_columns) < MIN_GENES:
        return
    is_symmetric = n_rows == n_columns and _is_symmetric(table.values[:ROWS_TO_COMPARE, :ROWS_TO_COMPARE])
    if is_symmetric or _has_one_set_of_names(table):
        raise DataError(
            f"{table.name}: has the same things in its rows and columns, as a square matrix of correlations or "
            "distances has. The test permutes samples, so give the expression values that it was made from."
        )


def _has_one_set_of_names(table: Table) -> bool:
    """Numbered genes and numbered samples are alike by chance."""
    ids = table.id_line("rows")
    if ids is None or ids.holds_numbers:
        return False
    if len(ids.cells) == len(table.column_ids):  # R may have altered the header's names.
        n_shared = len(pair_genes(ids.cells, table.column_ids))
    else:
        n_shared = len(set(ids.cells).intersection(table.column_ids))
    return n_shared > LEAST_SHARED * min(table.values.shape)


def _is_symmetric(values: np.ndarray) -> bool:
    """Values that hardly vary are alike in any order."""
    measured = values[np.isfinite(values)]
    if len(np.unique(measured)) < len(values):
        return False
    spread = np.ptp(np.percentile(measured, [10, 90]))
    return np.allclose(values, values.T, rtol=0, atol=TOLERANCE * spread, equal_nan=True)
