"""Which part of a matrix a study needs, so that a reader may skip the rest.

Each function answers a question of `formats.format.Request`, with positions or with None for everything.
"""

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.formats.columns import are_row_numbers
from sled_cli.notices import Notices
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.genes import PAR_Y, GeneIndex
from sled_cli.study.ids.samples import is_normal_tissue
from sled_cli.study.ids.sheet_column import listed_positions
from sled_cli.study.joining.one_matrix import select_samples
from sled_cli.study.reading.controls import control_samples
from sled_cli.study.sheet import Sheet


def wanted_genes(
    gene_source: GeneSource, settings: StudySettings, notices: Notices, ids: list[str], symbols: list[str] | None
) -> list[int]:
    """Those of the selected sets."""
    index = GeneIndex([name.removesuffix(PAR_Y) for name in ids], symbols, settings.exact_ids)
    rows = set()
    for name in gene_source.selected_sets(index, settings, notices).all_genes():
        rows.update(index.find(name))
    # If none is found, one gene is read all the same, so that the refusal can show what the matrix's ids are like.
    return sorted(rows) or [0]


def listed_columns(
    sheet: Sheet | None, settings: StudySettings, names: list[str], row_ids: list[str]
) -> list[int] | None:
    """The columns that the sheet lists, if it is clear that the samples are in columns."""
    if sheet is None or sheet.by_position or settings.genes_in == "columns":
        return None
    if are_row_numbers(names):  # They would match a sheet's row numbers, whatever they stand for.
        return None
    n_listed_rows = len(listed_positions(sheet, row_ids, settings))
    rows_could_be_samples = n_listed_rows > min(len(row_ids), len(sheet.rows)) / 2
    if rows_could_be_samples and settings.genes_in is None:
        return None
    columns = listed_positions(sheet, names, settings)
    enough_for_two_groups = len(columns) >= 2 * MIN_SAMPLES
    are_numbers = all(names[position].isdecimal() for position in columns)
    could_be_chance = are_numbers and len(columns) <= min(len(names), len(sheet.rows)) / 2
    if not enough_for_two_groups or could_be_chance:
        return None
    # These are left out later, with a better reason than that the sheet lacks them.
    normal_tissue = [position for position, name in enumerate(names) if is_normal_tissue(name)]
    return sorted({*columns, *normal_tissue})


def wanted_samples(
    matrix_name: str,
    sheet: Sheet | None,
    settings: StudySettings,
    notices: Notices,
    ids: list[str],
    annotation: dict[str, list[str]],
) -> list[int] | None:
    """Those of the groups that are compared."""
    if sheet and sheet.by_position:
        return None
    if len(set(ids)) < len(ids):  # They are refused later, which must still see both copies.
        return None
    return select_samples(matrix_name, ids, annotation, sheet, settings, notices).positions


def all_but_controls(settings: StudySettings, ids: list[str], annotation: dict[str, list[str]]) -> list[int]:
    """The samples of a file that holds one group."""
    controls = {} if settings.keep_flagged else control_samples(annotation, settings.design_columns)
    return [position for position in range(len(ids)) if position not in controls]
