"""Gathers cells into samples. A sample is a donor's cells that agree in every column of the design."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.formats.cell_table import CellTable
from sled_cli.notices import Notices
from sled_cli.study.cells import covariates
from sled_cli.study.cells.cell_sheet import CellColumn, CellSheet, cell_sheet, combined_codes
from sled_cli.study.cells.cells import Cells
from sled_cli.study.design.columns import is_gap
from sled_cli.study.draft import Draft
from sled_cli.study.joining.grouping import grouping_of
from sled_cli.study.joining.one_matrix import GROUPS_TO_NAME
from sled_cli.study.matrix import Matrix, require_distinct
from sled_cli.study.run_options import tests_groups
from sled_cli.study.sheet import Sheet

# Joins a donor's name to what tells the sample from the donor's others.
SEPARATOR = " / "
# Each donor has a matrix of all a set's pairs, so a larger set is tested only if --max-genes asks for it.
LARGEST_SET = 2000


def join_cells(table: CellTable, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> Draft:
    """Its matrix has no genes until the cells are summed. Raises DataError if a group has too few donors."""
    place = f", with raw counts in {table.place}" if table.place else ""
    notices.note(
        f"{table.name}: {counted(len(table.annotation), 'cell')} by {counted(len(table.genes), 'gene')}{place}."
    )
    cells = _in_the_groups(cell_sheet(table, sheet, settings, notices), settings, notices)
    _require_donors_columns(cells, settings)
    by_design = combined_codes(_dividing_columns(cells, settings, []))
    of_cells = covariates.of_cells(cells, by_design, settings)
    cells = cells.take(covariates.complete_cells(cells, of_cells, settings, notices))
    if not len(cells.rows):
        raise DataError(f"{cells.name}: no cell has a value of {listing(of_cells)}. Drop it from --covariates.")

    dividing = _dividing_columns(cells, settings, [name for name in settings.covariates if name not in of_cells])
    sample_of_cell = combined_codes(dividing)
    within = [covariates.read_cell_covariate(cells, name, settings, notices) for name in of_cells]
    if settings.within_donors:
        names = covariates.sample_columns(cells, sample_of_cell, settings, notices)
        within += [covariates.levels_covariate(cells, name) for name in names]

    ids = _sample_ids(dividing, sample_of_cell)
    require_distinct(table.name, ids)
    by_sample = np.argsort(sample_of_cell, kind="stable")
    rows = np.split(cells.rows[by_sample], np.cumsum(np.bincount(sample_of_cell))[:-1])
    draft = _draft_of(table.name, ids, _sheet_of_samples(cells, ids, sample_of_cell), settings)
    draft.cells = Cells(table, dict(zip(ids, rows)), within)
    _drop_small_samples(draft, draft.cells, settings, notices)
    return draft


def for_donors(settings: StudySettings, cells: Cells) -> StudySettings:
    """The settings as the stages must see them: the samples are sums of counts, and have only donors' covariates."""
    of_cells = {covariate.name for covariate in cells.covariates}
    needs_a_limit = settings.within_donors and tests_groups(settings) and "max_genes" not in settings.given
    return replace(
        settings,
        transform="counts",
        covariates=tuple(name for name in settings.covariates if name not in of_cells),
        categorical=tuple(name for name in settings.categorical if name not in of_cells),
        max_genes=max(LARGEST_SET, settings.min_genes) if needs_a_limit else settings.max_genes,
    )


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
    return cells.take(is_grouped[column.codes])


def _require_donors_columns(cells: CellSheet, settings: StudySettings) -> None:
    """A column with a value for nearly every cell would leave samples of one cell each."""
    assert settings.subject is not None
    donors = cells.column(settings.subject)
    is_unknown = np.array([is_gap(label) for label in donors.labels])[donors.codes]
    if is_unknown.any() and not settings.drop_incomplete:
        raise DataError(
            f"{cells.name}: column {settings.subject!r} is missing for {counted(int(is_unknown.sum()), 'cell')}. Fill "
            "the gaps, or add --drop-incomplete to leave those cells out."
        )
    for name in filter(None, (settings.trait, *settings.strata)):
        if np.median(cells.column(name).counts_in(donors.codes)) > covariates.MOST_SAMPLES:
            raise DataError(
                f"{cells.name}: column {name!r} varies from cell to cell, and --cells compares donors. Use a column "
                "with one value for each donor or sample."
            )


def _dividing_columns(cells: CellSheet, settings: StudySettings, donor_covariates: list[str]) -> list[CellColumn]:
    """The donors come first."""
    names = (settings.subject, settings.group_column, settings.trait, settings.by, *settings.strata, *donor_covariates)
    return [cells.column(name) for name in dict.fromkeys(names) if name]


def _first_cells(sample_of_cell: np.ndarray) -> np.ndarray:
    _, first_cells = np.unique(sample_of_cell, return_index=True)
    return first_cells


def _sample_ids(dividing: list[CellColumn], sample_of_cell: np.ndarray) -> list[str]:
    donors, *others = dividing
    telling = [column for column in others if column.counts_in(donors.codes).max() > 1]
    parts = [column.labels_at(_first_cells(sample_of_cell)) for column in (donors, *telling)]
    return [SEPARATOR.join(label or "NA" for label in labels) for labels in zip(*parts)]


def _sheet_of_samples(cells: CellSheet, ids: list[str], sample_of_cell: np.ndarray) -> Sheet:
    """With the columns that have one value in each sample."""
    first_cells = _first_cells(sample_of_cell)
    columns: dict[str, list[str]] = {}
    for column in cells.columns:
        if column.name and np.array_equal(column.codes, column.codes[first_cells][sample_of_cell]):
            columns.setdefault(column.name, column.labels_at(first_cells))
    return Sheet.of(cells.name, ids, columns)


def _draft_of(name: str, ids: list[str], sheet: Sheet, settings: StudySettings) -> Draft:
    grouping = grouping_of(sheet, settings, Notices())  # It has been told of already.
    group_numbers = np.array(grouping.of_rows, int)
    order = np.argsort(group_numbers, kind="stable").tolist()
    matrix = Matrix(name, np.empty((0, len(ids))), [], None, [ids[sample] for sample in order])
    return Draft(matrix, group_numbers[order], grouping.names, np.ones(len(ids)), sheet.take(order))


def _drop_small_samples(draft: Draft, cells: Cells, settings: StudySettings, notices: Notices) -> None:
    """Raises DataError if that leaves a group too few donors."""
    is_small = cells.counts_of(draft.matrix.samples) < settings.min_cells
    levels = draft.required_sheet.column(settings.by) if settings.by else []
    if is_small.any():
        small = [draft.matrix.samples[position] for position in np.flatnonzero(is_small)]
        left_out = f"donors from each {settings.by!r} in which they have" if settings.by else "the donors with"
        notices.warn(
            f"Left out {left_out} under {settings.min_cells} cells (--min-cells), {len(small):,} of {len(is_small):,}: "
            f"{listing(small)}."
        )
        draft.drop_samples(is_small, f"too few cells (under {settings.min_cells})", notices)
    _require_enough_donors(draft, settings)

    remaining = {level for level, is_left_out in zip(levels, is_small) if not is_left_out}
    for level in dict.fromkeys(levels):
        if level not in remaining and not is_gap(level):
            draft.skipped_levels.append((level, f"too few donors (none has {settings.min_cells} cells)"))


def _require_enough_donors(draft: Draft, settings: StudySettings) -> None:
    assert settings.subject is not None
    donors = np.array(draft.required_sheet.column(settings.subject), object)
    for number, name in enumerate(draft.group_names):
        n_donors = len(set(donors[draft.group_numbers == number]))
        if n_donors < MIN_SAMPLES:
            raise DataError(
                f"{draft.required_sheet.name}: the group {name!r} has {counted(n_donors, 'donor')} with at least "
                f"{settings.min_cells} cells, and needs {MIN_SAMPLES}. Donors are the replicates, however many cells "
                "they have, and with 3 in each group no p-value can reach 0.05. Use more donors, or check --subject."
            )
