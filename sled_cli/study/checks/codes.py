"""Looks for numbers such as 999 that stand for "not measured", in the matrix or in a column of the design."""

import re

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import counted, listing
from sled_cli.study.checks.sheet_columns import numbers_in
from sled_cli.study.checks.verdict import Verdict, failed, passed
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import at_most
from sled_cli.study.run_options import quantity_columns
from sled_cli.study.scale import are_whole, inspected_values

# These may be codes even where other values lie beyond them.
LARGE_CODES = (99, 999, 9999, 99999, 999999, 888, -99, -999, -9999, -99999, -888, -777, -666)
USUAL_CODES = {*LARGE_CODES, -1, -9, 999.9, -999.9, 99.9, -99.9}
# What a count of 0 becomes under the usual logs and pseudocounts.
PSEUDOCOUNTS = (0.5, 0.25, 0.05, *10.0 ** -np.arange(1, 17), np.finfo(float).eps)
LOGGED_ZEROS = [log(pseudocount) for log in (np.log2, np.log, np.log10) for pseudocount in PSEUDOCOUNTS]
# It is the log of a pseudocount too, but far more often a code.
LIKELIER_A_CODE = -9
# Logs of counts come down to the first of these, and go up to the second.
LOG_OF_ONE_READ = 1.1
LOG_OF_MANY_READS = 3
# In standard deviations of a gene's other values. A round number that piles up among fractions needs less.
FAR = 5
FAR_FOR_A_PILE = 1.5
GENES_TO_INSPECT = 200
# Fewer other values do not show a spread.
LEAST_VALUES = 4
# A value piles up if it occurs so often, and is so many times as common as each whole number within this distance.
PILE = 5
# In a column, an unusual code lies so many ranges from the other values, which are many, and few samples have it.
RANGES_APART = 3
MANY_VALUES = 8
FEW_SAMPLES = 0.1
# Questionnaires write 77, 88 or 9998 for "refused" and "not known".
_SURVEY_CODE = re.compile(r"77+|88+|9+[78]")
# A 9 is a dose too, unless it is at most this common beside the column's other values.
RARE_BESIDE_OTHERS = 0.75


def check_codes(draft: Draft, settings: ReadingSettings) -> Verdict:
    """Its value is the first code found."""
    found = _codes_in_matrix(draft) + _codes_in_sheet(draft, settings)
    if not found:
        return passed(None, "No value stands apart as a code would.")
    return failed(found[0][0], " ".join(message for _, message in found))


def _codes_in_matrix(draft: Draft) -> list[tuple[float, str]]:
    matrix = draft.matrix
    distances = _candidates(matrix.values)
    found = []
    for code, distance in distances.items():
        is_code = matrix.values == code
        rows = at_most(np.flatnonzero(is_code.any(axis=1)), GENES_TO_INSPECT)
        # One code must not hide another.
        measured = [values[~np.isnan(values) & ~np.isin(values, list(distances))] for values in matrix.values[rows]]
        apart = [row for row, others in zip(rows, measured) if _stands_apart(code, others.astype(float), distance)]
        if len(apart) > len(rows) / 2:
            times = counted(int(is_code.sum()), "time")
            message = (
                f"{matrix.name}: {_written(code)} stands far from the other values, {times}, as in "
                f'{listing([matrix.genes[row] for row in apart[:3]])}. If it means "not measured", it can cause false '
                f"findings: add --missing-value {_written(code)} --missing impute."
            )
            found.append((code, message))
    return found


def _written(code: float) -> str:
    """With every digit, so that the flag matches it."""
    return str(code).removesuffix(".0")


def _candidates(values: np.ndarray) -> dict[float, float]:
    """Each with the distance at which it stands apart. Zero has a check of its own."""
    lowest = float(np.fmin.reduce(values, axis=None))
    highest = float(np.fmax.reduce(values, axis=None))
    inspected = inspected_values(values)
    if not lowest < highest or not inspected.size:
        return {}
    # Counts and scores repeat their extremes by chance, and so do their logs.
    are_continuous = not are_whole(inspected) and np.mean(inspected == lowest) < 0.5
    distances: dict[float, float] = {}
    for extreme in (lowest, highest):
        repeats = are_continuous and np.count_nonzero(values == extreme) >= PILE
        if extreme != 0 and (repeats or extreme in USUAL_CODES):
            is_round = extreme in USUAL_CODES or (extreme == highest and extreme.is_integer())
            distances[extreme] = FAR_FOR_A_PILE if repeats and is_round else FAR
    if lowest in distances and _is_a_logged_zero(lowest, highest, values):
        del distances[lowest]
    for code in LARGE_CODES:
        if lowest < code < highest and _piles_up(code, values):
            distances[float(code)] = FAR
    return distances


def _is_a_logged_zero(lowest: float, highest: float, values: np.ndarray) -> bool:
    if highest < LOG_OF_MANY_READS or not np.isclose(lowest, LOGGED_ZEROS, atol=0.006).any():
        return False
    if not lowest.is_integer():
        return True
    if lowest == LIKELIER_A_CODE:
        return False
    # Another whole number could be either. It is a code if the other values stop at 0, or stay well above it.
    next_lowest = np.min(values, where=values > lowest, initial=highest)
    return bool(next_lowest != 0 and next_lowest <= LOG_OF_ONE_READ)


def _piles_up(code: float, values: np.ndarray) -> bool:
    n_equal = np.count_nonzero(values == code)
    if n_equal < PILE:
        return False
    n_near = np.count_nonzero((values >= code - PILE) & (values <= code + PILE)) - n_equal
    return bool(n_equal >= PILE * (1 + n_near / (2 * PILE)))


def _stands_apart(code: float, others: np.ndarray, distance: float) -> bool:
    """Raw intensities are skewed, so they are judged by their logs too."""
    if len(others) < LEAST_VALUES or others.min() == others.max():
        return False
    if code < 0 <= others.min() and code in USUAL_CODES:
        return True
    if 0 < code < others.min() and np.log(others.min()) - np.log(code) > distance * np.log(others).std():
        return True
    return bool(np.abs(others - code).min() > distance * others.std())


def _codes_in_sheet(draft: Draft, settings: ReadingSettings) -> list[tuple[float, str]]:
    found = []
    for name in quantity_columns(settings):
        numbers = numbers_in(draft.required_sheet.column(name), settings.decimal)
        code = None if numbers is None else _code_among(numbers)
        if code is None:
            continue
        samples = [draft.matrix.samples[position] for position in np.flatnonzero(numbers == code)]
        message = (
            f"{draft.required_sheet.name}: column {name!r} has {_written(code)} for {listing(samples)}, far from its "
            'other values. If it means "not known", it distorts all that is done with that column: write NA there, and '
            "add --drop-incomplete."
        )
        found.append((code, message))
    return found


def _code_among(numbers: np.ndarray) -> float | None:
    for extreme in (float(numbers.min()), float(numbers.max())):
        is_extreme = numbers == extreme
        others = np.unique(numbers[~is_extreme & ~np.isin(numbers, LARGE_CODES)])
        if len(others) < 2:
            continue
        ranges_apart = np.abs(others - extreme).min() / np.ptp(others)
        if _is_a_code(extreme, others, ranges_apart, share=is_extreme.mean(), repeats=is_extreme.sum() > 1):
            return extreme
    return None


def _is_a_code(extreme: float, others: np.ndarray, ranges_apart: float, share: float, repeats: bool) -> bool:
    """`others` are the column's other distinct values, and `share` is that of the samples that have the extreme."""
    if extreme == -1:  # It is a level of many a score, but no age.
        return bool(others.min() > 1)
    if extreme in USUAL_CODES:
        return bool(ranges_apart > 1 or extreme < 0 <= others.min())
    if extreme == 0 or ranges_apart <= RANGES_APART:
        return False
    if _SURVEY_CODE.fullmatch(_written(abs(extreme))):
        return True
    if extreme == 9:
        return share <= RARE_BESIDE_OTHERS * (1 - share) / len(others)
    return repeats and share <= FEW_SAMPLES and len(others) >= MANY_VALUES  # unlike the highest of a few doses
