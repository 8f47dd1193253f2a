"""What a table's genes are like, so that a column or row which is none can be seen to differ."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sled_cli.config.study import MIN_SAMPLES
from sled_cli.formats.fact_names import is_component, is_sample_fact
from sled_cli.study.matrix import Matrix, evenly_spaced

# The genes have a style of name, or fractional values, if these shares of them do.
LEAST_IN_A_STYLE = 0.85
LEAST_WITH_FRACTIONS = 0.95
# So many genes, from the middle of the table, show their traits.
GENES_TO_INSPECT = 200
FEWEST_TO_SHOW_TRAITS = 5
# Text cuts facts off from the genes only if they are few. More may be a second panel.
MOST_CUT_OFF = 30
SMALLEST_BIOBANK_ID = 100_000
# So many at each end may be ids or totals, and set no standard for the size of the values.
OUTERMOST = 5

_CAPITALS = re.compile(r"([^a-z]|orf|at$)+")
_MOUSE_SYMBOL = re.compile(r"[A-Z][a-z]{0,6}(\d[a-z\d]*)?([.-]\w+)*|mt-\w+|\w+Rik\d?")
_STEM_BEFORE_NUMBER = re.compile(r"[^\W\d][^\d]*(?=\d)")
# Such as frac_ribo or lib.size. A single word may be a protein's name, as leptin and tau181 are.
_LIKE_A_VARIABLE = re.compile(r"[a-z]{3,}([_.][a-z]{2,}\d*)+")
_PLAIN_WORDS = re.compile(r"[A-Z]?[a-z]+([ _.][a-z]+)*")
_WORDS_FOR_IDS = {"accession", "barcode", "code", "id", "key", "number", "record", "serial", "tube", "vial"}


@dataclass(frozen=True)
class GeneTraits:
    matrix: Matrix
    after_text: list[int]  # the positions of the would-be genes that follow a column of text

    @cached_property
    def main_run(self) -> range:
        """The longest stretch that no text interrupts, with any other that is too long to be facts."""
        starts = sorted({0, *self.after_text})
        runs = [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(self.matrix.genes)])]
        longest = max(map(len, runs))
        main = [run for run in runs if len(run) > MOST_CUT_OFF or 2 * len(run) > longest]
        return range(main[0].start, main[-1].stop)

    def is_in_their_style(self, name: str) -> bool:
        return self._style is not None and self._style.fullmatch(name) is not None

    def is_odd_name(self, name: str) -> bool:
        """Never, if their names have no style."""
        return self._style is not None and not self.is_in_their_style(name)

    def is_a_variables_name(self, name: str) -> bool:
        """As people name a variable, and nobody names a gene among symbols."""
        among_symbols = self._style in (_CAPITALS, _MOUSE_SYMBOL)
        return among_symbols and self.is_odd_name(name) and _LIKE_A_VARIABLE.fullmatch(name) is not None

    def could_name_an_id(self, name: str) -> bool:
        """Plain words, where the genes have symbols. Among chemicals, only a word that is used for ids."""
        if self.is_odd_name(name) and _PLAIN_WORDS.fullmatch(name):
            return True
        return not _WORDS_FOR_IDS.isdisjoint(re.split(r"[ _.]", name.casefold()))

    @cached_property
    def are_named_as_facts(self) -> bool:
        """As in a table of scores or of components."""
        return 2 * sum(is_sample_fact(name) or is_component(name) for name in self._names) > len(self._names)

    def are_odd(self, values: np.ndarray) -> bool:
        """Whole numbers that vary, where the genes have fractions; or serial numbers."""
        if _are_serial(values):
            return True
        return self._have_fractions and are_whole(values) and bool(np.nanmin(values) < np.nanmax(values))

    def tower_over_them(self, values: np.ndarray) -> bool:
        """As long ids do among counts. So may the most abundant feature, so the name must agree."""
        return _are_long_and_distinct(values) and bool(np.min(values) > self._highest_inner_value)

    @cached_property
    def _sure_genes(self) -> np.ndarray:
        """Some from the middle half of the main run, if they are enough to show what the genes are like."""
        run = self.main_run
        middle = np.array(run[len(run) // 4 : len(run) - len(run) // 4], int)
        return evenly_spaced(middle, GENES_TO_INSPECT) if len(middle) >= FEWEST_TO_SHOW_TRAITS else middle[:0]

    @cached_property
    def _names(self) -> list[str]:
        return [self.matrix.genes[row] for row in self._sure_genes]

    @cached_property
    def _style(self) -> re.Pattern | None:
        stems = Counter(match[0] for match in map(_STEM_BEFORE_NUMBER.match, self._names) if match)
        with_one_stem = [re.compile(rf"{re.escape(stem)}\d.*") for stem, _ in stems.most_common(1)]
        for style in (_CAPITALS, _MOUSE_SYMBOL, *with_one_stem):
            if _share_of(map(style.fullmatch, self._names)) >= LEAST_IN_A_STYLE:
                return style
        return None

    @cached_property
    def _highest_inner_value(self) -> float:
        """The outermost are left out, since one long id must not hide another."""
        n_rows = len(self.matrix.genes)
        n_outer = min(OUTERMOST, n_rows // 4)
        return np.fmax.reduce(self.matrix.values[n_outer : n_rows - n_outer], axis=None)

    @cached_property
    def _have_fractions(self) -> bool:
        return _share_of(not are_whole(self.matrix.values[row]) for row in self._sure_genes) >= LEAST_WITH_FRACTIONS


def are_whole(values: np.ndarray) -> bool:
    measured = values[~np.isnan(values)]
    return len(measured) > 0 and np.array_equal(measured, np.round(measured))


def are_codes_or_ids(values: np.ndarray) -> bool:
    """Of whole numbers. Any others may be a measurement that was rounded."""
    n_distinct = len(np.unique(values))
    are_codes = n_distinct <= max(2, len(values) / 4) and np.nanmax(values) < 10
    return bool(are_codes) or _are_long_ids(values) or _are_serial(values)


def _are_long_ids(values: np.ndarray) -> bool:
    """Those of one length. A large measurement may have been rounded to whole numbers too, but varies more."""
    return _are_long_and_distinct(values) and len(np.unique(np.floor(np.log10(values)))) == 1


def _are_long_and_distinct(values: np.ndarray) -> bool:
    """Whole numbers of six digits or more."""
    return bool(np.all(values >= SMALLEST_BIOBANK_ID)) and are_whole(values) and len(np.unique(values)) == len(values)


def _are_serial(values: np.ndarray) -> bool:
    return len(values) >= 2 * MIN_SAMPLES and bool((np.diff(np.sort(values)) == 1).all())


def _share_of(verdicts: Iterable[object]) -> float:
    truths = list(map(bool, verdicts))
    return sum(truths) / len(truths) if truths else 0
