"""AnnData's model: a matrix with a table of its samples and one of its genes. Both are chosen before it is read."""

from typing import Any

import numpy as np
import pandas as pd

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import SYMBOL_NAMES, is_summary, plain_name
from sled_cli.formats.format import Request
from sled_cli.formats.in_memory import converting, labels_of, require_real
from sled_cli.formats.table import Table, check_size
from sled_cli.formats.tiles import tiles_of

RAW_NAMES = ("raw", ".raw", "raw.X", "raw/X")
X, RAW = "X", "raw/X"


def chosen_element(name: str, layer: str | None, layers: list[str], has_x: bool, has_raw: bool) -> str:
    """The matrix that --layer asks for: X, RAW or `layers/NAME`."""
    if layer in layers:
        return f"layers/{layer}"
    if layer in RAW_NAMES and has_raw:
        return RAW
    if not layer and has_x:
        return X
    choices = [*layers, "raw"] if has_raw else layers
    wanted = f"layers/{layer}" if layer else X
    raise DataError(f"{name}: has no {wanted}. Choose with --layer; its layers are: {listing(choices, 20) or 'none'}.")


def is_anndata(data: Any) -> bool:
    return not isinstance(data, pd.DataFrame) and all(hasattr(data, name) for name in ("obs", "var", "layers"))


def from_anndata(name: str, data: Any, request: Request) -> Table:
    """Of an AnnData in memory, backed or lazy. Only the samples and genes that the run needs are made dense."""
    with converting(name, "Load it with .to_memory(), or give the path of its h5ad file"):
        layer = request.settings.layer
        layers = [key for key in data.layers if key is not None]
        main = None if layer else data.X
        element = chosen_element(name, layer, layers, main is not None, data.raw is not None)
        if element == RAW:
            matrix = data.raw.X
            genes = data.raw.var
        else:
            matrix = main if element == X else data.layers[layer]
            genes = data.var
        samples = _loaded(data.obs)
        return annotated_table(name, matrix, samples, _loaded(genes), request)


def _loaded(frame: Any) -> pd.DataFrame:
    """A lazy AnnData keeps its tables on disk too."""
    return frame if isinstance(frame, pd.DataFrame) else frame.to_memory()


def annotated_table(name: str, matrix: Any, samples: pd.DataFrame, genes: pd.DataFrame, request: Request) -> Table:
    """`matrix` is samples by genes, in any form that `tiles_of` takes."""
    if tuple(matrix.shape) != (len(samples), len(genes)):
        raise DataError(
            f"{name}: the matrix has the shape {tuple(matrix.shape)}, but obs has {len(samples):,} rows and var "
            f"{len(genes):,}. Export it again."
        )
    sample_ids = labels_of(samples.index)
    annotation = {str(column): labels_of(cells) for column, cells in samples.items()}
    gene_ids, symbols = _gene_names(name, genes, request)
    rows = _positions(request.wanted_samples(sample_ids, annotation), len(sample_ids))
    columns = _positions(request.wanted_genes(gene_ids, symbols), len(gene_ids))
    check_size(name, len(columns), len(rows))
    if (len(rows), len(columns)) != tuple(matrix.shape):
        request.notices.note(
            f"{name}: read only what is needed of its {len(gene_ids):,} genes and {len(sample_ids):,} samples."
        )
    is_gene = np.array([bool(gene) and not is_summary(gene) for gene in gene_ids])
    values, totals = _values_and_totals(name, matrix, rows, columns, is_gene, request.settings.missing_value)
    return Table(
        name,
        "h5ad",
        values.T,
        column_ids=[sample_ids[row] for row in rows],
        row_ids=[gene_ids[column] for column in columns],
        symbols=symbols and [symbols[column] for column in columns],
        column_annotation={column: [cells[row] for row in rows] for column, cells in annotation.items()},
        totals=totals if len(columns) < len(gene_ids) else None,
        genes_in="rows",
        one_way=True,
    )


def _gene_names(name: str, genes: pd.DataFrame, request: Request) -> tuple[list[str], list[str] | None]:
    """The ids, and any symbols."""
    settings = request.settings
    columns = {str(column): cells for column, cells in genes.items()}
    for column in filter(None, (settings.gene_column, settings.symbol_column)):
        if column not in columns:
            present = listing(list(columns), 20) or "none"
            raise DataError(f"{name}: var has no column {column!r}. Its columns: {present}.")
    ids = labels_of(columns[settings.gene_column] if settings.gene_column else genes.index)
    named_as_symbols = (column for column in columns if plain_name(column) in SYMBOL_NAMES)
    symbol_column = settings.symbol_column or next(named_as_symbols, None)
    return ids, labels_of(columns[symbol_column]) if symbol_column else None


def _positions(wanted: list[int] | None, count: int) -> np.ndarray:
    return np.arange(count) if wanted is None else np.array(sorted(wanted), int)


def _values_and_totals(
    name: str, matrix: Any, rows: np.ndarray, columns: np.ndarray, is_gene: np.ndarray, missing_value: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The chosen `rows` and `columns`, and each of those rows' total over all genes."""
    values = np.empty((len(rows), len(columns)))
    totals = np.zeros(len(rows))
    for first_row, first_column, tile in tiles_of(matrix):
        require_real(name, tile.dtype)
        height, width = tile.shape
        own_rows = np.flatnonzero((rows >= first_row) & (rows < first_row + height))
        own_columns = np.flatnonzero((columns >= first_column) & (columns < first_column + width))
        block = tile[rows[own_rows] - first_row].astype(float)
        is_sparse = hasattr(block, "toarray")
        wanted = block[:, columns[own_columns] - first_column]
        values[np.ix_(own_rows, own_columns)] = wanted.toarray() if is_sparse else wanted
        numbers = block.data if is_sparse else block
        numbers[np.isnan(numbers) | (numbers == missing_value)] = 0
        totals[own_rows] += block @ is_gene[first_column : first_column + width].astype(float)
    return values, totals
