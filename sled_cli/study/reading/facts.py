"""Finds the numbers that describe samples, such as ages and read counts, among those of the genes."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sled_cli.config.study import MIN_GENES, MIN_SAMPLES
from sled_cli.errors import listing
from sled_cli.formats.columns import is_id_name, plain_name
from sled_cli.formats.fact_names import is_component, is_sample_fact
from sled_cli.notices import Notices
from sled_cli.study.matrix import Matrix

# The genes have a trait, such as a style of name or fractional values, if this share of them do.
NEARLY_ALL = 0.95
# So many genes, from the middle of the table, show their traits.
GENES_TO_INSPECT = 200
FEWEST_TO_SHOW_TRAITS = 5
# Text cuts facts off from the genes only if they are few. More may be a second panel.
MOST_CUT_OFF = 30

_CAPITALS = re.compile(r"([^a-z]|orf|at$)+")
_CAPITALISED = re.compile(r"[A-Z][a-z\d.-]*|\w+Rik")
_STEM_BEFORE_NUMBER = re.compile(r"[^\W\d][^\d]*(?=\d)")
# As people name a variable, and nobody names a gene whose neighbours are in capitals.
_LIKE_A_VARIABLE = re.compile(r"[a-z]{3}[\w. %/()]*|[A-Z][a-z]{2,}[_. ][\w. %/()]+")


@dataclass(frozen=True)
class Clues:
    """What is known of a matrix's would-be genes, beside their names and values."""

    ids_name: str  # that of the samples' ids, which may have been read as values too
    in_design: Collection[str]  # the names of the sheet's columns that the run uses
    in_sheet: Collection[str]
    kept: Collection[str]  # by --data-columns
    set_aside: Collection[str]  # by --annotation
    is_listed: Callable[[str], bool] | None  # whether a gene list or a set has the name, if there is one
    after_text: list[int]  # the positions that follow a column of text
    are_columns: bool  # Rows are far more often genes, so less is suspected of them.


def without_facts(matrix: Matrix, clues: Clues, notices: Notices) -> Matrix:
    """They become the samples' annotation. A warning names them, and another any that are in doubt."""
    facts, doubtful = _Judge(matrix, clues).verdicts()
    if doubtful and clues.are_columns and clues.is_listed is None:
        notices.warn(
            f"{matrix.name}: tested as genes, though they stand apart from the others: "
            f"{listing([matrix.genes[row] for row in doubtful], 12)}. --annotation sets a column aside."
        )
    if not facts:
        return matrix
    names = [matrix.genes[row] for row in facts]
    notices.warn(
        f"{matrix.name}: taken as facts about samples, not genes: {listing(names, 12)}. --data-columns keeps one."
    )
    notices.drop("fact", names, "describing samples, not genes")
    annotation = dict(matrix.sample_annotation)
    for name, row in zip(names, facts):
        annotation[name] = [f"{value:.15g}" for value in matrix.values[row]]
    return replace(matrix, sample_annotation=annotation).without_rows(facts)


@dataclass(frozen=True)
class _Judge:
    matrix: Matrix
    clues: Clues

    def verdicts(self) -> tuple[list[int], list[int]]:
        """The rows of the facts, and of the genes that may be facts.

        Facts stand before or after the genes, so the search goes in from each end, up to the first sure gene.
        """
        rows = range(len(self.matrix.genes))
        facts = set(self._named_anywhere)
        doubtful = set()
        for inwards in (rows[: len(rows) // 2], reversed(rows[len(rows) // 2 :])):
            for row in inwards:
                if row in facts or self._is_fact_at_an_end(row):
                    facts.add(row)
                elif self._is_doubtful(row):
                    doubtful.add(row)
                else:
                    break
        kept = {row for row in facts | doubtful if self.matrix.genes[row] in self.clues.kept}
        return sorted(facts - kept), sorted(doubtful - kept)

    @cached_property
    def _named_anywhere(self) -> list[int]:
        genes = self.matrix.genes
        rows = [row for row, name in enumerate(genes) if name in self._asked_for]
        if not self.clues.are_columns:
            return rows
        by_name = [row for row, name in enumerate(genes) if is_sample_fact(name) and not self._is_listed(row)]
        # If all are scores, say, then scores are what is to be tested.
        if len(genes) - len(by_name) >= MIN_GENES:
            rows += by_name
        return rows + [row for row, name in enumerate(genes) if name in self._in_sheet]

    @cached_property
    def _asked_for(self) -> set[str]:
        """The names that the run takes for ids, annotation or its design. A sheet's own column comes before a gene."""
        genes = self.matrix.genes
        elsewhere = {plain_name(name) for name in (*self.clues.in_sheet, *self.matrix.sample_annotation)}
        lacking = {name for name in self.clues.in_design if plain_name(name) not in elsewhere}
        respelt = {plain_name(name) for name in lacking.difference(genes)}
        if respelt:
            lacking |= {name for name in genes if plain_name(name) in respelt}
        return {self.clues.ids_name, *self.clues.set_aside, *lacking} - {""}

    @cached_property
    def _in_sheet(self) -> set[str]:
        in_sheet = set(self.clues.in_sheet).intersection(self.matrix.genes) - {""}
        sheet_is_the_matrix = len(self.matrix.genes) - len(in_sheet) < MIN_GENES
        return set() if sheet_is_the_matrix else in_sheet

    def _is_fact_at_an_end(self, row: int) -> bool:
        """One sign alone is not enough, except a name that says so."""
        name = self.matrix.genes[row]
        if not name or self._is_listed(row):
            return False
        is_like = self._is_named_like_the_genes(name)
        if name in self._in_sheet:
            return not is_like or self._has_odd_values(row) or is_sample_fact(name)
        if is_sample_fact(name) or is_component(name) or (is_id_name(name) and not name.isupper()):
            return not self._are_all_named_so
        is_cut_off = row not in self._main_run
        if is_like:
            return is_cut_off and self._has_odd_values(row)
        if is_cut_off or self._has_odd_values(row):
            return True
        if self._is_before_a_fact(row) and _are_whole(self.matrix.values[row]):
            return True
        return self.clues.are_columns and self._are_all_in_capitals and _LIKE_A_VARIABLE.fullmatch(name) is not None

    def _is_doubtful(self, row: int) -> bool:
        name = self.matrix.genes[row]
        if not self.clues.are_columns or not name or self._is_listed(row):
            return False
        return row not in self._main_run or self._is_named_like_the_genes(name) is False

    def _is_before_a_fact(self, row: int) -> bool:
        return any(row < fact <= MOST_CUT_OFF and 2 * fact < len(self.matrix.genes) for fact in self._named_anywhere)

    def _is_listed(self, row: int) -> bool:
        return self.clues.is_listed is not None and self.clues.is_listed(self.matrix.genes[row])

    @cached_property
    def _main_run(self) -> range:
        """The longest stretch that no text interrupts, with any other that is too long to be facts."""
        n_rows = len(self.matrix.genes)
        starts = sorted({0, *self.clues.after_text})
        runs = [range(start, stop) for start, stop in zip(starts, [*starts[1:], n_rows])]
        longest = max(map(len, runs))
        main = [run for run in runs if len(run) > MOST_CUT_OFF or 2 * len(run) > longest]
        return range(main[0].start, main[-1].stop)

    @cached_property
    def _sure_genes(self) -> range:
        """Some from the middle half of the main run, if they are enough to show what the genes are like."""
        run = self._main_run
        middle = run[len(run) // 4 : len(run) - len(run) // 4]
        return middle[:: max(1, len(middle) // GENES_TO_INSPECT)] if len(middle) >= FEWEST_TO_SHOW_TRAITS else range(0)

    def _is_named_like_the_genes(self, name: str) -> bool | None:
        """None if their names have no style."""
        return None if self._style is None else self._style.fullmatch(name) is not None

    @cached_property
    def _style(self) -> re.Pattern | None:
        names = [self.matrix.genes[row] for row in self._sure_genes]
        stems = Counter(match[0] for match in map(_STEM_BEFORE_NUMBER.match, names) if match)
        styles = [_CAPITALS, _CAPITALISED]
        styles += [re.compile(rf"{re.escape(stem)}\d.*") for stem, _ in stems.most_common(1)]
        return next((style for style in styles if _nearly_all(style.fullmatch(name) for name in names)), None)

    @cached_property
    def _are_all_in_capitals(self) -> bool:
        names = [self.matrix.genes[row] for row in self._sure_genes]
        return bool(names) and all(map(_CAPITALS.fullmatch, names))

    @cached_property
    def _are_all_named_so(self) -> bool:
        names = [self.matrix.genes[row] for row in self._sure_genes]
        return 2 * sum(is_sample_fact(name) or is_component(name) for name in names) > len(names)

    def _has_odd_values(self, row: int) -> bool:
        """Whole numbers, where the genes have fractions; or serial numbers, in any order."""
        values = self.matrix.values[row]
        are_serial = len(values) >= 2 * MIN_SAMPLES and bool((np.diff(np.sort(values)) == 1).all())
        return are_serial or (self._genes_have_fractions and _are_whole(values))

    @cached_property
    def _genes_have_fractions(self) -> bool:
        return _nearly_all(not _are_whole(self.matrix.values[row]) for row in self._sure_genes)


def _are_whole(values: np.ndarray) -> bool:
    measured = values[~np.isnan(values)]
    return len(measured) > 0 and np.array_equal(measured, np.round(measured))


def _nearly_all(verdicts: Iterable[object]) -> bool:
    truths = list(map(bool, verdicts))
    return bool(truths) and sum(truths) >= NEARLY_ALL * len(truths)
