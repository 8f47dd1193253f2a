"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sled_cli.errors import DataError

# Any letter case counts, but Arrow's parser takes only these spellings, so the usual ones are all here.
MISSING = (
    "", "NA", "N/A", "n/a", "na", "NaN", "nan", "NAN", "null", "NULL", "None", "#N/A", "<NA>", ".",
    "Not Available", "[Not Available]", "[Not Applicable]",  # cBioPortal's clinical files
)  # fmt: skip
_MISSING = {word.lower() for word in MISSING}
# What Nightingale and Olink write for a value that they could not measure. Elsewhere these words may be names.
NOT_MEASURED = ("TAG", "NDEF", "No Data")

_OTHER_MARK = {".": ",", ",": "."}
# Apostrophes and spaces can only ever separate thousands.
_SPACERS = "'\u2019 \xa0\u202f"
_MINUS_SIGN = "\u2212"
_NUMBER_LIKE = re.compile(
    rf"[-+{_MINUS_SIGN}]?(?=[.,]?\d)[\d.,{_SPACERS}]+([eE][-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE
)
# 1,234 and 1.234 can each be read two ways.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# With more marks than one, as in 1,234,567 or 1.234,5, the first separates thousands.
_WITH_THOUSANDS = re.compile(r"[-+]?\d{1,3}([.,])\d{3}(\1\d{3})*([.,]\d*)?")


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell is empty or a word for a gap, in any letter case."""
    return cell.lower() in _MISSING


def is_gap(cell: str) -> bool:
    """As `is_missing`, for a cell in the place of a number."""
    return cell in NOT_MEASURED or is_missing(cell)


def looks_numeric(cell: str) -> bool:
    """In any style. Even 1.2.3 does, so that it is refused as a bad number, and not passed over as text."""
    return _NUMBER_LIKE.fullmatch(cell) is not None


def mostly_numeric(cells: Iterable[str]) -> bool:
    """True also when all are missing. A few typos must not turn a column of numbers into text."""
    is_number = [looks_numeric(cell) for cell in cells if not is_gap(cell)]
    return 2 * sum(is_number) >= len(is_number)


@dataclass(frozen=True)
class NumberStyle:
    """The marks with which one table writes its numbers."""

    decimal: str = "."
    grouped: bool = False  # whether the other of point and comma separates thousands

    def parse(self, cell: str) -> float:
        """NaN for a missing value; ValueError for anything else that is not a number in this style."""
        if is_gap(cell):
            return math.nan
        cell = cell.replace(_MINUS_SIGN, "-")
        if self._number_in_groups.fullmatch(cell):
            cell = re.sub(self._thousands_mark, "", cell)
        if self._has_foreign_mark(cell):
            raise ValueError(cell)
        return float(cell.replace(self.decimal, "."))

    def parse_all(self, cells: list[str]) -> np.ndarray:
        """As `parse` of each, but NumPy does it at once if they are all plain numbers."""
        if not self._has_foreign_mark("\t".join(cells)):
            with_points = cells if self.decimal == "." else [cell.replace(",", ".") for cell in cells]
            try:
                return np.array(with_points, float)
            except ValueError:
                pass
        return np.array([self.parse(cell) for cell in cells])

    def _has_foreign_mark(self, text: str) -> bool:
        """Python would read 1_000 as a number, and 1.5 as one in a file of decimal commas."""
        return "_" in text or _OTHER_MARK[self.decimal] in text

    @cached_property
    def _thousands_mark(self) -> str:
        """As a regular expression."""
        if self.grouped:
            return f"[{_SPACERS}{_OTHER_MARK[self.decimal]}]"
        return f"[{_SPACERS}]"

    @cached_property
    def _number_in_groups(self) -> re.Pattern:
        return re.compile(rf"[-+]?[1-9]\d{{0,2}}({self._thousands_mark}\d{{3}})+({re.escape(self.decimal)}\d*)?")


def detect_style(cells: Iterable[str], decimal: str | None, place: str) -> NumberStyle:
    """The style of these cells, or that of `decimal` if the user gave it: "point" or "comma".

    Each number that can be read only one way votes for its decimal mark. Raises a DataError that begins with `place`
    if nothing tells a decimal mark from a thousands mark.
    """
    if decimal:
        return NumberStyle("." if decimal == "point" else ",", grouped=True)
    votes = {".": 0, ",": 0}
    grouped = False
    ambiguous = []
    whole_lengths = set()
    for cell in filter(looks_numeric, cells):
        marks = re.findall("[.,]", cell)
        if not marks:
            whole_lengths.add(len(cell.lstrip("-+0")))
        elif _AMBIGUOUS.fullmatch(cell):
            ambiguous.append(cell)
        elif len(marks) == 1:
            votes[marks[0]] += 1
        elif _WITH_THOUSANDS.fullmatch(cell):
            votes[_OTHER_MARK[marks[0]]] += 1
            grouped = True
    if any(votes.values()):
        return NumberStyle("," if votes[","] > votes["."] else ".", grouped)
    if ambiguous:
        return _style_of_ambiguous(ambiguous, max(whole_lengths, default=0), place)
    return NumberStyle()


def _style_of_ambiguous(cells: list[str], longest_whole: int, place: str) -> NumberStyle:
    """Three decimals throughout are a fixed format. Among whole numbers below 1000, they may be thousands.

    `longest_whole` counts the digits of the longest number without a mark. A zero has none, and fits either reading.
    """
    if 0 < longest_whole <= 3:
        raise ambiguous_number(place, cells[0])
    n_commas = sum("," in cell for cell in cells)
    return NumberStyle("," if n_commas > len(cells) / 2 else ".")


def ambiguous_number(place: str, cell: str) -> DataError:
    return DataError(
        f"{place}: {cell!r} could have a decimal mark or a thousands mark. "
        "Name the decimal mark: --decimal point or --decimal comma."
    )
