"""Finds the numbers that describe samples, such as ages and read counts, among those of the genes."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

from sled_cli.config.study import MIN_GENES
from sled_cli.errors import listing
from sled_cli.formats.columns import is_id_name, is_summary, plain_name
from sled_cli.formats.fact_names import is_component, is_sample_fact
from sled_cli.notices import Notices
from sled_cli.study.matrix import Matrix
from sled_cli.study.reading.gene_traits import MOST_CUT_OFF, GeneTraits, are_codes_or_ids, are_whole

# A fact such as LDL passes for a gene, and must not hide the facts that stand just behind it.
LOOK_AHEAD = 5


class Verdict(Enum):
    GENE = "gene"
    DOUBTFUL = "doubtful"
    FACT = "fact"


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
    """They become the samples' annotation. A warning names those that are guessed, and another any in doubt."""
    judge = _Judge(matrix, clues)
    verdicts = judge.verdicts()
    doubtful = [matrix.genes[row] for row, verdict in verdicts.items() if verdict is Verdict.DOUBTFUL]
    doubtful = [name for name in doubtful if not is_summary(name)]  # Those are left out later.
    if doubtful and clues.is_listed is None:
        notices.warn(
            f"{matrix.name}: tested as genes, though they stand apart from the others: {listing(doubtful, 12)}. "
            "--annotation sets one aside."
        )
    facts = [row for row, verdict in verdicts.items() if verdict is Verdict.FACT]
    if not facts:
        return matrix
    names = list(dict.fromkeys(matrix.genes[row] for row in facts))
    say = notices.note if judge.asked_for.issuperset(names) else notices.warn
    say(f"{matrix.name}: taken as facts about samples, not genes: {listing(names, 12)}. --data-columns keeps one.")
    notices.drop("fact", names, "describing samples, not genes")
    annotation = dict(matrix.sample_annotation)
    for row in facts:
        annotation[matrix.genes[row]] = [f"{value:.15g}" for value in matrix.values[row]]
    return replace(matrix, sample_annotation=annotation).without_rows(facts)


@dataclass(frozen=True)
class _Judge:
    matrix: Matrix
    clues: Clues

    def verdicts(self) -> dict[int, Verdict]:
        """On the rows that are no sure genes, in order.

        Facts stand before or after the genes, so the search goes in from each end, up to the first sure gene.
        """
        rows = range(len(self.matrix.genes))
        middle = len(rows) // 2
        verdicts = dict.fromkeys(self._facts_anywhere, Verdict.FACT)
        for inwards in (rows[:middle], rows[middle:][::-1]):
            for step, row in enumerate(inwards):
                verdict = verdicts.get(row) or self._verdict_at_an_end(row)
                if verdict is Verdict.GENE and step > 0 and self._has_a_fact_among(inwards[step + 1 :][:LOOK_AHEAD]):
                    verdict = Verdict.DOUBTFUL
                if verdict is Verdict.GENE:
                    break
                verdicts[row] = verdict
        return {row: verdicts[row] for row in sorted(verdicts) if self.matrix.genes[row] not in self.clues.kept}

    @cached_property
    def asked_for(self) -> set[str]:
        """The names that the run takes for ids, annotation or its design. A sheet's own column comes before a gene."""
        genes = self.matrix.genes
        elsewhere = {plain_name(name) for name in (*self.clues.in_sheet, *self.matrix.sample_annotation)}
        lacking = {name for name in self.clues.in_design if plain_name(name) not in elsewhere}
        respelt = {plain_name(name) for name in lacking.difference(genes)}
        if respelt:
            lacking |= {name for name in genes if plain_name(name) in respelt}
        return {self.clues.ids_name, *self.clues.set_aside, *lacking} - {""}

    @cached_property
    def _facts_anywhere(self) -> list[int]:
        genes = self.matrix.genes
        names = set(self.asked_for)
        if self.clues.are_columns:
            names |= self._in_sheet
            named_as_facts = {name for name in genes if is_sample_fact(name) and not self._is_listed(name)}
            # If all are scores, say, then scores are what is to be tested.
            if len(genes) - len(named_as_facts) >= MIN_GENES:
                names |= named_as_facts
        return [row for row, name in enumerate(genes) if name in names]

    @cached_property
    def _in_sheet(self) -> set[str]:
        in_sheet = set(self.clues.in_sheet).intersection(self.matrix.genes) - {""}
        sheet_is_the_matrix = len(self.matrix.genes) - len(in_sheet) < MIN_GENES
        return set() if sheet_is_the_matrix else in_sheet

    @cached_property
    def _traits(self) -> GeneTraits:
        return GeneTraits(self.matrix, self.clues.after_text)

    def _has_a_fact_among(self, rows: range) -> bool:
        names = [self.matrix.genes[row] for row in rows]
        return any(self._is_named_as_a_fact(name) and not self._is_listed(name) for name in names)

    def _is_listed(self, name: str) -> bool:
        return self.clues.is_listed is not None and self.clues.is_listed(name)

    def _verdict_at_an_end(self, row: int) -> Verdict:
        name = self.matrix.genes[row]
        if not name or self._is_listed(name):
            return Verdict.GENE
        traits = self._traits
        if self._is_named_as_a_fact(name):
            return Verdict.FACT
        is_cut_off = row not in traits.main_run
        values = self.matrix.values[row]
        has_odd_values = traits.are_odd(values)
        has_odd_name = traits.is_odd_name(name) or name in self._in_sheet
        n_signs = sum((is_cut_off, has_odd_values, has_odd_name))
        if n_signs >= 2 or self._is_shown_without_a_style(row, is_cut_off):
            return Verdict.FACT
        if traits.tower_over_them(values) and not traits.is_in_their_style(name):
            return Verdict.FACT if traits.could_name_an_id(name) else Verdict.DOUBTFUL
        if self.clues.are_columns:
            return Verdict.DOUBTFUL if n_signs else Verdict.GENE
        # Many a row has an odd name, as a spike-in does, or whole numbers, as a gene with few reads does.
        is_in_doubt = has_odd_values and not traits.is_in_their_style(name)
        return Verdict.DOUBTFUL if is_in_doubt else Verdict.GENE

    def _is_named_as_a_fact(self, name: str) -> bool:
        if is_sample_fact(name) or is_component(name):
            return not self._traits.are_named_as_facts
        if is_id_name(name):
            return not name.isupper()  # As the gene ID would be.
        return self.clues.are_columns and self._traits.is_a_variables_name(name)

    def _is_shown_without_a_style(self, row: int, is_cut_off: bool) -> bool:
        """Where the genes' names have no style, as chemicals' have none, a name is no sign either way."""
        if self._traits.is_in_their_style(self.matrix.genes[row]):
            return False
        values = self.matrix.values[row]
        n_rows = len(self.matrix.genes)
        is_before_a_fact = any(row < fact <= min(MOST_CUT_OFF, n_rows / 2) for fact in self._facts_anywhere)
        holds_codes = self._traits.are_odd(values) and are_codes_or_ids(values)
        return is_cut_off or holds_codes or (is_before_a_fact and are_whole(values))
