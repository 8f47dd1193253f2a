"""Which way round a table lies: whether its genes are in "rows" or in "columns"."""

import re
from collections.abc import Mapping

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError
from sled_cli.formats.columns import (
    ASSAY_FACT_NAMES,
    GENE_ANNOTATION_NAMES,
    GENE_ID_NAMES,
    GENE_ROW_NAMES,
    SAMPLE_ANNOTATION_NAMES,
    SAMPLE_ID_NAMES,
    are_default_labels,
    are_row_numbers,
    plain_name,
)
from sled_cli.formats.table import AXES, OTHER_AXIS, Table
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.sheet_column import MANY_SAMPLES, ColumnKind, Match, best_match
from sled_cli.study.reading.sample_ids import labels_known_to
from sled_cli.study.sheet import Sheet

# Samples have descriptions too.
_ONLY_OF_GENES = GENE_ID_NAMES | (GENE_ANNOTATION_NAMES - {"description"})
_GENE_LIKE = re.compile(
    r"ENS[A-Z]*\d{6,}.*|(gene[ _.-]?|g)\d+|.+_at|ILMN_\d+|FBgn\d+|AT[1-5]G\d{5}|cg\d{8}", re.IGNORECASE
)
_SAMPLE_LIKE = re.compile(
    r"(sample|case|control|ctrl|patient|subject|s)[ _.-]?\d+|(GSM|[SED]RR)\d+.*|(TCGA|GTEX)[-.].+|.+\.bam",
    re.IGNORECASE,
)
# The ids along one axis are of one kind, so the first show it.
IDS_TO_INSPECT = 200


def gene_axis(
    table: Table, sheet: Sheet | None, gene_source: GeneSource | None, settings: StudySettings | None
) -> str | None:
    """Where a table's genes are, by the strongest evidence that there is; None if nothing shows it."""
    if table.genes_in:
        return table.genes_in
    if sheet and (axis := _by_number_of_samples(table, sheet)):
        return axis
    if table.row_ids is not None and gene_source and (axis := _by_listed_genes(table, gene_source)):
        return axis
    if sheet and settings and (axis := _by_listed_samples(table, sheet, settings)):
        return axis
    if table.row_ids is None:
        return "columns"
    if not sheet and settings and (axis := _by_design_columns(table, settings.design_columns)):
        return axis
    return _by_header_rows(table) or _by_column_names(table) or _by_look_of_ids(table)


def _by_number_of_samples(table: Table, sheet: Sheet) -> str | None:
    """A sheet that goes by position has a row for each sample."""
    n_rows, n_columns = table.values.shape
    if not sheet.by_position or n_rows == n_columns:
        return None
    if n_columns == len(sheet.rows):
        return "rows"
    if n_rows == len(sheet.rows):
        return "columns"
    return None


def _by_listed_genes(table: Table, gene_source: GeneSource) -> str | None:
    """A file of sets may share a word with a column of groups, so a line counts only if most of it is distinct."""
    counts = {}
    for axis in AXES:
        lines = [cells for cells in table.annotation_along(axis).values() if len(set(cells)) > len(cells) / 2]
        counts[axis] = max(map(gene_source.count_mentioned, [table.ids_along(axis), *lines]))
    return _clear_winner(counts)


def _by_listed_samples(table: Table, sheet: Sheet, settings: StudySettings) -> str | None:
    labels = {axis: labels_known_to(sheet, table, axis, settings) or [] for axis in AXES}
    if settings.sample_column:
        sheet = sheet.only_ids(settings.sample_column)
    axis = _sample_axis(labels, sheet)
    return OTHER_AXIS[axis] if axis else None


def _by_design_columns(table: Table, design_columns: list[str]) -> str | None:
    """A table that is its own sheet has the groups beside its samples, whether as words or as numbers."""
    wanted = set(map(plain_name, design_columns))
    if not wanted:
        return None
    counts = {}
    for axis in AXES:
        names = [*table.ids_along(axis), *table.annotation_along(OTHER_AXIS[axis])]
        counts[axis] = len(wanted.intersection(map(plain_name, names)))
    return _clear_winner(counts)


def _by_header_rows(table: Table) -> str | None:
    """A row such as `UniProt` or `sex` says what the columns are."""
    names = set(map(plain_name, table.column_annotation))
    # `Gene` may also be a table's corner, beside a row of groups.
    lines = table.lines_along("columns")[1:]
    of_distinct = {plain_name(line.name) for line in lines if line.is_mostly_distinct}
    if of_distinct & GENE_ROW_NAMES or names & ASSAY_FACT_NAMES:
        return "columns"
    if names & (SAMPLE_ID_NAMES | SAMPLE_ANNOTATION_NAMES):
        return "rows"
    return None


def _by_column_names(table: Table) -> str | None:
    """A column such as `symbol` or `sex` says what the rows are."""
    names = {plain_name(name) for name in (table.id_name, *table.row_annotation)}
    if names & _ONLY_OF_GENES:
        return "rows"
    if names & (SAMPLE_ID_NAMES | SAMPLE_ANNOTATION_NAMES):
        return "columns"
    return None


def _by_look_of_ids(table: Table) -> str | None:
    scores = {}
    for axis in AXES:
        like_genes = _share_matching(_GENE_LIKE, table.ids_along(axis))
        like_samples = _share_matching(_SAMPLE_LIKE, table.ids_along(OTHER_AXIS[axis]))
        scores[axis] = like_genes + like_samples
    if max(scores.values()) <= 0.5:
        return None
    return _clear_winner(scores)


def _share_matching(pattern: re.Pattern, ids: list[str]) -> float:
    first_ids = ids[:IDS_TO_INSPECT]
    if not first_ids:
        return 0
    return sum(bool(pattern.fullmatch(name)) for name in first_ids) / len(first_ids)


def _clear_winner(scores: Mapping[str, float]) -> str | None:
    """The axis with over twice the other's score, since a few ids can match by chance."""
    for axis in AXES:
        if scores[axis] > 2 * scores[OTHER_AXIS[axis]]:
            return axis
    return None


def _sample_axis(labels: dict[str, list[str]], sheet: Sheet) -> str | None:
    """The axis whose labels the sheet knows."""
    matches: dict[str, Match] = {}

    def is_mostly_known(axis: str) -> bool:
        return matches[axis].n_known > len(labels[axis]) / 2

    shorter, longer = sorted(AXES, key=lambda axis: len(labels[axis]))
    matches[shorter] = _match(labels[shorter], labels[longer], sheet, exact=False)
    # Loose matching is slow, so thousands of ids get it only if the few on the other axis are not the samples.
    spare_effort = len(labels[longer]) > MANY_SAMPLES and is_mostly_known(shorter)
    matches[longer] = _match(labels[longer], labels[shorter], sheet, exact=spare_effort)

    if all(map(is_mostly_known, AXES)):
        credit = {axis: _credit(labels[axis], matches[axis]) for axis in AXES}
        if credit["rows"] != credit["columns"]:
            return max(AXES, key=lambda axis: credit[axis])
    return _clear_winner({axis: matches[axis].n_known for axis in AXES})


def _match(labels: list[str], other_labels: list[str], sheet: Sheet, exact: bool) -> Match:
    """Numbers turn up by chance among donors or batches. A sheet with a row for each lane repeats its ids too, so
    such a match is dismissed only if something else speaks against it."""
    match = best_match(sheet, labels, exact)
    if sheet.ids_are_named:
        return match
    if match.one_to_one and not are_row_numbers(labels):
        return match
    could_be_chance = match.kind is ColumnKind.REPEATS and _are_numbers(labels)
    an_axis_is_unlabelled = are_default_labels(labels) or are_default_labels(other_labels)
    other_axis_fits = len(other_labels) == len(sheet.rows)
    if could_be_chance and (an_axis_is_unlabelled or other_axis_fits):
        return match._replace(n_known=0)
    return match


def _are_numbers(labels: list[str]) -> bool:
    return all(label.isdecimal() for label in labels)


def _credit(labels: list[str], match: Match) -> tuple[bool, ColumnKind, bool]:
    """Larger for a match that is less likely to be chance. Numbers agree by chance with donors, ages or row numbers."""
    has_words = not _are_numbers(labels)
    fits_exactly = match.one_to_one and match.kind is not ColumnKind.ROW_NUMBERS
    return has_words, match.kind, fits_exactly


def unclear_orientation(name: str) -> DataError:
    return DataError(
        f"{name}: cannot tell whether genes are in rows or columns. Add --genes-in rows or --genes-in columns."
    )
