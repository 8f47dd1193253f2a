"""The lines of text along one side of a matrix, any of which may hold its ids."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sled_cli.formats.columns import (
    NEVER_IDS,
    are_row_numbers,
    is_counter_name,
    is_id_name,
    plain_name,
    positions_named,
)
from sled_cli.formats.fact_names import is_sample_fact
from sled_cli.formats.numbers import is_missing, looks_numeric

# Ids may repeat a little, as symbols and control samples do. This is a share of what the most varied line has.
LEAST_DISTINCT = 0.8
# The cells of one line are of one kind, so the first show it.
CELLS_TO_INSPECT = 200
# A column of classes has few values, each on more rows than this.
MOST_CLASSES = 5
ROWS_IN_A_CLASS = 3

_CLASS_WORD = re.compile(r"(?i:class|panel|pathway|categor|platform|(?<![a-z])type)|[a-z]Type")


class Line(NamedTuple):
    """A column beside the values, or a row above them."""

    name: str
    cells: list[str]

    @property
    def title(self) -> str:
        """For a message."""
        return repr(self.name) if self.name else "the unnamed labels"

    @property
    def n_distinct(self) -> int:
        return sum(not is_missing(cell) for cell in set(self.cells))

    @property
    def is_distinct(self) -> bool:
        """Whether each cell is filled, and unlike all the others."""
        return self.n_distinct == len(self.cells)

    @property
    def is_mostly_distinct(self) -> bool:
        return self.n_distinct > len(self.cells) / 2

    @property
    def is_named_as_ids(self) -> bool:
        return is_id_name(self.name)

    @property
    def ends_in_id(self) -> bool:
        """As `row ID` and `SUBJID` do, and `LIPID` does not. It is a weaker sign than a known name."""
        return re.search(r"(?i:[ _.]id)$|(?<!LIP)(?<!AC)ID$", self.name) is not None

    @property
    def is_row_numbers(self) -> bool:
        """Whether it surely is the numbers that a program or a typist gave the rows, by its name too."""
        return is_counter_name(self.name) and are_row_numbers(self.cells)

    @property
    def holds_numbers(self) -> bool:
        return all(looks_numeric(cell) or is_missing(cell) for cell in self.cells[:CELLS_TO_INSPECT])

    @property
    def holds_sample_numbers(self) -> bool:
        """Whether it is a fact such as age or batch, which tells samples apart only by chance."""
        return is_sample_fact(self.name) and self.holds_numbers

    @property
    def only_counts(self) -> bool:
        """Whether it counts up as row numbers do, under any name but that of ids."""
        return are_row_numbers(self.cells) and not self.is_named_as_ids


def distinct_lines(lines: Sequence[Line]) -> list[Line]:
    """Those that tell the rows or columns apart nearly as well as any does. Measurements do so only by chance."""
    lines = [line for line in lines if not _holds_fractions(line)] or lines
    counts = [line.n_distinct for line in lines]
    most = max((count for line, count in zip(lines, counts) if not line.only_counts), default=0)
    return [line for line, count in zip(lines, counts) if count >= LEAST_DISTINCT * most]


def likeliest_ids(lines: Sequence[Line]) -> Line:
    """By the lines alone. Of the distinct ones, it is the first that is named as ids, or else the first of words."""

    def merit(line: Line) -> tuple[bool, ...]:
        may_be_named = line.is_named_as_ids or (line.ends_in_id and line.is_distinct)
        return line.is_named_as_ids, may_be_named, not line.holds_numbers, not line.only_counts

    return max(distinct_lines(lines), key=merit)


def better_ids(guess: Line, others: Sequence[Line], may_repeat: bool) -> Line:
    """The `guess` goes by place. Unless it is named as ids, it gives way if it only counts, or only names classes.

    `may_repeat` is the user's word that a gene has several rows.
    """
    others = [line for line in others if plain_name(line.name) not in NEVER_IDS and not line.only_counts]
    if guess.is_named_as_ids or not others:
        return guess
    best = likeliest_ids(others)
    tells_most_apart = best.n_distinct > max(len(best.cells) / 2, guess.n_distinct)
    if tells_most_apart and _CLASS_WORD.search(guess.name):
        return best
    if guess.ends_in_id:
        return guess
    if guess.only_counts:
        # Numbers keep all rows apart, so names replace them only if they do too.
        return best if best.is_distinct and not best.holds_numbers else guess
    return best if tells_most_apart and not may_repeat and _repeats_as_classes_do(guess, best) else guess


def _repeats_as_classes_do(line: Line, rival: Line) -> bool:
    """And not as genes do that have several probes or peptides each."""
    rows_for_each = len(line.cells) / max(line.n_distinct, 1)
    return rows_for_each > ROWS_IN_A_CLASS and (line.n_distinct <= MOST_CLASSES or rival.is_named_as_ids)


def line_named(wanted: str | None, lines: Sequence[Line]) -> Line | None:
    """The first, if several are."""
    positions = positions_named(wanted, [line.name for line in lines]) if wanted else []
    return lines[positions[0]] if positions else None


def _holds_fractions(line: Line) -> bool:
    return line.holds_numbers and any("." in cell for cell in line.cells[:CELLS_TO_INSPECT])


def by_name(lines: Iterable[Line]) -> dict[str, list[str]]:
    """A name that repeats, as Olink's `Plate ID` does for each panel, is numbered from its second use on."""
    cells_of: dict[str, list[str]] = {}
    uses: dict[str, int] = {}
    for name, cells in lines:
        uses[name] = uses.get(name, 0) + 1
        numbered = name if uses[name] == 1 else f"{name} ({uses[name]})".strip()
        cells_of[numbered] = cells
    return cells_of
