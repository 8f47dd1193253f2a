"""Matrices and data frames in R's .rds and .RData files."""

import re
from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from sled_cli.errors import DataError, listing
from sled_cli.formats.arrow_tables import matrix_of, rows_of
from sled_cli.formats.columns import are_row_numbers
from sled_cli.formats.format import Format, Request
from sled_cli.formats.r_objects import read_frames
from sled_cli.formats.rows import Row, cell_text
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table

# A workspace has a line of its own first. Then come the encoding, binary or ASCII, and the version, 2 or 3.
_START = re.compile(rb"(RD[XAB][23]\n)?([XB]\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6})")
# A table with fewer columns of numbers is taken for a sheet.
FEWEST_NUMERIC_COLUMNS = 4


def _is_r_data(source: Source) -> bool:
    return _START.match(source.head) is not None


def _read_matrix(source: Source, request: Request) -> Table:
    frames = read_frames(source)
    name = _matrix_name(source, frames, request.settings.object)
    _refuse_complex(source, frames[name], request.settings.annotation)
    format = f"R data, object {name!r}" if name else "R data"
    return matrix_of(source.name, format, _as_arrow(frames[name]), request)


def _read_rows(source: Source, ragged: bool) -> list[Iterator[Row]]:
    return [rows_of(_as_arrow(frame)) for frame in read_frames(source).values()]


def _matrix_name(source: Source, frames: dict[str, pd.DataFrame], chosen: str | None) -> str:
    """The user's choice, or else the only table that could be the matrix."""
    if chosen:
        names = [name for name in frames if name == chosen]
    else:
        names = [name for name, frame in frames.items() if _is_mostly_numbers(frame)] or list(frames)
    if len(names) != 1:
        raise DataError(f"{source.name}: choose the matrix with --object, from {listing(list(frames), 20)}.")
    return names[0]


def _is_mostly_numbers(frame: pd.DataFrame) -> bool:
    n_numeric = sum(dtype.kind in "fiuc" for dtype in frame.dtypes)
    return n_numeric >= FEWEST_NUMERIC_COLUMNS and n_numeric > len(frame.columns) / 2


def _refuse_complex(source: Source, frame: pd.DataFrame, annotation: tuple[str, ...]) -> None:
    """Such a column would become text, and so be left out as if it were annotation."""
    columns = [column for column, dtype in frame.dtypes.items() if dtype.kind == "c" and column not in annotation]
    if columns:
        raise DataError(
            f"{source.name}: there are complex numbers in {listing(columns)}. In R, take Re() or Mod() of them; or, "
            "if they are not data, name them in --annotation."
        )


def _as_arrow(frame: pd.DataFrame) -> pa.Table:
    """Row names become an unnamed first column, unless they only count the rows."""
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


RDS = Format("R data", recognises=_is_r_data, read_matrix=_read_matrix, read_rows=_read_rows)
