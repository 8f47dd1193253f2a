"""A sheet's columns as labels or as numbers. The sheet's rows must be those of `samples`, in order."""

import numpy as np

from sled_cli.errors import DataError, listing
from sled_cli.formats.numbers import detect_style, is_missing
from sled_cli.notices import Notices
from sled_cli.study.ids.spelling import one_spelling
from sled_cli.study.sheet import Sheet


def is_gap(cell: str) -> bool:
    """`None` is no gap here, since it is a usual level of a treatment."""
    return is_missing(cell) and cell.lower() != "none"


def complete_column(sheet: Sheet, name: str, samples: list[str]) -> list[str]:
    """Raises DataError if a sample lacks its value."""
    cells = sheet.column(name)
    lacking = [sample for sample, cell in zip(samples, cells) if is_gap(cell)]
    if lacking:
        raise DataError(
            f"{sheet.name}: column {name!r} is missing for {listing(lacking)}. Fill the gaps, or add --drop-incomplete "
            "to leave those samples out."
        )
    return cells


def levels_of(sheet: Sheet, name: str, samples: list[str], notices: Notices) -> list[str]:
    """Each sample's label, in the commonest of its spellings."""
    cells = complete_column(sheet, name, samples)
    return one_spelling(cells, f"{sheet.name}, column {name!r}", notices)


def numbers_of(sheet: Sheet, name: str, samples: list[str], decimal: str | None, remedy: str) -> np.ndarray:
    """Each sample's value. Raises DataError, ending in the `remedy`, for a cell that is no finite number."""
    cells = complete_column(sheet, name, samples)
    style = detect_style(cells, decimal, f"{sheet.name}, column {name!r}")
    values = []
    for sample, cell in zip(samples, cells):
        try:
            value = style.parse(cell)
        except ValueError:
            value = np.nan
        if not np.isfinite(value):
            raise DataError(f"{sheet.name}: column {name!r} has {cell!r} for {sample!r} among numbers. {remedy}")
        values.append(value)
    return np.array(values)
