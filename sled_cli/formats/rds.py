"""Matrices and data frames in R's .rds and .RData files. The library that parses them runs no R code."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sled_cli.errors import DataError, listing
from sled_cli.formats.arrow import matrix_of, rows_of
from sled_cli.formats.columns import are_row_numbers
from sled_cli.formats.format import Format, Request
from sled_cli.formats.rows import Row
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table

_START = re.compile(rb"(RD[XAB][23]\n)?([XB]\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6})")
EXPORT = (
    "In R, take out a plain matrix and save that, such as saveRDS(as.matrix(assay(x)), 'x.rds'). "
    "For an ExpressionSet use exprs(x), and for Seurat GetAssayData(x)"
)


def _tables(source: Source) -> dict[str, pa.Table]:
    try:
        import rdata
    except ImportError:
        raise DataError(
            f"{source.name}: reading R files needs an extra. Reinstall with: pip install '.[rds]'"
        ) from None
    with source.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About classes that it has no Python object for.
        try:
            parsed = rdata.parser.parse_data(file.read(), extension=".rda" if source.head[:2] == b"RD" else ".rds")
            content = rdata.conversion.convert(parsed, default_encoding="utf-8")
        except MemoryError:
            raise
        except Exception as error:
            raise DataError(
                f"{source.name}: damaged, or an R object that sled cannot read ({str(error)[:80]}). {EXPORT}."
            ) from None
    objects = content if isinstance(content, dict) else {"": content}
    tables = {str(name): table for name, value in objects.items() if (table := _as_table(value)) is not None}
    if not tables:
        raise DataError(f"{source.name}: holds no data frame, and no matrix with row and column names. {EXPORT}.")
    return tables


def _as_table(value: Any) -> pa.Table | None:
    if len(getattr(value, "coords", ())) == 2 and value.ndim == 2:
        rows, columns = (value.coords[axis].to_numpy() for axis in value.dims)
        value = pd.DataFrame(np.ma.filled(value.data, np.nan), rows, columns)
    if not isinstance(value, pd.DataFrame):
        return None
    names, ids = [str(name) for name in value.columns], [str(label) for label in value.index]
    columns = [
        pa.array(column.astype(object) if column.dtype == "category" else column, from_pandas=True)
        for _, column in value.items()
    ]
    return pa.table(columns, names) if are_row_numbers(ids) else pa.table([pa.array(ids), *columns], ["", *names])


def _read_matrix(source: Source, request: Request) -> Table:
    tables, chosen = _tables(source), request.settings.object
    mostly_numbers = [
        name
        for name, table in tables.items()
        if sum(pa.types.is_floating(kind) or pa.types.is_integer(kind) for kind in table.schema.types)
        > max(3, table.num_columns / 2)
    ]
    names = [name for name in tables if name == chosen] if chosen else mostly_numbers or list(tables)
    if len(names) != 1:
        raise DataError(f"{source.name}: choose the matrix with --object, from {listing(list(tables), 20)}.")
    return matrix_of(source.name, f"R data, object {names[0]!r}" if names[0] else "R data", tables[names[0]], request)


def _read_rows(source: Source, ragged: bool) -> list[Iterator[Row]]:
    return [rows_of(table) for table in _tables(source).values()]


RDS = Format("R data", lambda source: _START.match(source.head) is not None, _read_matrix, _read_rows)
