"""Matrices and data frames in R's .rds and .RData files."""

import re
from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from sled_cli.errors import DataError, listing
from sled_cli.formats.arrow import matrix_of, rows_of
from sled_cli.formats.columns import are_row_numbers
from sled_cli.formats.format import Format, Request
from sled_cli.formats.r_objects import read_frames
from sled_cli.formats.rows import Row, cell_text
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table

_START = re.compile(rb"(RD[XAB][23]\n)?([XB]\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6})")
# A table with fewer columns of numbers is taken for a sheet.
FEWEST_NUMERIC_COLUMNS = 4


def _as_arrow(frame: pd.DataFrame) -> pa.Table:
    names = [str(name) for name in frame.columns]
    columns = [_arrow_column(column) for _, column in frame.items()]
    ids = [str(label) for label in frame.index]
    if are_row_numbers(ids):
        return pa.table(columns, names)
    return pa.table([pa.array(ids), *columns], ["", *names])


def _arrow_column(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "fiub":
        return pa.array(column, from_pandas=True)
    # Complex numbers become text too, which is all that a sheet needs.
    return pa.array([None if missing else cell_text(cell) for cell, missing in zip(column, column.isna())], pa.string())


def _is_mostly_numbers(frame: pd.DataFrame) -> bool:
    count = sum(dtype.kind in "fiuc" for dtype in frame.dtypes)
    return count >= FEWEST_NUMERIC_COLUMNS and count > frame.shape[1] / 2


def _matrix_name(source: Source, frames: dict[str, pd.DataFrame], chosen: str | None) -> str:
    """The user's choice, or else the only table that could be the matrix."""
    if chosen:
        names = [name for name in frames if name == chosen]
    else:
        names = [name for name, frame in frames.items() if _is_mostly_numbers(frame)] or list(frames)
    if len(names) != 1:
        raise DataError(f"{source.name}: choose the matrix with --object, from {listing(list(frames), 20)}.")
    return names[0]


def _read_matrix(source: Source, request: Request) -> Table:
    frames = read_frames(source)
    name = _matrix_name(source, frames, request.settings.object)
    frame = frames[name]
    complex_columns = [column for column, dtype in frame.dtypes.items() if dtype.kind == "c"]
    if unexpected := [column for column in complex_columns if column not in request.settings.annotation]:
        raise DataError(
            f"{source.name}: there are complex numbers in {listing(unexpected)}. In R, take Re() or Mod() of them; or, "
            "if they are not data, name them in --annotation."
        )
    return matrix_of(source.name, f"R data, object {name!r}" if name else "R data", _as_arrow(frame), request)


def _read_rows(source: Source, ragged: bool) -> list[Iterator[Row]]:
    return [rows_of(_as_arrow(frame)) for frame in read_frames(source).values()]


RDS = Format("R data", lambda source: _START.match(source.head) is not None, _read_matrix, _read_rows)
