"""DataFrames and arrays, from Python."""

from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config import ReadingSettings
from sled_cli.errors import DataError
from sled_cli.formats.rows import cell_text
from sled_cli.formats.table import Table, check_size


def labels_of(values: pd.Index | pd.Series) -> list[str]:
    return ["" if missing else cell_text(value) for value, missing in zip(values, np.atleast_1d(values.isna()))]


def from_python(name: str, data: Any, settings: ReadingSettings) -> Table:
    """A samples-by-genes DataFrame, or anything that NumPy can make a matrix of. Never changes `data`."""
    is_frame = isinstance(data, pd.DataFrame)
    try:
        plain = data.toarray() if hasattr(data, "toarray") else data
        if np.iscomplexobj(plain):
            raise TypeError("complex values")
        values = (
            data.to_numpy(float, na_value=np.nan) if is_frame else np.ma.filled(np.ma.asarray(plain, float), np.nan)
        )
    except (TypeError, ValueError) as error:
        raise DataError(f"{name}: every value must be a number ({error}). Put ids in the index.") from None
    if values.ndim != 2:
        raise DataError(f"{name}: expected samples by genes, but the shape is {values.shape}.")
    check_size(name, *values.shape)
    if is_frame:
        rows, columns = labels_of(data.index.to_flat_index()), labels_of(data.columns.to_flat_index())
        return Table(name, "DataFrame", values, columns, rows, genes_in=settings.genes_in or "columns")
    rows, columns = ([str(index) for index in range(size)] for size in values.shape)
    return Table(
        name, "array", np.asarray(values), columns, rows, genes_in=settings.genes_in or "columns", by_position=True
    )
