"""Matches ids that a tool has mangled on one side, wherever only one reading is possible."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from sled_cli.notices import Notices

Key = Callable[[str], str]
_MONTHS = "jan|feb|mar|mär|apr|may|jun|jul|aug|sep|sept|oct|okt|nov|dec|dez"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+({_MONTHS})([-./ ]\d{{2,4}})?|({_MONTHS})[-./ ]\d\d|\d{{4}}-\d\d-\d\d( 00:00:00)?"
    r"|\d{1,2}[/.]\d{1,2}[/.]\d{2,4}",
    re.IGNORECASE,
)
_FILE_ENDING = re.compile(r"\.(bam|sam|cram|cel|sf|tab|txt|tsv|counts?|results|fastq|fq)(\.gz)?$", re.IGNORECASE)
_PIPELINE_ENDING = re.compile(
    r"([._-]?(Aligned|sortedByCoord|ReadsPerGene)|[._-](out|sorted|sort|markdup|dedup|genes|htseq))+$", re.IGNORECASE
)


def looks_like_date(name: str) -> bool:
    return _DATE.fullmatch(name) is not None


def loosely(name: str) -> str:
    """A label without the differences that typing and spreadsheets bring: case, width, spacing, a final . or .0"""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".0").rstrip(".")


def one_spelling(cells: Sequence[str], place: str, notices: Notices) -> list[str]:
    """Labels such as Male and MALE, all in the commonest of their spellings."""
    usual: dict[str, str] = {}
    for cell, _ in Counter(cells).most_common():
        if usual.setdefault(loosely(cell), cell) != cell:
            notices.note(
                f"{place}: took {cell!r} for {usual[loosely(cell)]!r}. If they differ, spell them further apart."
            )
    return [usual[loosely(cell)] for cell in cells]


def _without_version(name: str) -> str:
    return re.sub(r"^(ENS[A-Z]*\d+|[NX][MRP]_\d+)\.\d+", r"\1", name, flags=re.IGNORECASE)


def _as_r_name(name: str) -> str:
    """R's make.names turns punctuation into dots, and puts an X before a leading digit."""
    return re.sub(
        r"^x(?=[\d.])", "", re.sub(r"[\W_]", ".", " ".join(unicodedata.normalize("NFKC", name).casefold().split()))
    )


def _as_spreadsheet_number(name: str) -> str:
    """A spreadsheet makes a number of 01005, and may show it as 1005, 1005.0 or 1,005."""
    name = name.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", name) else name
    digits = re.fullmatch(r"0*(\d+?)(\.0)?", _as_r_name(name))
    return digits[1] if digits else _as_r_name(name)


GENE_KEYS: list[Key] = [
    str,
    _without_version,
    lambda name: _without_version(name).casefold(),
    lambda name: _as_r_name(_without_version(name)),
]
SAMPLE_KEYS: list[Key] = [str, str.casefold, _as_r_name, _as_spreadsheet_number]


def _positions(names: Sequence[str], key: Key) -> dict[str, list[int]]:
    positions = defaultdict(list)
    for index, name in enumerate(names):
        if name:
            positions[key(name)].append(index)
    return positions


def _pair_into(pairs: dict[int, int], left: Sequence[str], right: Sequence[str], keys: list[Key]) -> None:
    for key in keys:
        if len(pairs) == min(len(left), len(right)):
            return
        taken, candidates = set(pairs.values()), _positions(right, key)
        for name, indices in _positions(left, key).items():
            partners = candidates.get(name, [])
            if len(indices) == len(partners) == 1 and indices[0] not in pairs and partners[0] not in taken:
                pairs[indices[0]] = partners[0]


def pair_genes(left: Sequence[str], right: Sequence[str]) -> dict[int, int]:
    pairs: dict[int, int] = {}
    _pair_into(pairs, left, right, GENE_KEYS)
    return pairs


def pair_samples(left: Sequence[str], right: Sequence[str]) -> dict[int, int]:
    pairs: dict[int, int] = {}
    _pair_into(pairs, left, right, SAMPLE_KEYS)
    for names in _from_file_names(left):
        _pair_into(pairs, names, right, SAMPLE_KEYS)
    for names in _from_file_names(right):
        _pair_into(pairs, left, names, SAMPLE_KEYS)
    return pairs


def _from_file_names(names: Sequence[str]) -> Iterator[list[str]]:
    """What the ids may have been, if they are now paths such as star/S1/Aligned.out.bam or bam.S1.bam."""
    if 2 * sum(bool(_FILE_ENDING.search(name)) or "/" in name for name in names) <= len(names):
        return
    stems = [_PIPELINE_ENDING.sub("", _FILE_ENDING.sub("", name)).rstrip("/\\") for name in names]
    yield [re.split(r"[/\\]", stem)[-1] for stem in stems]
    words = [re.split(r"[\W_]", stem) for stem in stems]
    shared_start = len(os.path.commonprefix(words))
    shared_end = len(os.path.commonprefix([parts[::-1] for parts in words]))
    for start in range(min(shared_start, 20) + 1):
        for end in range(min(shared_end, 8) + 1):
            yield [".".join(parts[start : len(parts) - end]) for parts in words]


class GeneIndex:
    """Finds a gene set's names among a matrix's ids and symbols."""

    def __init__(self, ids: Sequence[str], symbols: Sequence[str] | None = None) -> None:
        self._columns = [ids] if symbols is None else [ids, symbols]
        self._found: dict[str, list[int]] = {}
        self.loose: dict[str, str] = {}
        self.examples = list(ids[:3])

    @cached_property
    def _lookups(self) -> list[tuple[Key, Sequence[str], dict[str, list[int]]]]:
        return [(key, column, _positions(column, key)) for key in GENE_KEYS for column in self._columns]

    def find(self, name: str) -> list[int]:
        """Several positions only where they bear the very same name."""
        if name not in self._found:
            self._found[name] = []
            for key, column, positions in self._lookups:
                if hits := positions.get(key(name)):
                    if len({column[index] for index in hits}) == 1:
                        self._found[name] = hits
                        if column[hits[0]] != name:
                            self.loose[name] = column[hits[0]]
                    break
        return self._found[name]
