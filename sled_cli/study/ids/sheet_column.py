"""Which column of a sheet holds a matrix's sample ids, and which row is each sample's."""

from enum import IntEnum
from typing import NamedTuple

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import are_default_labels, are_row_numbers, is_id_name
from sled_cli.formats.fact_names import is_sample_fact
from sled_cli.formats.labels import Line
from sled_cli.notices import Notices
from sled_cli.study.ids.samples import pair_samples
from sled_cli.study.ids.spelling import loosely
from sled_cli.study.sheet import Sheet

# Loose matching of so many ids is slow, and is spared where a column has most of them as they are.
MANY_SAMPLES = 2000


class ColumnKind(IntEnum):
    """The higher, the likelier that the column holds the samples' ids."""

    REPEATS = 0  # such as donors or ages
    ROW_NUMBERS = 1
    DISTINCT = 2


class Match(NamedTuple):
    """How well a column of the sheet fits a matrix's labels. A better match compares as larger."""

    n_known: int
    kind: ColumnKind
    one_to_one: bool  # whether the labels are just the column's distinct values


class Join(NamedTuple):
    """A column of the sheet, taken as the ids."""

    column: str
    ids: list[str]  # its cells
    rows: dict[int, int]  # the sheet's first row for each sample that it knows, by the sample's position

    @property
    def line(self) -> Line:
        return Line(self.column, self.ids)


def best_match(sheet: Sheet, labels: list[str], exact: bool = False) -> Match:
    """With the column that knows most of these labels."""
    matches = []
    for name, cells in _worth_matching(sheet.columns(), labels):
        distinct = list(dict.fromkeys(cells))
        n_known = len(pair_samples(labels, distinct, exact))
        matches.append(Match(n_known, _kind_of(name, cells), one_to_one=n_known == len(labels) == len(distinct)))
    return max(matches)


def listed_positions(sheet: Sheet, names: list[str], settings: StudySettings) -> list[int]:
    """Which of `names` the sheet knows as samples. Copies of a name all count, so that they are not lost."""
    return sorted(likeliest_join(sheet, names, settings).rows)


def likeliest_join(sheet: Sheet, samples: list[str], settings: StudySettings) -> Join:
    """As `join_samples`, without its checks."""
    return _best_joins(sheet, samples, settings)[0]


def join_samples(sheet: Sheet, samples: list[str], settings: StudySettings, notices: Notices) -> Join:
    """Raises DataError if no column holds the ids, if several could, or if a sample's rows disagree."""
    best_joins = _best_joins(sheet, samples, settings)
    join = best_joins[0]
    if not join.rows:
        raise DataError(
            f"{sheet.name}: no column holds the matrix's sample ids, such as {listing(samples[:3])}. Its first row "
            f"is {listing(sheet.rows[0])}. Make the ids agree."
        )
    if not settings.sample_column and _agrees_by_chance(join, samples):
        raise DataError(
            f"{sheet.name}: the matrix's samples have only row numbers, and those are found only in the column "
            f"{join.column!r}, whose values repeat. Give the matrix and the sheet the same ids; or, if that column "
            "does hold them, name it in --sample-column."
        )
    if any(other.rows != join.rows for other in best_joins):
        columns = listing([other.column for other in best_joins])
        raise DataError(
            f"{sheet.name}: the columns {columns} could each be the sample ids. Choose with --sample-column."
        )
    _check_further_rows(sheet, join, settings.design_columns, notices)
    notices.note(f"{sheet.name}: sample ids from {join.line.title}.")
    _note_altered_ids(sheet, join, samples, notices)
    return join


def _possible_joins(sheet: Sheet, samples: list[str], settings: StudySettings) -> list[Join]:
    candidates = sheet.columns()
    if settings.sample_column:
        candidates = [(settings.sample_column, sheet.column(settings.sample_column))]
    candidates = _worth_matching(candidates, samples)
    return [Join(name, ids, _first_rows(samples, ids, settings.exact_ids)) for name, ids in candidates]


def _worth_matching(columns: list[tuple[str, list[str]]], labels: list[str]) -> list[tuple[str, list[str]]]:
    """In a large study, those that have most of the ids as they are written, unless that may be chance."""
    n_rows = len(columns[0][1])
    if max(len(labels), n_rows) <= MANY_SAMPLES:
        return columns
    distinct = set(labels)
    enough = min(len(distinct), n_rows) / 2
    fitting = [(name, cells) for name, cells in columns if len(distinct.intersection(cells)) > enough]
    is_sure = any(is_id_name(name) or not Line(name, cells).holds_numbers for name, cells in fitting)
    is_complete = any(distinct.issubset(cells) and not are_row_numbers(cells) for _, cells in fitting)
    return fitting if is_sure or is_complete else columns


def _first_rows(samples: list[str], ids: list[str], exact: bool) -> dict[int, int]:
    first_row: dict[str, int] = {}
    for row, name in enumerate(ids):
        first_row.setdefault(name, row)
    rows = list(first_row.values())
    distinct = list(dict.fromkeys(samples))
    pairs = pair_samples(distinct, list(first_row), exact)
    row_of = {distinct[position]: rows[partner] for position, partner in pairs.items()}
    return {position: row_of[sample] for position, sample in enumerate(samples) if sample in row_of}


def _best_joins(sheet: Sheet, samples: list[str], settings: StudySettings) -> list[Join]:
    """Those that know most samples. Row numbers know any numbered sample, so they are the last resort."""
    joins = _possible_joins(sheet, samples, settings)
    most_known = max(len(join.rows) for join in joins)
    best = [join for join in joins if len(join.rows) == most_known]
    named = [join for join in best if not join.line.is_row_numbers]
    if not all(join.line.only_counts for join in best):
        return named
    others = [join for join in joins if len(join.rows) > most_known / 2 and _could_be_ids(join)]
    return named + sorted(others, key=lambda join: -len(join.rows))[:1] or best


def _could_be_ids(join: Join) -> bool:
    if join.line.only_counts or is_sample_fact(join.column):
        return False
    return _kind_of(join.column, join.ids) is ColumnKind.DISTINCT or join.line.is_named_as_ids


def _agrees_by_chance(join: Join, samples: list[str]) -> bool:
    """As the first rows' numbers do with numbered donors."""
    if len(join.rows) == len(samples) or _kind_of(join.column, join.ids) is not ColumnKind.REPEATS:
        return False
    if are_default_labels(samples):
        return True
    return are_row_numbers(samples) and len(samples) == len(join.ids)


def _kind_of(name: str, cells: list[str]) -> ColumnKind:
    if len(set(cells)) < len(cells):
        return ColumnKind.REPEATS
    return ColumnKind.ROW_NUMBERS if Line(name, cells).is_row_numbers else ColumnKind.DISTINCT


def _check_further_rows(sheet: Sheet, join: Join, used_columns: list[str], notices: Notices) -> None:
    """A sample may have a row for each lane, so long as they say the same of it."""
    ids = join.ids
    first_row = {ids[row]: row for row in join.rows.values()}
    further_rows = [row for row, name in enumerate(ids) if name in first_row and row != first_row[name]]
    if not further_rows:
        return
    for column in used_columns:
        if not sheet.has(column):  # It may be among the matrix's own facts.
            continue
        cells = sheet.column(column)
        conflicting = [ids[row] for row in further_rows if loosely(cells[row]) != loosely(cells[first_row[ids[row]]])]
        if conflicting:
            raise DataError(
                f"{sheet.name}: {listing(conflicting)} appear on several rows that differ in {column!r}. Keep one "
                "row a sample."
            )
    notices.note(f"{sheet.name}: some samples have several rows, such as lanes, which agree in the columns used.")


def _note_altered_ids(sheet: Sheet, join: Join, samples: list[str], notices: Notices) -> None:
    pairs = [(samples[sample], join.ids[row]) for sample, row in join.rows.items()]
    altered = [(in_matrix, in_sheet) for in_matrix, in_sheet in pairs if in_matrix != in_sheet]
    if altered:
        in_matrix, in_sheet = altered[0]
        notices.note(
            f"{sheet.name}: matched {len(altered):,} altered sample ids, such as {in_matrix!r} to {in_sheet!r}."
        )
