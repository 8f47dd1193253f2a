"""Splits a cell that joins several names of one gene, or several genes, and leaves a chemical's name whole."""

import re
from collections.abc import Callable, Iterator, Sequence

# A mark means "or" in a column only if it does so in this share of the cells that have it.
LEAST_AGREEMENT = 0.8

# An Ensembl id is a part of its own, whatever joins it to the rest.
_ENSEMBL_ID = re.compile(r"(ENS[A-Z]*\d{6,}(?:\.\d+)?)")
_SLASHES_OR_BAR = re.compile(r"///?|\|")
# As in `A1BG (1)`.
_QUALIFIED = re.compile(r"(?P<name>.+?)\s+\((?P<qualifier>[\w.-]+)\)")
_SYMBOL = re.compile(r"[A-Z][A-Z\d.@_-]*(orf\d+[A-Z\d-]*)?")
_ACCESSION = re.compile(r"[A-Z]+_?\d{5,}(\.\d+)?")
_SYMBOL_AND_NO_LOCANT = re.compile(r"(?![NOSP]\d+\b)[A-Z][A-Za-z\d]{1,7}(-[A-Za-z\d]{1,4})*")
# What a laboratory writes after an analyte's name, as in `Calcium, Ionized`.
_ASSAY_WORDS = {"total", "free", "ionized", "ionised", "direct", "indirect", "fasting", "serum", "plasma", "urine"}
# Entrez ids are mostly longer than the numbers that tell isomers apart.
_LONG_NUMBER = re.compile(r"\d{3,}")
_ISOTOPE_LABEL = re.compile(r"([dD]\d+|13C\d*|15N\d*|2H\d*|U|IS|ISTD|[-_.])+")
_ONE_WORD = re.compile(r"[\w.@-]+")
# The places of a molecule's groups stand before a hyphen, as in 2,5-, N,N-, N1,N12-, 9Z,12Z- and cis,trans-.
_LOCANT = r"(\d+[A-Za-z]{0,5}|[A-Za-z]\d*|cis|trans|alpha|beta|gamma|[α-ω])['′]*"
_LOCANTS = re.compile(rf"(?<![^\W_]){_LOCANT},\s*{_LOCANT}-")
# A lipid's chain is followed by its count of oxygens, as in Cer 18:1;O2.
_OXYGENS = re.compile(r"\d:\d+(\([^)]*\))?;\d*O?\d*(?![A-NP-Za-z])")
_MARK_IN_BRACKETS = re.compile(r"[(\[][^()\[\]]*;[^()\[\]]*[)\]]")


def _commas_mean_or(name: str) -> bool:
    words = [word.strip() for word in re.split(r"[,;|]|///?", name)]
    if all(word.isdecimal() for word in words):
        return True
    if not all(_ONE_WORD.fullmatch(word) for word in words if word):
        return False
    # `Cholesterol, total` is one name. Where a fly's symbols are listed, the first is in lower case too.
    goes_on_as_prose = not name[0].islower() and any(word.isalpha() and word.islower() for word in words)
    if goes_on_as_prose or _ASSAY_WORDS.intersection(map(str.lower, words[1:])):
        return False
    # In H3-3A,H3-3B, the part 3A,H3- is only like locants.
    return not _LOCANTS.search(name) or all(_SYMBOL_AND_NO_LOCANT.fullmatch(word) for word in words)


def _semicolons_mean_or(name: str) -> bool:
    return not _OXYGENS.search(name) and not _MARK_IN_BRACKETS.search(name)


# The marks that also stand inside names, each with its test of one cell.
_DOUBTFUL_MARKS: dict[str, Callable[[str], bool]] = {",": _commas_mean_or, ";": _semicolons_mean_or}


def parts_of(name: str) -> list[str]:
    """The ids in `A1BG (1)`, `A1BG|1`, `ENSG00000121410_A1BG` or `A /// B`; nothing for a single one."""
    return _split(name, list(_DOUBTFUL_MARKS), all_are_qualified=False)


def parts_in_column(cells: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Each part of a cell, after the cell's position. The other cells show what a mark means."""
    marks = [mark for mark in _DOUBTFUL_MARKS if _means_or_in(cells, mark)]
    n_qualified = sum(cell.endswith(")") for cell in cells)
    all_are_qualified = n_qualified > LEAST_AGREEMENT * len(cells)
    for position, cell in enumerate(cells):
        for part in _split(cell, marks, all_are_qualified):
            yield position, part


def are_isomers(name: str, other: str) -> bool:
    """Whether they differ in a mark that loose matching overlooks, as `X (1)` and `X (2)`, or (+)- and (-)- do."""
    first = _QUALIFIED.fullmatch(name)
    second = _QUALIFIED.fullmatch(other)
    if first and second and not any(_ACCESSION.fullmatch(match["qualifier"]) for match in (first, second)):
        return first["qualifier"].casefold() != second["qualifier"].casefold()
    return len(name) == len(other) and any({one, another} == {"+", "-"} for one, another in zip(name, other))


def _means_or_in(cells: Sequence[str], mark: str) -> bool:
    verdicts = [_DOUBTFUL_MARKS[mark](cell) for cell in cells if mark in cell]
    return sum(verdicts) >= LEAST_AGREEMENT * len(verdicts)


def _split(name: str, marks: list[str], all_are_qualified: bool) -> list[str]:
    if name.isalnum():  # Most names, for which the rest would only cost time.
        return []
    pieces = _SLASHES_OR_BAR.split(name)
    for mark in marks:
        if mark in name and _DOUBTFUL_MARKS[mark](name):
            pieces = [smaller for piece in pieces for smaller in piece.split(mark)]
    pieces = [smaller for piece in pieces for smaller in _name_and_qualifier(piece.strip(), all_are_qualified)]
    pieces = [smaller for piece in pieces for smaller in _ENSEMBL_ID.split(piece) if smaller]
    if len(pieces) < 2:
        return []
    parts = [piece.strip(" ._-:") for piece in pieces]
    return [part for part in parts if part]


def _name_and_qualifier(text: str, all_are_qualified: bool) -> list[str]:
    """After a few chemicals' names, a bracket tells an isomer or a labelled standard from the plain compound."""
    match = _QUALIFIED.fullmatch(text)
    if match is None or _ISOTOPE_LABEL.fullmatch(match["qualifier"]):
        return [text]
    name, qualifier = match.groups()
    is_an_id = _ACCESSION.fullmatch(qualifier) or _LONG_NUMBER.fullmatch(qualifier)
    return [name, qualifier] if all_are_qualified or is_an_id or _SYMBOL.fullmatch(name) else [text]
