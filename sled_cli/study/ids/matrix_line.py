"""Which of a matrix's lines of labels holds the ids that its sheet knows."""

from enum import IntEnum
from typing import NamedTuple

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError
from sled_cli.formats.columns import are_row_numbers, is_counter_name, is_row_label_name, plain_name
from sled_cli.formats.fact_names import is_sample_fact
from sled_cli.formats.labels import Line, line_named
from sled_cli.study.ids.samples import pair_samples
from sled_cli.study.ids.sheet_column import MANY_SAMPLES, Join, likeliest_join
from sled_cli.study.sheet import Sheet

# Where a column has over one in this many of the numbers in its range, others in that range match it by chance.
DENSE = 4
# Small numbers count as ids only if this share of them match.
NEARLY_ALL = 0.85
# So many of a line's cells are tried loosely, to see whether it is worth matching in full.
CELLS_TO_TRY = 100


class Strength(IntEnum):
    """How much a match shows."""

    ROW_NUMBERS = 0  # They match any others.
    POSITION = 1  # Both sides count up in order, under names of their own.
    SMALL_NUMBERS = 2
    IDS = 3


class Candidate(NamedTuple):
    """A line of the matrix, with the sheet's column that fits it best."""

    line: Line
    join: Join

    @property
    def n_known(self) -> int:
        return len(set(self.join.rows.values()))

    @property
    def has_one_name(self) -> bool:
        name = plain_name(self.line.name)
        return not is_row_label_name(name) and name == plain_name(self.join.column)

    @property
    def is_named(self) -> bool:
        """Whether its name speaks for it."""
        return self.has_one_name or self.line.is_named_as_ids

    @property
    def strength(self) -> Strength:
        if not self.line.holds_numbers:
            return Strength.IDS
        sides = (self.line, self.join.line)
        if any(side.is_row_numbers or _is_a_sorted_index(side) for side in sides):
            return Strength.ROW_NUMBERS
        if are_row_numbers(self.line.cells) and are_row_numbers(self.join.ids):
            return Strength.POSITION
        if _are_dense(self.join.ids) and not self.has_one_name:
            return Strength.SMALL_NUMBERS
        return Strength.IDS

    def first_dispute(self, other: "Candidate") -> int | None:
        """The position of a sample whose row of the sheet, by this match, has another id than `other` gives it."""
        ids = other.join.ids
        for sample, row in self.join.rows.items():
            if sample in other.join.rows and ids[row] != ids[other.join.rows[sample]]:
                return sample
        return None


def weigh_lines(guess: Line | None, others: list[Line], sheet: Sheet, settings: StudySettings) -> list[Candidate]:
    """Those that could be the ids, the likeliest first. `guess` is the reader's, which stays unless it is beaten."""
    tried = [Candidate(line, likeliest_join(sheet, line.cells, settings)) for line in _worth_trying(others, sheet)]
    rivals = [candidate for candidate in tried if _is_more_than_chance(candidate, sheet)]
    if not rivals and not (guess and guess.holds_numbers):  # Then there is nothing to weigh, or to warn of.
        return []
    guessed = [Candidate(guess, likeliest_join(sheet, guess.cells, settings))] if guess else []
    matching = [candidate for candidate in guessed if candidate.n_known]
    matching += _without_facts(rivals, matching)

    standing = [weaker for weaker in matching if not any(_overrules(stronger, weaker) for stronger in matching)]
    most_known = max((candidate.n_known for candidate in standing), default=0)
    fitting = [candidate for candidate in standing if candidate.n_known > most_known / 2]
    return sorted(
        fitting, key=lambda candidate: (candidate.line is not guess, not candidate.is_named, -candidate.n_known)
    )


def _without_facts(rivals: list[Candidate], guessed: list[Candidate]) -> list[Candidate]:
    """Numbers such as wells or ages are the ids only if they are distinct, match beyond chance, and alone do."""
    facts = [rival for rival in rivals if rival.line.holds_numbers and _is_a_fact(rival.line)]
    others = [rival for rival in rivals if rival not in facts]
    if others or any(candidate.strength > Strength.ROW_NUMBERS for candidate in guessed):
        return others
    return [fact for fact in facts if fact.line.is_distinct and fact.strength is Strength.IDS]


def _is_a_fact(line: Line) -> bool:
    """A donor is a fact about a sample, but may be its id too."""
    return is_sample_fact(line.name) and plain_name(line.name) != "donor"


def require_no_rival(matrix_name: str, sheet: Sheet, candidates: list[Candidate]) -> None:
    """Raises DataError if another candidate is as credible as the first, and gives a sample another row."""
    best, *others = candidates
    is_index = is_row_label_name(plain_name(best.line.name)) and best.strength is Strength.IDS
    for rival in others:
        is_credible = rival.is_named or not (best.is_named or is_index)
        if not is_credible or _is_a_fact(rival.line):
            continue
        sample = best.first_dispute(rival)
        if sample is None or _bears_out(rival.line, best, sheet):
            continue
        flags = "--gene-column" if best.join.column == rival.join.column else "--sample-column"
        unnamed = "" if best.line.name else " If the unnamed labels are right, call them `sample` in the file."
        raise DataError(
            f"{matrix_name}: {_title(best)} and {_title(rival)} both hold ids of {sheet.name}, but disagree: "
            f"{best.line.cells[sample]!r} and {rival.line.cells[sample]!r} are one sample here, and two there. "
            f"Correct the files, or name the right ids with {flags}.{unnamed}"
        )


def _bears_out(line: Line, candidate: Candidate, sheet: Sheet) -> bool:
    """Whether the sheet has the line too, and the candidate gives each sample a row that agrees with it."""
    in_sheet = line_named(line.name, [Line(*column) for column in sheet.columns()])
    if in_sheet is None:
        return False
    return all(line.cells[sample] == in_sheet.cells[row] for sample, row in candidate.join.rows.items())


def _title(candidate: Candidate) -> str:
    title = candidate.line.title
    return title if candidate.has_one_name else f"{title} (as {candidate.join.column!r})"


def _worth_trying(lines: list[Line], sheet: Sheet) -> list[Line]:
    """Matching loosely is slow, and most lines have nothing to do with the sheet."""
    lines = [line for line in lines if line.is_mostly_distinct and not line.is_row_numbers]
    if not lines:
        return []
    columns = [list(dict.fromkeys(cells)) for _, cells in sheet.columns()]
    columns = [cells for cells in columns if len(cells) >= MIN_SAMPLES]
    return [line for line in lines if any(_have_ids_in_common(line.cells, cells) for cells in columns)]


def _have_ids_in_common(labels: list[str], cells: list[str]) -> bool:
    if len(set(labels).intersection(cells)) >= MIN_SAMPLES:
        return True
    return len(cells) <= MANY_SAMPLES and len(pair_samples(labels[:CELLS_TO_TRY], cells)) >= MIN_SAMPLES


def _is_more_than_chance(candidate: Candidate, sheet: Sheet) -> bool:
    """Counts and lengths match a few of a sheet's numbers."""
    if candidate.strength <= Strength.POSITION and not candidate.is_named:
        return False
    if candidate.has_one_name or not candidate.line.holds_numbers:
        return candidate.n_known >= MIN_SAMPLES
    most_possible = min(len(candidate.line.cells), len(sheet.rows))
    if candidate.strength is Strength.SMALL_NUMBERS:
        return candidate.n_known >= NEARLY_ALL * most_possible
    return candidate.n_known > most_possible / 2


def _overrules(stronger: Candidate, weaker: Candidate) -> bool:
    if stronger.strength <= weaker.strength or stronger.n_known < MIN_SAMPLES:
        return False
    # Samples that are numbered in order, and a run order, both match a sheet's 1, 2, 3... Neither shows which is meant.
    fits_as_well = stronger.join.column == weaker.join.column and weaker.n_known >= stronger.n_known
    if stronger.strength is Strength.SMALL_NUMBERS and fits_as_well:
        return stronger.is_named
    return stronger.n_known > weaker.n_known / 2 or stronger.first_dispute(weaker) is not None


def _is_a_sorted_index(line: Line) -> bool:
    """Rows keep their numbers when pandas sorts or filters them, and nobody else numbers a sample 0."""
    return is_counter_name(line.name) and "0" in line.cells and _are_dense(line.cells)


def _are_dense(cells: list[str]) -> bool:
    numbers = {int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20}
    return bool(numbers) and DENSE * len(numbers) > max(numbers) - min(numbers)
