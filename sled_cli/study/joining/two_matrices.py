"""Puts the cases' matrix and the controls' side by side, and finds each sample in the sheet."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, UsageError, listing
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.ids.sheet_column import join_samples
from sled_cli.study.joining.grouping import grouping_of, require_group_size
from sled_cli.study.joining.library_sizes import library_sizes
from sled_cli.study.joining.shared_genes import on_shared_genes
from sled_cli.study.matrix import Matrix, require_distinct
from sled_cli.study.sheet import Sheet


def join_two(cases: Matrix, controls: Matrix, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> Draft:
    """Raises DataError if a group is too small, if no gene is in both, or if a sheet that is needed does not fit."""
    draft = _side_by_side(cases, controls, settings, notices)
    if not settings.design_columns:
        draft.sheet = _rows_if_all_listed(sheet, draft.matrix.samples, settings)
        return draft
    facts = _facts_of_both(cases, controls)
    if sheet is None:
        if not facts:
            raise UsageError(
                "--covariates, --strata, --subject and --by name columns of a sample sheet. Add --samples."
            )
        draft.sheet = Sheet.of(draft.matrix.name, draft.matrix.samples, facts)
        return draft
    draft.sheet = _rows_of_samples(sheet, draft.matrix, settings, notices).with_facts(settings.design_columns, facts)
    if settings.group_column:
        grouping = grouping_of(draft.sheet, settings, notices)
        _require_groups_to_agree(draft, grouping.of_rows, sheet.name)
        draft.group_names = grouping.names
    return draft


def _side_by_side(cases: Matrix, controls: Matrix, settings: StudySettings, notices: Notices) -> Draft:
    for group in (cases, controls):
        require_distinct(group.name, group.samples)
        require_group_size(group.name, len(group.samples))
    sizes = np.concatenate([library_sizes(matrix, settings.transform) for matrix in (cases, controls)])
    cases, controls = on_shared_genes(cases, controls, settings.duplicates, notices)
    matrix = Matrix(
        name=f"{cases.name} and {controls.name}",
        values=np.hstack([cases.values, controls.values]),
        genes=cases.genes,
        symbols=cases.symbols or controls.symbols,
        samples=cases.samples + controls.samples,
    )
    group_numbers = np.repeat([0, 1], [len(cases.samples), len(controls.samples)])
    return Draft(matrix, group_numbers, ["cases", "controls"], sizes, sheet=None)


def _rows_if_all_listed(sheet: Sheet | None, samples: list[str], settings: StudySettings) -> Sheet | None:
    """A sheet that the run does not need cannot stop it, but may show that the design needs it."""
    if sheet is None:
        return None
    try:
        join = join_samples(sheet, samples, settings, Notices())
    except DataError:
        return None
    if len(join.rows) < len(samples):
        return None
    return sheet.take([join.rows[position] for position in range(len(samples))])


def _facts_of_both(cases: Matrix, controls: Matrix) -> dict[str, list[str]]:
    columns = {}
    for name, of_cases in cases.sample_annotation.items():
        if name in controls.sample_annotation:
            columns[name] = of_cases + controls.sample_annotation[name]
    return columns


def _rows_of_samples(sheet: Sheet, joined: Matrix, settings: StudySettings, notices: Notices) -> Sheet:
    sheet = sheet.naming(joined.samples)
    ids = list(dict.fromkeys(joined.samples))
    if len(ids) < len(joined.samples):
        notices.warn(f"{joined.name} share sample ids. Samples with the same id get the same row of {sheet.name}.")
    join = join_samples(sheet, ids, settings, notices)
    row_of = {ids[position]: row for position, row in join.rows.items()}
    unlisted = [sample for sample in ids if sample not in row_of]
    if unlisted:
        raise DataError(
            f"{sheet.name}: has no row for {listing(unlisted)}. Add them, or remove them from the matrices."
        )
    return sheet.take([row_of[sample] for sample in joined.samples])


def _require_groups_to_agree(draft: Draft, groups_in_sheet: list[int | None], sheet_name: str) -> None:
    misfiled = []
    for sample, by_file, by_sheet in zip(draft.matrix.samples, draft.group_numbers, groups_in_sheet):
        if by_file != by_sheet:
            misfiled.append(sample)
    if misfiled:
        raise DataError(f"{sheet_name}: puts {listing(misfiled)} in another group than their file does. Correct one.")
