"""Picks the groups' samples out of one matrix, by a sheet."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import UsageError, counted, listing
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.ids.sheet_column import Join, join_samples
from sled_cli.study.joining.grouping import Grouping, grouping_of, require_group_sizes
from sled_cli.study.joining.library_sizes import library_sizes
from sled_cli.study.joining.normal_tissue import barcodes_of, normal_tissue_of_patients, report_normal_tissue
from sled_cli.study.matrix import Matrix, require_distinct
from sled_cli.study.sheet import Sheet

# A note names only the commonest of the groups that were left out.
GROUPS_TO_NAME = 8


class Selection(NamedTuple):
    """The samples that are used, group by group."""

    positions: list[int]  # in the matrix
    ids: list[str]  # as the sheet has them
    group_numbers: np.ndarray
    group_names: list[str]
    sheet: Sheet  # with just their rows


def split_by_sheet(matrix: Matrix, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> Draft:
    """To spare a copy, the matrix's values are rearranged where they are, so it is unusable afterwards."""
    selection = select_samples(matrix.name, matrix.samples, matrix.sample_annotation, sheet, settings, notices)
    matrix = matrix.take_samples(selection.positions, in_place=True)
    matrix = replace(matrix, samples=selection.ids)
    sizes = library_sizes(matrix, settings.transform)
    sheet = selection.sheet.with_facts(settings.design_columns, matrix.sample_annotation)
    return Draft(matrix, selection.group_numbers, selection.group_names, sizes, sheet)


def select_samples(
    matrix_name: str,
    samples: list[str],
    annotation: dict[str, list[str]],
    sheet: Sheet | None,
    settings: StudySettings,
    notices: Notices,
) -> Selection:
    """Without a sheet, the matrix's own `annotation` serves. Raises DataError if a group is too small."""
    is_own_sheet = sheet is None
    if sheet is None:
        if settings.design_columns and not annotation:
            raise UsageError(f"{matrix_name} does not say which samples are cases. Add --samples with a sample sheet.")
        sheet = Sheet.of(matrix_name, samples, annotation)
        grouping = grouping_of(sheet, settings, notices)
        join = Join("", samples, {position: position for position in range(len(samples))})
    else:
        sheet = sheet.naming(samples)
        grouping = grouping_of(sheet, settings, notices)
        join = join_samples(sheet, samples, settings, notices)

    absent = _absent_from_matrix(grouping, join)
    if absent:
        notices.warn(f"{counted(len(absent), 'sample')} of {sheet.name} not found in {matrix_name}: {listing(absent)}.")
        notices.drop("sample", absent, "not in the matrix")
    barcodes = barcodes_of(samples, annotation)
    normal = set() if is_own_sheet else normal_tissue_of_patients(barcodes, join, grouping.of_rows)
    report_normal_tissue([barcodes[position] for position in sorted(normal)], matrix_name, sheet.name, notices)
    known = normal.union(join.rows)
    warn_of_unlisted(
        [name for position, name in enumerate(samples) if position not in known], matrix_name, sheet, notices
    )
    join = join._replace(rows={position: row for position, row in join.rows.items() if position not in normal})
    _report_ungrouped(grouping, join, settings.trait, notices)

    selection = _in_order_of_groups(grouping, join, sheet)
    require_distinct(matrix_name, [samples[position] for position in selection.positions])
    hint = f" Not found in {matrix_name}: {listing(absent)}." if absent else ""
    require_group_sizes(sheet.name, selection.group_names, selection.group_numbers, hint)
    return selection


def warn_of_unlisted(samples: list[str], matrix_name: str, sheet: Sheet, notices: Notices) -> None:
    """Warns of the matrix's `samples` that the sheet lacks, if any, and records them as dropped."""
    if not samples:
        return
    samples = list(dict.fromkeys(samples))
    notices.warn(f"{counted(len(samples), 'sample')} of {matrix_name} not found in {sheet.name}: {listing(samples)}.")
    notices.drop("sample", samples, "not in the sample sheet")


def _absent_from_matrix(grouping: Grouping, join: Join) -> list[str]:
    """Only those of the groups that are compared, since nobody misses the others."""
    wanted = dict.fromkeys(sample for sample, group in zip(join.ids, grouping.of_rows) if group is not None)
    present = {join.ids[row] for row in join.rows.values()}
    return [sample for sample in wanted if sample not in present]


def _report_ungrouped(grouping: Grouping, join: Join, trait: str | None, notices: Notices) -> None:
    rows = [row for row in sorted(join.rows.values()) if grouping.of_rows[row] is None]
    if not rows:
        return
    samples = [join.ids[row] for row in rows]
    left_out = f"Left out {counted(len(samples), 'sample')}"
    if trait:
        reason = f"without a value of {trait!r}"
        notices.note(f"{left_out} {reason}.")
        notices.drop("sample", samples, reason)
        return
    levels = [grouping.levels[row] for row in rows]
    counts = [f"{count} {level!r}" for level, count in Counter(levels).most_common(GROUPS_TO_NAME)]
    notices.note(f"{left_out} of other groups: {', '.join(counts)}.")
    for sample, level in zip(samples, levels):
        notices.drop("sample", [sample], f"in another group: {level or 'none given'}")


def _in_order_of_groups(grouping: Grouping, join: Join, sheet: Sheet) -> Selection:
    """Within a group the samples keep the matrix's order, so that the sheet's order does not change a p-value."""
    group_of = {position: grouping.of_rows[row] for position, row in sorted(join.rows.items())}
    positions = []
    for number in range(len(grouping.names)):
        positions += [position for position, group in group_of.items() if group == number]
    rows = [join.rows[position] for position in positions]
    return Selection(
        positions=positions,
        ids=[join.ids[row] for row in rows],
        group_numbers=np.array([group_of[position] for position in positions], int),
        group_names=grouping.names,
        sheet=sheet.take(rows),
    )
