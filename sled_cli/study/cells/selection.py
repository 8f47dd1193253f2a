"""Which cells a study uses: those of its groups that have a value in every column of the design."""

import re
from collections import Counter

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.formats.columns import plain_name
from sled_cli.notices import Notices
from sled_cli.study.cells.cell_sheet import CellColumn, CellSheet
from sled_cli.study.cells.covariates import MOST_SAMPLES
from sled_cli.study.ids.spelling import loosely
from sled_cli.study.joining.grouping import grouping_of
from sled_cli.study.joining.one_matrix import GROUPS_TO_NAME
from sled_cli.study.sheet import Sheet

# As `plain_name` gives them. Clusters stand for types only in a sheet that names no types.
_TYPE_NAMES = (re.compile(r".*celltype.*|annotation"), re.compile(r"(seurat)?clusters?(id)?|(leiden|louvain).*"))
# No atlas has more types than this.
MOST_LEVELS = 2000


def chosen_cells(cells: CellSheet, settings: StudySettings, notices: Notices) -> CellSheet:
    """Raises DataError for a column that cannot serve, and for gaps unless --drop-incomplete allows them."""
    cells = _in_the_groups(cells, settings, notices)
    # A cell without a level of --by is in no test anyway.
    if settings.by:
        cells = _with_a_value(cells, settings.by, may_drop=True, notices=notices)
    for name in filter(None, (settings.subject, *settings.strata, *settings.covariates)):
        cells = _with_a_value(cells, name, settings.drop_incomplete, notices)
    _require_columns_of_samples(cells, settings)
    if not settings.by:
        _warn_of_mixed_types(cells, settings, notices)
    return cells


def _in_the_groups(cells: CellSheet, settings: StudySettings, notices: Notices) -> CellSheet:
    name = settings.group_column or settings.trait
    if not name:
        return cells
    column = cells.column(name)
    grouping = grouping_of(Sheet(cells.name, [name], [[label] for label in column.labels]), settings, notices)
    is_grouped = np.array([group is not None for group in grouping.of_rows])
    if not is_grouped.any():
        raise DataError(f"{cells.name}: column {name!r} is empty. Fill it.")
    others: Counter[str] = Counter()
    for code, count in enumerate(np.bincount(column.codes).tolist()):
        if not is_grouped[code]:
            others[column.labels[code] or "none given"] += count
    if others:
        counts = [f"{count:,} {level!r}" for level, count in others.most_common(GROUPS_TO_NAME)]
        notices.note(f"Left out {counted(others.total(), 'cell')} with other values of {name!r}: {', '.join(counts)}.")
    for level, count in others.items():
        notices.drop("cells", [counted(count, "cell")], f"in another group: {level}")
    if settings.group_column:
        cells = cells.replacing(column, _spelled_alike(column, grouping.of_rows))
    return cells.take(is_grouped[column.codes])


def _spelled_alike(column: CellColumn, groups: list[int | None]) -> CellColumn:
    """Two spellings of a group must not make two samples of a donor. `groups` has each value's."""
    first_spelling: dict[tuple[int | None, str], str] = {}
    labels = [first_spelling.setdefault((group, loosely(label)), label) for group, label in zip(groups, column.labels)]
    return column.relabelled(labels)


def _with_a_value(cells: CellSheet, name: str, may_drop: bool, notices: Notices) -> CellSheet:
    is_lacking = cells.column(name).is_gap
    if not is_lacking.any():
        return cells
    if is_lacking.all():
        raise DataError(f"{cells.name}: column {name!r} is empty for all the cells that are used. Fill it, or drop it.")
    n_cells = counted(int(is_lacking.sum()), "cell")
    if not may_drop:
        raise DataError(
            f"{cells.name}: column {name!r} is missing for {n_cells}, the first of them number "
            f"{cells.rows[is_lacking][0] + 1:,}. Fill the gaps, or add --drop-incomplete to leave those cells out."
        )
    notices.warn(f"Left out {n_cells} without a value of {name!r}.")
    notices.drop("cells", [n_cells], f"no value of {name}")
    return cells.take(~is_lacking)


def _require_columns_of_samples(cells: CellSheet, settings: StudySettings) -> None:
    """A column with a value for nearly every cell would leave samples of one cell each."""
    donors = cells.column(settings.subject or "")
    for name in filter(None, (settings.trait, *settings.strata)):
        if np.median(cells.column(name).counts_in(donors.codes)) > MOST_SAMPLES:
            raise DataError(
                f"{cells.name}: column {name!r} varies from cell to cell, and --cells compares donors. Use a column "
                "with one value for each donor or sample."
            )
    if settings.by and (n_levels := len(cells.column(settings.by).values)) > min(MOST_LEVELS, len(cells.rows) / 2):
        raise DataError(
            f"{cells.name}: --by {settings.by} has {n_levels:,} levels, for {len(cells.rows):,} cells. Give it a "
            "column of cell types."
        )


def _warn_of_mixed_types(cells: CellSheet, settings: StudySettings, notices: Notices) -> None:
    columns = _columns_of_types(cells)
    in_design = set(map(plain_name, settings.design_columns))
    if not columns or any(plain_name(column.name) in in_design for column in columns):
        return
    coarsest = min(columns, key=lambda column: len(column.values))
    if coarsest.counts_in(cells.column(settings.subject or "").codes).max() == 1:
        return
    remedy = f"Add --by {coarsest.name}" if settings.plain_design else "Give the cells of one type at a time"
    notices.warn(
        f"Each donor's cells are taken together, though {coarsest.name!r} has {listing(coarsest.labels, 3)}. "
        f"Correlations then show the mix of types, and a finding may be a change in that mix. {remedy}."
    )


def _columns_of_types(cells: CellSheet) -> list[CellColumn]:
    for names in _TYPE_NAMES:
        if columns := [column for column in cells.columns if names.fullmatch(plain_name(column.name))]:
            return columns
    return []
