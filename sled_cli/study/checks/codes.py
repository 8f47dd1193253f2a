"""Looks for numbers such as 999 that stand for "not measured", in the matrix or in a column of the design."""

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
LOGGED_ZEROS = [log(count) for log in (np.log2, np.log, np.log10) for count in (0.5, 0.25, *10.0 ** -np.arange(1, 10))]
# Logs of counts come down to the first of these, and go up to the second.
LOG_OF_ONE_READ = 1.1
LOG_OF_MANY_READS = 3
# In standard deviations of a gene's other values. A whole number that tops fractions, as a Ct of 40 does, needs less.
FAR = 5
FAR_FOR_A_CEILING = 1.5
GENES_TO_INSPECT = 200
# Fewer other values do not show a spread.
LEAST_VALUES = 4
# A value piles up if it occurs so often, and is so many times as common as each whole number within this distance.
PILE = 5
# In a column, an unusual code lies so many ranges from the other values, which are many, and few samples have it.
RANGES_APART = 3
MANY_VALUES = 8
FEW_SAMPLES = 0.1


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
            is_a_ceiling = repeats and extreme == highest and extreme.is_integer()
            distances[extreme] = FAR_FOR_A_CEILING if is_a_ceiling else FAR
    if lowest in distances and _is_a_logged_zero(lowest, highest, values):
        del distances[lowest]
    for code in LARGE_CODES:
        if lowest < code < highest and _piles_up(code, values):
            distances[float(code)] = FAR
    return distances


def _is_a_logged_zero(lowest: float, highest: float, values: np.ndarray) -> bool:
    if highest < LOG_OF_MANY_READS or not np.isclose(lowest, LOGGED_ZEROS, atol=0.006).any():
        return False
    return bool(np.count_nonzero(values <= LOG_OF_ONE_READ) > np.count_nonzero(values == lowest))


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
        has_the_wrong_sign = extreme < 0 and others.min() > 1  # as an age of -1 has
        if extreme in USUAL_CODES and (ranges_apart > 1 or has_the_wrong_sign):
            return extreme
        is_rare = 1 < is_extreme.sum() <= FEW_SAMPLES * len(numbers)  # unlike the highest of a few doses
        if extreme != 0 and is_rare and len(others) >= MANY_VALUES and ranges_apart > RANGES_APART:
            return extreme
    return None
