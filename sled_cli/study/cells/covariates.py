"""Which columns describe a donor's cells one by one, and are regressed out among them."""

from dataclasses import dataclass

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, UsageError, counted, listing
from sled_cli.formats.columns import plain_name
from sled_cli.formats.numbers import looks_numeric, mostly_numeric
from sled_cli.notices import Notices
from sled_cli.study.cells.cell_sheet import CellColumn, CellSheet, combined_codes
from sled_cli.study.design.columns import numbers_of
from sled_cli.study.sheet import Sheet

# With more values than this in one donor, a column does not name samples, but cells or clones.
MOST_SAMPLES = 30
# With fewer cells for each of its levels, a covariate would take most of what the cells show.
CELLS_PER_LEVEL = 5
# About so many cells, evenly spaced, say whether a column holds numbers.
CELLS_INSPECTED = 5000


@dataclass(frozen=True)
class CellCovariate:
    name: str
    values: np.ndarray  # by row of the matrix: numbers, or the codes of levels
    is_categorical: bool

    def terms(self, cells: np.ndarray) -> np.ndarray:
        """Those cells by terms."""
        values = self.values[cells]
        return values[:, None] == np.unique(values)[1:] if self.is_categorical else values[:, None]


def of_cells(sheet: CellSheet, sample_of_cell: np.ndarray, settings: StudySettings) -> list[str]:
    """Those of --covariates that describe cells, or that only name a donor's samples. The rest are donors'.

    Raises UsageError if there are any, and the cells are to be summed.
    """
    names = [name for name in settings.covariates if _is_of_cells(sheet.column(name), sheet, sample_of_cell, settings)]
    if names and not settings.within_donors:
        raise UsageError(
            f"The covariate {listing(names)} varies among a donor's cells, which --cells pseudobulk sums. Drop it, or "
            "use --cells within."
        )
    return names


def _is_of_cells(column: CellColumn, sheet: CellSheet, sample_of_cell: np.ndarray, settings: StudySettings) -> bool:
    n_values = column.counts_in(sample_of_cell)
    if n_values.max() == 1:
        return False
    if _is_categorical(column, settings) and _is_nested(column, sheet, settings):
        return True
    if is_of_samples(column, n_values):
        # A rare mark, such as that of a doublet, leaves most samples with one value too, but the same one.
        return len(set(column.codes[column.commonest_in(sample_of_cell)])) == 1
    return True


def is_of_samples(column: CellColumn, n_values: np.ndarray) -> bool:
    """Whether it describes samples: most have one value, or each has a few of many batches. `n_values` is by sample."""
    typical = np.median(n_values)
    return bool(typical < 2 or (column.names_samples and typical <= min(len(column.values) / 2, MOST_SAMPLES)))


def sample_columns(
    sheet: CellSheet, sample_of_cell: np.ndarray, settings: StudySettings, notices: Notices
) -> list[str]:
    """The unused columns that tell a donor's samples apart. Each such sample is centred by itself.

    Samples differ in their genes' means. That would pass for co-expression, and only in the donors who gave several.
    """
    in_design = set(map(plain_name, settings.design_columns))
    unused = [column for column in sheet.columns if plain_name(column.name) not in in_design]
    dividing = [column for column in unused if _divides_as_samples(column, sample_of_cell)]
    named = [column for column in dividing if column.names_samples]
    names = [column.name for column in named]
    if names:
        notices.note(f"Some donors have several samples, by {listing(names)}. Each is centred by itself.")

    categorical = [column for column in map(sheet.column, settings.covariates) if _is_categorical(column, settings)]
    centred = combined_codes([*named, *categorical], within=sample_of_cell)
    unheeded = [column for column in dividing if _divides_as_samples(column, centred)]
    if nested := [column.name for column in unheeded if _is_nested(column, sheet, settings)]:
        notices.warn(
            f"{sheet.name}: {listing(nested)} divides donors as their samples would. Differences between a donor's "
            "samples pass for co-expression. If it names samples, add it to --covariates."
        )
    return names


def _divides_as_samples(column: CellColumn, sets: np.ndarray) -> bool:
    """Into a few parts of several cells each. `sets` has each cell's, numbered from 0."""
    n_parts = column.counts_in(sets)
    return bool(1 < n_parts.max() <= MOST_SAMPLES and n_parts.sum() <= len(sets) / CELLS_PER_LEVEL)


def _is_nested(column: CellColumn, sheet: CellSheet, settings: StudySettings) -> bool:
    """Whether each of its values belongs to one donor."""
    assert settings.subject is not None
    return bool(sheet.column(settings.subject).counts_in(column.codes).max() == 1)


def _is_categorical(column: CellColumn, settings: StudySettings) -> bool:
    if plain_name(column.name) in map(plain_name, settings.categorical):
        return True
    if column.values.dtype.kind in "fiu":
        return False
    # By cells, and not by distinct values, among which three typos would outnumber 0 and 1.
    step = max(1, len(column.codes) // CELLS_INSPECTED)
    labels = column.labels_at(np.arange(0, len(column.codes), step))
    return not (mostly_numeric(labels) and any(map(looks_numeric, labels)))


def read_cell_covariate(sheet: CellSheet, name: str, settings: StudySettings, notices: Notices) -> CellCovariate:
    """One of --covariates. Raises DataError for text among numbers, or for nearly as many levels as cells."""
    column = sheet.column(name)
    if not _is_categorical(column, settings):
        notices.note(f"Covariate {name!r}: numeric, and regressed out among each donor's cells.")
        numbers = _numbers(column, sheet, settings)[column.codes]
        return CellCovariate(name, _by_row(numbers, sheet), is_categorical=False)
    n_levels = len(column.values)
    if n_levels > len(sheet.rows) / CELLS_PER_LEVEL:
        raise DataError(
            f"{sheet.name}: the covariate {name!r} has {n_levels:,} levels, too many for {len(sheet.rows):,} cells. "
            "Drop it from --covariates."
        )
    notices.note(f"Covariate {name!r}: {counted(n_levels, 'level')}, regressed out among each donor's cells.")
    return levels_covariate(sheet, name)


def refuse_text_among_numbers(sheet: CellSheet, name: str, sample_of_cell: np.ndarray, settings: StudySettings) -> None:
    """In some cells of a donor. They would become a sample of their own, and be left out as too few."""
    column = sheet.column(name)
    if not _is_categorical(column, settings) and column.counts_in(sample_of_cell).max() > 1:
        _numbers(column, sheet, settings)


def levels_covariate(sheet: CellSheet, name: str) -> CellCovariate:
    return CellCovariate(name, _by_row(sheet.column(name).codes, sheet), is_categorical=True)


def _numbers(column: CellColumn, sheet: CellSheet, settings: StudySettings) -> np.ndarray:
    """One for each of the column's values."""
    if column.values.dtype.kind in "fiu" and np.isfinite(numbers := column.values.to_numpy(float)).all():
        return numbers
    _, first_cells = np.unique(column.codes, return_index=True)
    cells = [f"cell number {row + 1}" for row in sheet.rows[first_cells]]
    of_values = Sheet.of(sheet.name, cells, {column.name: column.labels})
    return numbers_of(of_values, column.name, cells, settings.decimal, "Correct it, or list it in --categorical.")


def _by_row(values: np.ndarray, sheet: CellSheet) -> np.ndarray:
    by_row = np.zeros(sheet.rows.max() + 1, values.dtype)
    by_row[sheet.rows] = values
    return by_row
