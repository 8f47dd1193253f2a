"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sled_cli.errors import DataError

MISSING = (
    "", "NA", "N/A", "n/a", "na", "NaN", "nan", "NAN", "null", "NULL", "None", "#N/A", "<NA>", ".",
    "Not Available", "[Not Available]", "[Not Applicable]",  # cBioPortal's clinical files
)  # fmt: skip
_MISSING = {word.lower() for word in MISSING}
_NUMBER_LIKE = re.compile(
    r"[-+\u2212]?(?=[.,]?\d)[\d.,'\u2019 \xa0\u202f]+([eE][-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE
)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+({decimal}\d*)?"
_SPACERS = "'\u2019 \xa0\u202f"


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def looks_numeric(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def mostly_numeric(cells: Iterable[str]) -> bool:
    """True also when all are missing. A few typos must not turn a column of numbers into text."""
    kinds = [looks_numeric(cell) for cell in cells if not is_missing(cell)]
    return 2 * sum(kinds) >= len(kinds)


@dataclass(frozen=True)
class NumberStyle:
    decimal: str = "."
    grouped: bool = False  # whether the other of point and comma separates thousands

    def parse(self, cell: str) -> float:
        """NaN for a missing value; ValueError for anything else that is not a number in this style."""
        if is_missing(cell):
            return math.nan
        other = "," if self.decimal == "." else "."
        cell = cell.replace("\u2212", "-")
        marks = _SPACERS + other * self.grouped
        if re.fullmatch(_GROUPED.format(marks=marks, decimal=re.escape(self.decimal)), cell):
            cell = re.sub(f"[{marks}]", "", cell)
        if other in cell or "_" in cell:
            raise ValueError(cell)
        return float(cell.replace(self.decimal, "."))

    def parse_all(self, cells: list[str]) -> np.ndarray:
        joined = "\t".join(cells)
        if "_" not in joined and ("," if self.decimal == "." else ".") not in joined:
            try:
                return np.array(cells if self.decimal == "." else [cell.replace(",", ".") for cell in cells], float)
            except ValueError:
                pass
        return np.array([self.parse(cell) for cell in cells])


def detect_style(cells: Iterable[str], decimal: str | None, place: str) -> NumberStyle:
    """`decimal` is the user's word for it, if any. 1,234 and 1.234 can each be read two ways."""
    if decimal:
        return NumberStyle("." if decimal == "point" else ",", grouped=True)
    votes, grouped, whole_lengths = {".": 0, ",": 0}, False, {0}
    undecided: list[str] = []
    for cell in filter(looks_numeric, cells):
        marks = re.findall("[.,]", cell)
        if not marks:
            whole_lengths.add(len(cell.lstrip("-+0")))
        elif re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            undecided.append(cell)
        elif len(marks) == 1:
            votes[marks[0]] += 1
        elif re.fullmatch(r"[-+]?\d{1,3}([.,])\d{3}(\1\d{3})*([.,]\d*)?", cell):
            votes["." if marks[0] == "," else ","] += 1
            grouped = True
    if any(votes.values()):
        return NumberStyle("," if votes[","] > votes["."] else ".", grouped)
    if not undecided:
        return NumberStyle()
    # Three decimals throughout are a fixed format. Among whole numbers below 1000, they may be thousands.
    if 0 < max(whole_lengths) <= 3:
        raise DataError(
            f"{place}: {undecided[0]!r} could have a decimal mark or a thousands mark. "
            "Name the decimal mark: --decimal point or --decimal comma."
        )
    return NumberStyle("," if sum("," in cell for cell in undecided) > len(undecided) / 2 else ".")
