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
NINES = (99, 999, 9999, 99999, 999999)
USUAL_CODES = {*NINES, *(-nines for nines in NINES), -9, -1, 888, -888, -666, 999.9, -999.9, 99.9, -99.9}
# In standard deviations of a gene's other values.
FAR = 5
GENES_TO_INSPECT = 200
# Fewer other values do not show a spread.
LEAST_VALUES = 4
# Among the values, a code is this many times as common as each whole number within this distance, and more.
PILE = 5
# In a column, a value that is no usual code must repeat, and lie this many of the others' ranges from them.
RANGES_APART = 3


def check_codes(draft: Draft, settings: ReadingSettings) -> Verdict:
    """Its value is the first code found."""
    found = _codes_in_matrix(draft) + _codes_in_sheet(draft, settings)
    if not found:
        return passed(None, "No value stands apart as a code would.")
    return failed(found[0][0], " ".join(message for _, message in found))


def _codes_in_matrix(draft: Draft) -> list[tuple[float, str]]:
    matrix = draft.matrix
    found = []
    for code in _candidates(matrix.values):
        is_code = matrix.values == code
        rows = np.flatnonzero(is_code.any(axis=1))
        apart = [row for row in at_most(rows, GENES_TO_INSPECT) if _stands_apart(code, matrix.values[row])]
        if len(apart) > min(len(rows), GENES_TO_INSPECT) / 2:
            message = (
                f"{matrix.name}: {code:.10g} stands far from the other values, {counted(int(is_code.sum()), 'time')}, "
                f'as in {listing([matrix.genes[row] for row in apart[:3]])}. If it means "not measured", those few '
                f"values decide the correlations: add --missing-value {code:.10g} --missing impute."
            )
            found.append((code, message))
    return found


def _candidates(values: np.ndarray) -> list[float]:
    """An extreme that repeats or is a usual code, and nines that pile up. Zero has a check of its own."""
    lowest = float(np.fmin.reduce(values, axis=None))
    highest = float(np.fmax.reduce(values, axis=None))
    if not lowest < highest:
        return []
    # Counts and scores repeat their extremes by chance, and so do their logs.
    inspected = inspected_values(values)
    repeat_by_chance = are_whole(inspected) or np.mean(inspected == lowest) > 0.5
    candidates = []
    for extreme in (lowest, highest):
        repeats = not repeat_by_chance and np.count_nonzero(values == extreme) >= PILE
        # Among other negative values, -1 and -9 are as likely to be measurements.
        is_usual = extreme in USUAL_CODES and (abs(extreme) >= NINES[0] or not _has_others_below_zero(values, extreme))
        if extreme != 0 and (repeats or is_usual):
            candidates.append(extreme)
    return candidates + [nines for nines in NINES if lowest < nines < highest and _piles_up(nines, values)]


def _has_others_below_zero(values: np.ndarray, lowest: float) -> bool:
    return bool(np.count_nonzero(values < 0) > np.count_nonzero(values == lowest))


def _piles_up(code: float, values: np.ndarray) -> bool:
    n_equal = np.count_nonzero(values == code)
    if n_equal < PILE:
        return False
    n_near = np.count_nonzero((values >= code - PILE) & (values <= code + PILE)) - n_equal
    return bool(n_equal >= PILE * (1 + n_near / (2 * PILE)))


def _stands_apart(code: float, of_gene: np.ndarray) -> bool:
    """Raw intensities are skewed, so they are judged by their logs too."""
    others = of_gene[~np.isnan(of_gene) & (of_gene != code)].astype(float)
    if len(others) < LEAST_VALUES or others.min() == others.max():
        return False
    if others.min() > 0 and code < others.min():
        if code < 0 and code in USUAL_CODES:
            return True
        if code > 0 and np.log(others.min() / code) > FAR * np.log(others).std():
            return True
    return bool(np.abs(others - code).min() > FAR * others.std())


def _codes_in_sheet(draft: Draft, settings: ReadingSettings) -> list[tuple[float, str]]:
    found = []
    for name in quantity_columns(settings):
        numbers = numbers_in(draft.required_sheet.column(name), settings.decimal)
        code = None if numbers is None else _code_among(numbers)
        if code is None:
            continue
        samples = [draft.matrix.samples[position] for position in np.flatnonzero(numbers == code)]
        message = (
            f"{draft.required_sheet.name}: column {name!r} has {code:.10g} for {listing(samples)}, far from its other "
            'values. If it means "not known", it distorts all that is done with that column: write NA there, and add '
            "--drop-incomplete."
        )
        found.append((code, message))
    return found


def _code_among(numbers: np.ndarray) -> float | None:
    for extreme in (float(numbers.min()), float(numbers.max())):
        others = numbers[numbers != extreme]
        if len(np.unique(others)) < 2:
            continue
        # The other end may be a code too, and must not hide this one.
        inner = others[np.abs(others) < 99] if extreme in USUAL_CODES and np.mean(np.abs(others) < 99) > 0.8 else others
        ranges_apart = np.abs(others - extreme).min() / max(np.ptp(inner), 1e-300)
        if extreme in USUAL_CODES and (ranges_apart > 1 or extreme < 0 < others.min() - 1):
            return extreme
        if extreme != 0 and len(numbers) - len(others) > 1 and ranges_apart > RANGES_APART:
            return extreme
    return None
