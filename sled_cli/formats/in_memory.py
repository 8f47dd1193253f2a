"""DataFrames and arrays, from Python. Their memory is the caller's, so it comes in read-only."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError, SledError, reason_of
from sled_cli.formats.numbers import mostly_numeric
from sled_cli.formats.read_only import read_only
from sled_cli.formats.rows import cell_text
from sled_cli.formats.table import Table, check_size

# NumPy would make floats of these without an error.
NOT_MEASUREMENTS = {"c": "complex values", "M": "dates", "m": "durations"}


def labels_of(values: pd.Index | pd.Series) -> list[str]:
    """As text, with "" for a gap."""
    if isinstance(values, pd.MultiIndex):
        values = values.to_flat_index()
    return ["" if missing else cell_text(value) for value, missing in zip(values, np.atleast_1d(values.isna()))]


@contextmanager
def converting(name: str, remedy: str) -> Iterator[None]:
    """Reading a caller's object runs its library's code, which may fail in any way."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Casting complex values")
            yield
    except (SledError, MemoryError):
        raise
    except Exception as error:
        raise DataError(f"{name}: cannot be read as a matrix of numbers ({reason_of(error)}). {remedy}.") from error


def require_real(place: str, dtype: Any) -> None:
    """Raises DataError for complex numbers, dates and durations. Any other dtype passes, even that of text."""
    if what := NOT_MEASUREMENTS.get(dtype.kind):
        raise DataError(f"{place}: holds {what}, and every value must be a real number. Remove or convert them.")


def from_python(name: str, data: Any, settings: ReadingSettings, alone: bool) -> Table:
    """A samples-by-genes DataFrame, or anything that NumPy can make a matrix of.

    A DataFrame that stands `alone` for all groups may hold its sheet's columns, or lie the other way round. The values
    may share the caller's memory. Raises DataError if they are not a matrix of real numbers.
    """
    with converting(name, "Every value must be a number: put ids in the index"):
        if hasattr(type(data), "compute"):  # Dask's arrays and DataFrames.
            data = data.compute()
        if isinstance(data, pd.DataFrame):
            return _from_frame(name, data, settings, alone)
        return _from_array(name, data, settings)


def _from_frame(name: str, frame: pd.DataFrame, settings: ReadingSettings, alone: bool) -> Table:
    annotation = {}
    after_text = []
    if alone:
        is_text = np.array([_is_text(frame, index, dtype) for index, dtype in enumerate(frame.dtypes)], bool)
        annotation = {str(label): labels_of(cells) for label, cells in frame.loc[:, is_text].items()}
        if annotation:
            n_values_before = np.cumsum(~is_text)[is_text].tolist()
            frame = frame.loc[:, ~is_text]
            after_text = [position for position in n_values_before if 0 < position < frame.shape[1]]
    for label, dtype in frame.dtypes.items():
        require_real(f"{name}, column {label!r}", dtype)
    check_size(name, *frame.shape)
    values = read_only(frame.to_numpy(float, na_value=np.nan))
    default_axis = None if alone else "columns"
    return Table(
        name,
        "DataFrame",
        values,
        column_ids=labels_of(frame.columns),
        row_ids=labels_of(frame.index),
        row_annotation=_levels_of(frame.index) | annotation,
        column_annotation=_levels_of(frame.columns),
        after_text=after_text,
        genes_in=settings.genes_in or default_axis,
    )


def _levels_of(labels: pd.Index) -> dict[str, list[str]]:
    """Those of a MultiIndex are a header of several rows, or several columns of annotation."""
    if not isinstance(labels, pd.MultiIndex):
        return {}
    names = [f"level {number}" if name is None else str(name) for number, name in enumerate(labels.names)]
    return {name: labels_of(labels.get_level_values(number)) for number, name in enumerate(names)}


def _is_text(frame: pd.DataFrame, index: int, dtype: Any) -> bool:
    return dtype.kind not in "fiuc" and not mostly_numeric(labels_of(frame.iloc[:, index]))


def _from_array(name: str, data: Any, settings: ReadingSettings) -> Table:
    array = np.ma.asarray(data.toarray() if hasattr(data, "toarray") else data)
    require_real(name, array.dtype)
    if array.ndim == 0:
        raise DataError(
            f"{name}: a {type(data).__name__} cannot serve as a matrix. Give an array, a DataFrame, a file or a whole "
            "AnnData, with `layer` to choose its matrix."
        )
    if array.ndim != 2:
        raise DataError(f"{name}: expected samples by genes, but the shape is {array.shape}.")
    check_size(name, *array.shape)
    values = read_only(np.ma.filled(array.astype(float, copy=False), np.nan))
    n_rows, n_columns = values.shape
    return Table(
        name,
        "array",
        values,
        column_ids=[str(index) for index in range(n_columns)],
        row_ids=[str(index) for index in range(n_rows)],
        genes_in=settings.genes_in or "columns",
        by_position=True,
    )
