"""AnnData, in a file or in memory. Samples and genes are chosen before anything is made dense."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import SYMBOL_NAMES, is_summary, plain_name
from sled_cli.formats.format import Format, Request
from sled_cli.formats.in_memory import labels_of
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table, check_size

VALUES_AT_ONCE = 2_000_000
RAW = ("raw", ".raw", "raw.X", "raw/X")


def _element(name: str, layer: str | None, layers: list[str], has_x: bool, has_raw: bool) -> str:
    if layer in layers or (layer in RAW and has_raw) or (not layer and has_x):
        return f"layers/{layer}" if layer in layers else "raw/X" if layer else "X"
    choices = listing(layers + ["raw"] * has_raw, 20) or "none"
    wanted = f"layers/{layer}" if layer else "X"
    raise DataError(f"{name}: has no {wanted}. Choose with --layer; its layers are: {choices}.")


def read_h5ad(source: Source, request: Request) -> Table:
    try:
        import h5py
        from anndata.io import read_elem, sparse_dataset
    except ImportError:
        raise DataError(f"{source.name}: reading h5ad needs an extra. Reinstall with: pip install '.[h5ad]'") from None
    with source.reading((Exception,)), source.seekable() as file, h5py.File(file) as store, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About older layouts, which are still read correctly.
        if "obs" not in store or "var" not in store:
            raise DataError(
                f"{source.name}: an HDF5 file, but not AnnData. Convert loom or 10x files with scanpy's read_loom or "
                "read_10x_h5, and write_h5ad."
            )
        element = _element(
            source.name, request.settings.layer, list(store.get("layers", [])), "X" in store, "raw/X" in store
        )
        if element == "X" and "raw/X" in store:
            request.notices.note(f"{source.name}: read X. It also has .raw, which --layer raw reads.")
        matrix = store[element] if isinstance(store[element], h5py.Dataset) else sparse_dataset(store[element])
        samples, genes = read_elem(store["obs"]), read_elem(store["raw/var" if element == "raw/X" else "var"])
        return _table(source.name, matrix, samples, genes, request)


def is_anndata(data: Any) -> bool:
    return all(hasattr(data, name) for name in ("obs", "var", "layers"))


def from_anndata(name: str, data: Any, request: Request) -> Table:
    layers = [layer for layer in data.layers if layer is not None]
    element = _element(name, request.settings.layer, layers, data.X is not None, data.raw is not None)
    if element == "raw/X":
        return _table(name, data.raw.X, data.obs, data.raw.var, request)
    return _table(name, data.X if element == "X" else data.layers[request.settings.layer], data.obs, data.var, request)


def _table(name: str, matrix: Any, samples: pd.DataFrame, genes: pd.DataFrame, request: Request) -> Table:
    sample_ids, gene_ids, settings = labels_of(samples.index), labels_of(genes.index), request.settings
    annotation = {str(column): labels_of(samples[column]) for column in samples}
    for column in filter(None, (settings.gene_column, settings.symbol_column)):
        if column not in genes:
            raise DataError(f"{name}: var has no column {column!r}. Its columns: {listing(list(genes), 20) or 'none'}.")
    gene_ids = labels_of(genes[settings.gene_column]) if settings.gene_column else gene_ids
    named = settings.symbol_column or next((column for column in genes if plain_name(column) in SYMBOL_NAMES), None)
    symbols = labels_of(genes[named]) if named else None
    rows, columns = (
        np.arange(len(ids)) if wanted is None else np.array(sorted(wanted), int)
        for ids, wanted in (
            (sample_ids, request.wanted_samples(sample_ids, annotation)),
            (gene_ids, request.wanted_genes(gene_ids, symbols)),
        )
    )
    check_size(name, len(columns), len(rows))
    if (len(rows), len(columns)) != tuple(matrix.shape):
        request.notices.note(
            f"{name}: read only what is needed of its {len(gene_ids):,} genes and {len(sample_ids):,} samples."
        )
    values, totals = np.empty((len(rows), len(columns))), np.zeros(len(rows))
    counted = np.array([bool(gene) and not is_summary(gene) for gene in gene_ids], float)
    for in_rows, in_columns, block in _blocks(matrix):
        own_rows, own_columns = (
            np.flatnonzero((kept >= part.start) & (kept < part.stop))
            for kept, part in ((rows, in_rows), (columns, in_columns))
        )
        block = block[rows[own_rows] - in_rows.start].astype(float)
        dense = block[:, columns[own_columns] - in_columns.start]
        values[np.ix_(own_rows, own_columns)] = dense.toarray() if hasattr(dense, "toarray") else dense
        numbers = block.data if hasattr(block, "toarray") else block
        numbers[np.isnan(numbers) | (numbers == settings.missing_value)] = 0
        totals[own_rows] += block @ counted[in_columns]
    table = Table(name, "h5ad", values.T, [sample_ids[row] for row in rows], [gene_ids[column] for column in columns])
    table.column_annotation = {column: [cells[row] for row in rows] for column, cells in annotation.items()}
    table.symbols = symbols and [symbols[column] for column in columns]
    table.genes_in, table.one_way, table.totals = "rows", True, totals if len(columns) < len(gene_ids) else None
    return table


def _blocks(matrix: Any) -> Iterator[tuple[slice, slice, Any]]:
    """Consecutive rows, or columns if it is stored by column."""
    by_column = getattr(matrix, "format", None) == "csc"
    length, width = matrix.shape[::-1] if by_column else matrix.shape
    stored = matrix.group["data"].size if hasattr(matrix, "group") else getattr(matrix, "nnz", length * width)
    step = max(1, VALUES_AT_ONCE * length // max(stored, 1))
    for first in range(0, length, step):
        part, whole = slice(first, min(first + step, length)), slice(0, width)
        block = matrix[:, part] if by_column else matrix[part]
        block = block.tocsr() if hasattr(block, "tocsr") else np.asarray(block)
        yield (whole, part, block) if by_column else (part, whole, block)


H5AD = Format("h5ad", lambda source: source.head.startswith(b"\x89HDF"), read_h5ad, has_layers=True)
