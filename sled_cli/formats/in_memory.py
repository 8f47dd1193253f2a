"""DataFrames and arrays, from Python."""

from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config import ReadingSettings
from sled_cli.errors import DataError
from sled_cli.formats.numbers import mostly_numeric
from sled_cli.formats.rows import cell_text
from sled_cli.formats.table import Table, check_size


def labels_of(values: pd.Index | pd.Series) -> list[str]:
    return ["" if missing else cell_text(value) for value, missing in zip(values, np.atleast_1d(values.isna()))]


def from_python(name: str, data: Any, settings: ReadingSettings, alone: bool) -> Table:
    """A samples-by-genes DataFrame, or anything that NumPy can make a matrix of. Never changes `data`.

    A DataFrame that stands `alone` for all groups may hold its sheet's columns, or lie the other way round.
    """
    is_frame, facts = isinstance(data, pd.DataFrame), {}
    if is_frame and alone:
        words = [
            kind.kind not in "fiuc" and not mostly_numeric(labels_of(data.iloc[:, place]))
            for place, kind in enumerate(data.dtypes)
        ]
        facts = {str(label): labels_of(column) for (label, column), is_text in zip(data.items(), words) if is_text}
        data = data.loc[:, ~np.array(words, bool)] if facts else data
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
        genes_in = settings.genes_in or (None if alone else "columns")
        return Table(name, "DataFrame", values, columns, rows, row_annotation=facts, genes_in=genes_in)
    rows, columns = ([str(index) for index in range(size)] for size in values.shape)
    return Table(
        name, "array", np.asarray(values), columns, rows, genes_in=settings.genes_in or "columns", by_position=True
    )
