"""AnnData files."""

import warnings

import numpy as np

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import SYMBOL_NAMES, plain_name
from sled_cli.formats.format import Format, Request
from sled_cli.formats.in_memory import labels_of
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table, check_size


def read_h5ad(source: Source, request: Request) -> Table:
    try:
        import h5py
        from anndata.io import read_elem
    except ImportError:
        raise DataError(f"{source.name}: reading h5ad needs an extra. Reinstall with: pip install '.[h5ad]'") from None
    with source.reading((Exception,)), source.seekable() as file, h5py.File(file) as store, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About older layouts, which are still read correctly.
        if "obs" not in store or "var" not in store:
            raise DataError(f"{source.name}: an HDF5 file, but not AnnData. Convert it to h5ad or TSV.")
        element = f"layers/{request.settings.layer}" if request.settings.layer else "X"
        if element not in store:
            layers = listing(list(store.get("layers", [])), 20) or "none"
            raise DataError(f"{source.name}: has no {element}. Choose with --layer; its layers are: {layers}.")
        samples, genes = read_elem(store["obs"]), read_elem(store["var"])
        check_size(source.name, len(samples), len(genes))
        matrix = read_elem(store[element])
        values = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)
    table = Table(
        source.name, "h5ad", values.T, labels_of(samples.index), labels_of(genes.index), genes_in="rows", one_way=True
    )
    table.column_annotation = {str(name): labels_of(samples[name]) for name in samples}
    table.symbols = next((labels_of(genes[name]) for name in genes if plain_name(name) in SYMBOL_NAMES), None)
    return table


H5AD = Format("h5ad", lambda source: source.head.startswith(b"\x89HDF"), read_h5ad, has_layers=True)
