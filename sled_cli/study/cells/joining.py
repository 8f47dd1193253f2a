"""Gathers cells into samples. A sample is a donor's cells that agree in every column of the design."""

from dataclasses import replace

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.formats.cell_table import CellTable
from sled_cli.notices import Notices
from sled_cli.study.cells import covariates
from sled_cli.study.cells.cell_sheet import CellColumn, CellSheet, combined_codes
from sled_cli.study.cells.cells import Cells
from sled_cli.study.cells.selection import chosen_cells
from sled_cli.study.cells.sheet_joining import cell_sheet
from sled_cli.study.draft import Draft
from sled_cli.study.joining.grouping import grouping_of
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
    cells = chosen_cells(cell_sheet(table, sheet, settings, notices), settings, notices)
    without_covariates = combined_codes(_dividing_columns(cells, settings, []))
    of_cells = covariates.of_cells(cells, without_covariates, settings)
    of_donors = [name for name in settings.covariates if name not in of_cells]
    for name in of_donors:
        covariates.refuse_text_among_numbers(cells, name, without_covariates, settings)

    dividing = _dividing_columns(cells, settings, of_donors)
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
    return [SEPARATOR.join(labels) for labels in zip(*parts)]


def _sheet_of_samples(cells: CellSheet, ids: list[str], sample_of_cell: np.ndarray) -> Sheet:
    """With the columns that describe samples. One that has several values in a sample gives its commonest."""
    columns: dict[str, list[str]] = {}
    for column in cells.columns:
        if column.name and covariates.is_of_samples(column, column.counts_in(sample_of_cell)):
            columns.setdefault(column.name, column.labels_at(column.commonest_in(sample_of_cell)))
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
        if level not in remaining:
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
