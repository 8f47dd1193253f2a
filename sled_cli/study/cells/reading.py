"""From a file or a caller's object to a table of cells."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from sled_cli.formats.annotated import is_anndata
from sled_cli.formats.annotated_cells import cells_of_anndata, cells_of_array, is_array
from sled_cli.formats.cell_table import CellTable
from sled_cli.formats.format import Request
from sled_cli.formats.registry import format_of
from sled_cli.formats.source import Source
from sled_cli.formats.tiles import tiles_of
from sled_cli.study.matrix import Matrix

ROLE = "expression"


def read_cells(data: Any, request: Request, read_whole: Callable[[Any], Matrix]) -> CellTable:
    """`data` is a Source or an object. `read_whole` reads those that can only be had as a dense matrix."""
    if isinstance(data, Source) and (read := format_of(data).read_cells):
        return read(data, request)
    if is_anndata(data):
        return cells_of_anndata(ROLE, data, request)
    if is_array(data):
        return cells_of_array(ROLE, data, request)
    matrix = read_whole(data)
    annotation = pd.DataFrame(matrix.sample_annotation, index=pd.Index(matrix.samples, dtype=object), dtype=object)
    return CellTable(matrix.name, "", annotation, matrix.genes, matrix.symbols, partial(tiles_of, matrix.values.T))
