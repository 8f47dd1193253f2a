"""Which group each row of the sheet is in."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, UsageError, counted, listing
from sled_cli.formats.numbers import is_missing
from sled_cli.notices import Notices
from sled_cli.study.ids.pairing import Key
from sled_cli.study.ids.spelling import loosely
from sled_cli.study.sheet import Sheet


class Grouping(NamedTuple):
    names: list[str]  # cases first
    of_rows: list[int | None]  # an index into `names`, or None for a row that is left out
    levels: list[str]  # the cells that decided it


@dataclass(frozen=True)
class _GroupColumn:
    sheet_name: str
    name: str
    levels: list[str]  # its cells
    key: Key  # makes the same text of two spellings of one level

    def spellings_of(self, level: str) -> list[str]:
        return self._spellings.get(self.key(level), [])

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        spellings: dict[str, list[str]] = {}
        for cell in sorted(set(self.levels)):
            spellings.setdefault(self.key(cell), []).append(cell)
        return spellings


def grouping_of(sheet: Sheet, settings: StudySettings, notices: Notices) -> Grouping:
    """Raises DataError if the column lacks a level that is asked for, and UsageError if one is asked for twice."""
    if not settings.group_column:
        return _one_group(sheet, settings.trait)
    levels = sheet.column(settings.group_column)
    column = _GroupColumn(sheet.name, settings.group_column, levels, _key_for(settings))
    groups = _requested_groups(settings, column, notices)
    _require_disjoint(groups, column)
    if settings.groups and len(groups) < 3:
        raise UsageError("--groups needs three or more levels. For two, use --case and --control.")
    for group in groups:
        if len(group) > 1:
            notices.note(f"Pooled {listing(group, 12)} as one group.")
    return _assign_rows(groups, column)


def _one_group(sheet: Sheet, trait: str | None) -> Grouping:
    """A trait is one group until it is cut, and so is a study without groups."""
    cells = sheet.column(trait) if trait else ["all"] * len(sheet.rows)
    of_rows = [None if is_missing(cell) else 0 for cell in cells]
    return Grouping([trait or "all"], of_rows, cells)


def _key_for(settings: StudySettings) -> Key:
    """Levels match loosely, unless the user tells apart two that differ only in spelling, such as `a` and `A`."""
    typed = settings.groups or f"{settings.case or ''},{settings.control or ''}"
    names = {name.strip() for name in typed.split(",")}
    if len(set(map(loosely, names))) < len(names):
        return str
    return loosely


def _requested_groups(settings: StudySettings, column: _GroupColumn, notices: Notices) -> list[list[str]]:
    """The levels that make up each group."""
    if settings.groups:
        levels = _requested_levels("--groups", settings.groups, column, notices)
        return [[level] for level in levels]
    cases = _requested_levels("--case", settings.case or "", column, notices)
    controls = _requested_levels("--control", settings.control or "", column, notices)
    return [cases, controls]


def _requested_levels(flag: str, text: str, column: _GroupColumn, notices: Notices) -> list[str]:
    levels = _split_into_levels(text, column)
    for level in levels:
        spellings = column.spellings_of(level)
        if not spellings:
            raise _no_such_level(flag, level, column)
        message = f"{column.sheet_name}: took {listing(spellings)} for the group {level!r}."
        if len(spellings) > 1:
            notices.warn(message)
        elif spellings != [level]:
            notices.note(message)
    return levels


def _split_into_levels(text: str, column: _GroupColumn) -> list[str]:
    """At commas, except at those inside a level's own name."""
    pieces = text.split(",")
    levels = []
    while pieces:
        n_pieces = _pieces_in_first_level(pieces, column)
        level = ",".join(pieces[:n_pieces]).strip()
        if level:
            levels.append(level)
        pieces = pieces[n_pieces:]
    return levels or [text]


def _pieces_in_first_level(pieces: list[str], column: _GroupColumn) -> int:
    """As many as make a level that the column has, or else one."""
    for n_pieces in range(len(pieces), 1, -1):
        level = ",".join(pieces[:n_pieces]).strip()
        if column.spellings_of(level):
            return n_pieces
    return 1


def _no_such_level(flag: str, level: str, column: _GroupColumn) -> DataError:
    commonest_first = [cell for cell, _ in Counter(column.levels).most_common() if cell]
    present = listing(commonest_first, 12) or "no values"
    return DataError(f"{column.sheet_name}: {flag} {level!r} is not in column {column.name!r}, which has {present}.")


def _require_disjoint(groups: list[list[str]], column: _GroupColumn) -> None:
    times_named: Counter[str] = Counter()
    for group in groups:
        times_named.update(map(column.key, dict.fromkeys(group)))
    repeated = [level for level, count in times_named.items() if count > 1]
    if repeated:
        raise UsageError(f"{listing(repeated)} is named for more than one group. Give each level to one.")


def _assign_rows(groups: list[list[str]], column: _GroupColumn) -> Grouping:
    number_of = {}
    for number, group in enumerate(groups):
        for level in group:
            number_of[column.key(level)] = number
    names = ["+".join(group) for group in groups]
    of_rows = [number_of.get(column.key(cell)) for cell in column.levels]
    return Grouping(names, of_rows, column.levels)


def require_group_sizes(place: str, names: list[str], group_numbers: np.ndarray, hint: str) -> None:
    """`group_numbers` has each sample's index into `names`. The `hint` ends the refusal."""
    for number, name in enumerate(names):
        size = int(np.sum(group_numbers == number))
        require_group_size(f"{place}: the group {name!r}", size, hint)


def require_group_size(group: str, size: int, hint: str = "") -> None:
    """Raises DataError below MIN_SAMPLES. `hint` ends the message, and brings its own leading space."""
    if size < MIN_SAMPLES:
        raise DataError(
            f"{group} has {counted(size, 'sample')} with data, and a group needs at least {MIN_SAMPLES}.{hint}"
        )
