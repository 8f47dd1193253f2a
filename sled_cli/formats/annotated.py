"""AnnData's model: a matrix with a table of its samples and one of its genes. Both are chosen before it is read."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import SYMBOL_NAMES, is_summary, plain_name
from sled_cli.formats.format import Request
from sled_cli.formats.in_memory import converting, labels_of, require_real
from sled_cli.formats.labels import Line
from sled_cli.formats.table import Table, check_size
from sled_cli.formats.tiles import tiles_of

X = "X"
RAW = "raw/X"
# The ways that --layer may ask for it.
RAW_NAMES = ("raw", ".raw", "raw.X", "raw/X")
LOADING_REMEDY = "Load it with .to_memory(), or give the path of its h5ad file"


class _Selection(NamedTuple):
    """Of a matrix of samples by genes."""

    rows: np.ndarray  # the positions to read, in order
    columns: np.ndarray
    is_gene: np.ndarray  # for every column of the matrix, whether it counts towards a sample's total


def chosen_element(name: str, layer: str | None, layers: list[str], has_x: bool, has_raw: bool) -> str:
    """The matrix that --layer asks for: X, RAW or `layers/NAME`."""
    if layer in layers:
        return f"layers/{layer}"
    if layer in RAW_NAMES and has_raw:
        return RAW
    if layer in (None, X) and has_x:
        return X
    choices = [*layers, "raw"] if has_raw else layers
    wanted = X if layer in (None, X) else f"layers/{layer}"
    raise DataError(f"{name}: has no {wanted}. Choose with --layer; its layers are: {listing(choices, 20) or 'none'}.")


def is_anndata(data: Any) -> bool:
    """By its attributes, since anndata may not be installed. A DataFrame's columns show as attributes too."""
    return not isinstance(data, pd.DataFrame) and all(hasattr(data, name) for name in ("obs", "var", "layers"))


def from_anndata(name: str, data: Any, request: Request) -> Table:
    """Genes by samples, of an AnnData in memory, backed or lazy. Raises DataError if it cannot be read.

    Only the samples and genes that the run needs are made dense.
    """
    with converting(name, LOADING_REMEDY):
        layer = request.settings.layer
        layers = [key for key in data.layers if key is not None]
        main_matrix = data.X if layer in (None, X) else None
        element = chosen_element(name, layer, layers, has_x=main_matrix is not None, has_raw=data.raw is not None)
        if element == RAW:
            matrix = data.raw.X
            genes = data.raw.var
        else:
            matrix = main_matrix if element == X else data.layers[layer]
            genes = data.var
        return annotated_table(name, matrix, loaded(data.obs), loaded(genes), request)


def loaded(frame: Any) -> pd.DataFrame:
    """A lazy AnnData keeps its tables on disk too."""
    return frame if isinstance(frame, pd.DataFrame) else frame.to_memory()


def require_shape(name: str, matrix: Any, samples: pd.DataFrame, genes: pd.DataFrame) -> None:
    if tuple(matrix.shape) != (len(samples), len(genes)):
        raise DataError(
            f"{name}: the matrix has the shape {tuple(matrix.shape)}, but obs has {len(samples):,} rows and var "
            f"{len(genes):,}. Export it again."
        )


def annotated_table(name: str, matrix: Any, samples: pd.DataFrame, genes: pd.DataFrame, request: Request) -> Table:
    """`matrix` is samples by genes, in any form that `tiles_of` takes."""
    require_shape(name, matrix, samples, genes)
    annotation = {str(label): labels_of(cells) for label, cells in samples.items()}
    index = Line("", labels_of(samples.index))
    id_line = request.sample_ids(index, [Line(label, cells) for label, cells in annotation.items()]) or index
    sample_ids = id_line.cells
    gene_ids, symbols = gene_names(name, genes, request)
    rows = _positions(request.wanted_samples(sample_ids, annotation), len(sample_ids))
    columns = _positions(request.wanted_genes(gene_ids, symbols), len(gene_ids))
    try:
        check_size(name, len(columns), len(rows))
    except DataError as error:
        raise DataError(f"{error} For single cells, use --cells, which never holds the whole matrix.") from None
    if (len(rows), len(columns)) != tuple(matrix.shape):
        request.notices.note(
            f"{name}: read only what is needed of its {len(gene_ids):,} genes and {len(sample_ids):,} samples."
        )
    is_gene = np.array([bool(gene) and not is_summary(gene) for gene in gene_ids])
    values, totals = _values_and_totals(
        name, matrix, _Selection(rows, columns, is_gene), request.settings.missing_value
    )
    return Table(
        name,
        "h5ad",
        values.T,
        column_ids=[sample_ids[row] for row in rows],
        header_name=id_line.name,
        row_ids=[gene_ids[column] for column in columns],
        symbols=None if symbols is None else [symbols[column] for column in columns],
        column_annotation={label: [cells[row] for row in rows] for label, cells in annotation.items()},
        totals=totals if len(columns) < len(gene_ids) else None,
        genes_in="rows",
        one_way=True,
    )


def gene_names(name: str, genes: pd.DataFrame, request: Request) -> tuple[list[str], list[str] | None]:
    """The ids, and any symbols."""
    settings = request.settings
    columns = {str(column): cells for column, cells in genes.items()}
    for column in (settings.gene_column, settings.symbol_column):
        if column and column not in columns:
            present = listing(list(columns), 20) or "none"
            raise DataError(f"{name}: var has no column {column!r}. Its columns: {present}.")
    ids = labels_of(columns[settings.gene_column] if settings.gene_column else genes.index)
    named_as_symbols = (column for column in columns if plain_name(column) in SYMBOL_NAMES)
    symbol_column = settings.symbol_column or next(named_as_symbols, None)
    symbols = Line(symbol_column, labels_of(columns[symbol_column])) if symbol_column else None
    others = [Line(column, labels_of(cells)) for column, cells in columns.items() if cells.dtype.kind not in "fb"]
    symbols = request.symbols(name, Line(settings.gene_column or "", ids), symbols, others)
    return ids, None if symbols is None else symbols.cells


def _positions(wanted: list[int] | None, count: int) -> np.ndarray:
    return np.arange(count) if wanted is None else np.array(sorted(wanted), int)


def _values_and_totals(
    name: str, matrix: Any, selection: _Selection, missing_value: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The selected rows and columns, and each of those rows' total over all genes."""
    values = np.empty((len(selection.rows), len(selection.columns)))
    totals = np.zeros(len(selection.rows))
    for tile in tiles_of(matrix):
        require_real(name, tile.values.dtype)
        height, width = tile.values.shape
        rows = _overlap(selection.rows, tile.first_row, height)
        columns = _overlap(selection.columns, tile.first_column, width)
        block = tile.values[rows.in_tile].astype(float)
        is_sparse = hasattr(block, "toarray")
        selected = block[:, columns.in_tile]
        values[np.ix_(rows.in_selection, columns.in_selection)] = selected.toarray() if is_sparse else selected

        # The block is a copy, so its gaps can be made zeros for the sum.
        numbers = block.data if is_sparse else block
        numbers[np.isnan(numbers) | (numbers == missing_value)] = 0
        is_gene = selection.is_gene[tile.first_column : tile.first_column + width]
        totals[rows.in_selection] += block @ is_gene.astype(float)
    return values, totals


class _Overlap(NamedTuple):
    """The selected rows, or columns, that a tile holds: their indices on either side."""

    in_selection: np.ndarray
    in_tile: np.ndarray


def _overlap(positions: np.ndarray, first: int, length: int) -> _Overlap:
    in_selection = np.flatnonzero((positions >= first) & (positions < first + length))
    return _Overlap(in_selection, in_tile=positions[in_selection] - first)
