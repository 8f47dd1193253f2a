"""What a sheet says of the surveyed samples, as terms of a regression. Gaps are allowed, and nothing is refused."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError
from sled_cli.formats.columns import is_counter_name, is_id_name, plain_name
from sled_cli.formats.numbers import detect_style, looks_numeric
from sled_cli.study.design.columns import is_gap
from sled_cli.study.design.covariates import MOST_NUMBERED_LEVELS, SAMPLES_PER_NUMBERED_LEVEL
from sled_cli.study.draft import Draft

# A sheet may be as wide as a matrix.
MOST_COLUMNS = 100
MOST_LEVELS = 50
LEVELS_TO_NAME = 3


@dataclass(frozen=True)
class SheetColumn:
    name: str
    labels: np.ndarray  # each sample's cell, and "" for a gap
    numbers: np.ndarray | None  # with NaN for a gap, if it is a quantity
    has_numbered_levels: bool = False

    @property
    def is_known(self) -> np.ndarray:
        return self.labels != ""

    @property
    def terms(self) -> np.ndarray:
        """Samples by terms, centred, with 0 for a gap. A quantity counts by its ranks and their distance from the
        middle, so that no outlier leads and a difference in spread shows."""
        known = self.is_known
        if self.numbers is None:
            levels = [level for level, _ in Counter(self.labels[known]).most_common(MOST_LEVELS)]
            of_known = np.array([self.labels[known] == level for level in levels], float).T
        else:
            ranks = _ranks(self.numbers[known])
            of_known = np.column_stack([ranks, np.abs(ranks - ranks.mean())])
        terms = np.zeros((len(known), of_known.shape[1]))
        terms[known] = of_known - of_known.mean(axis=0)
        return terms

    def summary(self, samples: np.ndarray) -> str:
        """Such as `30 F, 2 M`, or `median 54 (41 to 63)` with the quartiles. `samples` is a mask."""
        samples = samples & self.is_known
        if not samples.any():
            return "not known"
        if self.numbers is not None:
            low, median, high = np.quantile(self.numbers[samples], [0.25, 0.5, 0.75])
            return f"median {median:.3g} ({low:.3g} to {high:.3g})"
        counts = Counter(self.labels[samples]).most_common()
        named = [f"{count} {level[:30]!r}" for level, count in counts[:LEVELS_TO_NAME]]
        if n_others := sum(count for _, count in counts[LEVELS_TO_NAME:]):
            named.append(f"{n_others} others")
        return ", ".join(named)


def sheet_columns(draft: Draft, samples: np.ndarray, settings: StudySettings) -> list[SheetColumn]:
    """Those of the sheet, and any facts in the matrix, that vary and are neither ids nor what is compared."""
    cells_of = dict(draft.matrix.sample_annotation)
    if draft.sheet:
        cells_of = dict(draft.sheet.columns()) | {
            name: cells_of[name] for name in cells_of if not draft.sheet.has(name)
        }
    compared = {plain_name(name) for name in (settings.group_column, settings.trait, settings.subject) if name}
    genes = set(draft.all_genes.genes if draft.all_genes else ()).union(draft.matrix.genes)
    names = [name for name in cells_of if not is_counter_name(name) and plain_name(name) not in compared]
    columns = []
    for name in [name for name in names if name not in genes][:MOST_COLUMNS]:
        if cells_of[name] != draft.matrix.samples:
            columns.append(_column(name, [cells_of[name][sample] for sample in samples], settings))
    return [column for column in columns if column is not None]


def _column(name: str, cells: list[str], settings: StudySettings) -> SheetColumn | None:
    labels = np.array(["" if is_gap(cell) else cell for cell in cells], object)
    n_known = np.count_nonzero(labels != "")
    n_levels = len(set(labels) - {""})
    if n_levels < 2:
        return None
    numbers = None if name in settings.categorical else numbers_in(cells, settings.decimal)
    if numbers is None or is_id_name(name):
        return SheetColumn(name, labels, None) if n_levels <= n_known / 2 else None
    are_few = n_levels <= max(2, min(MOST_NUMBERED_LEVELS, n_known / SAMPLES_PER_NUMBERED_LEVEL))
    if are_few and np.array_equal(numbers, numbers.round(), equal_nan=True):
        return SheetColumn(name, labels, None, has_numbered_levels=n_levels > 2)
    return SheetColumn(name, labels, numbers)


def numbers_in(cells: list[str], decimal: str | None) -> np.ndarray | None:
    """With NaN for a gap. None unless every other cell is a finite number."""
    filled = [cell for cell in dict.fromkeys(cells) if not is_gap(cell)]
    if not filled or not all(map(looks_numeric, filled)):
        return None
    try:
        style = detect_style(filled, decimal, "")
        number_of = {cell: style.parse(cell) for cell in filled}
    except (DataError, ValueError):
        return None
    if not np.isfinite(list(number_of.values())).all():
        return None
    return np.array([number_of.get(cell, np.nan) for cell in cells])


def _ranks(numbers: np.ndarray) -> np.ndarray:
    """Equal numbers share the mean of theirs."""
    ordered = np.sort(numbers)
    return (np.searchsorted(ordered, numbers, "left") + np.searchsorted(ordered, numbers, "right")) / 2
