"""The counts of single cells in an AnnData, or in a caller's array."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.formats.annotated import LOADING_REMEDY, RAW, X, chosen_element, gene_names, loaded, require_shape
from sled_cli.formats.cell_table import Candidate, CellTable, count_layers, with_raw_counts
from sled_cli.formats.columns import plain_name
from sled_cli.formats.format import Request
from sled_cli.formats.in_memory import converting, labels_of
from sled_cli.formats.tiles import Tile, tiles_of

FEATURE_COLUMNS = ("featuretypes", "featuretype")
GENE_FEATURE = "Gene Expression"


def counts_among(
    name: str, layer: str | None, layers: list[str], has_x: bool, has_raw: bool, matrix_at: Callable[[str], Any]
) -> Candidate:
    """What --layer names, or else the matrix that holds raw counts. `matrix_at` gives that of an element."""
    if layer:
        element = chosen_element(name, layer, layers, has_x, has_raw)
        return Candidate(element, matrix_at(element))
    # X may hold corrected counts that are whole too, so a layer that says what it is goes first.
    elements = [f"layers/{layer}" for layer in count_layers(layers)]
    if has_x:
        elements.append(X)
    if has_raw:
        elements.append(RAW)
    return with_raw_counts(name, [Candidate(element, matrix_at(element)) for element in elements], layers)


def cell_table(
    name: str,
    counts: Candidate,
    cells: pd.DataFrame,
    genes: pd.DataFrame,
    read_tiles: Callable[[], Iterator[Tile]],
    request: Request,
) -> CellTable:
    require_shape(name, counts.matrix, cells, genes)
    ids, symbols = gene_names(name, genes, request)
    return CellTable(name, counts.place, cells, ids, symbols, read_tiles, _other_features(genes))


def _other_features(genes: pd.DataFrame) -> dict[int, str]:
    """By column, the kind of each antibody, guide or the like that Cell Ranger lists beside the genes."""
    for name, cells in genes.items():
        if plain_name(str(name)) in FEATURE_COLUMNS and GENE_FEATURE in (kinds := labels_of(cells)):
            return {column: kind for column, kind in enumerate(kinds) if kind != GENE_FEATURE}
    return {}


def cells_of_anndata(name: str, data: Any, request: Request) -> CellTable:
    """In memory, backed or lazy. Raises DataError if it has no raw counts, or cannot be read."""

    def matrix_at(element: str) -> Any:
        if element == RAW:
            return data.raw.X
        return data.X if element == X else data.layers[element.removeprefix("layers/")]

    with converting(name, LOADING_REMEDY):
        layers = [key for key in data.layers if key is not None]
        has_x = request.settings.layer in (None, X) and data.X is not None
        counts = counts_among(name, request.settings.layer, layers, has_x, data.raw is not None, matrix_at)
        genes = data.raw.var if counts.element == RAW else data.var
        return cell_table(name, counts, loaded(data.obs), loaded(genes), _reader_of(name, counts.matrix), request)


def is_array(data: Any) -> bool:
    """A matrix of NumPy's, or a sparse one."""
    is_sparse = not isinstance(data, pd.DataFrame) and hasattr(data, "tocsr")
    return (is_sparse or isinstance(data, np.ndarray)) and len(data.shape) == 2 and data.dtype.kind in "fiub"


def cells_of_array(name: str, matrix: Any, request: Request) -> CellTable:
    """As in any array, the cells and the genes are numbered from 0."""
    if request.settings.genes_in == "rows":
        matrix = matrix.T
    n_cells, n_genes = matrix.shape
    genes = [str(number) for number in range(n_genes)]
    return CellTable(name, "", pd.DataFrame(index=pd.RangeIndex(n_cells)), genes, None, _reader_of(name, matrix))


def _reader_of(name: str, matrix: Any) -> Callable[[], Iterator[Tile]]:
    def read_tiles() -> Iterator[Tile]:
        with converting(name, LOADING_REMEDY):
            yield from tiles_of(matrix)

    return read_tiles
