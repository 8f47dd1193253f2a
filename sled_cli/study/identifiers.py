"""Matches ids that a tool has mangled on one side, wherever only one reading is possible."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from sled_cli.formats.columns import MEASURES, without_measure
from sled_cli.notices import Notices

Key = Callable[[str], str]
_MONTHS = "jan|feb|mar|mär|apr|may|jun|jul|aug|sep|sept|oct|okt|nov|dec|dez"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+({_MONTHS})([-./ ]\d{{2,4}})?|({_MONTHS})[-./ ]\d\d|\d{{4}}-\d\d-\d\d( 00:00:00)?"
    r"|\d{1,2}[/.]\d{1,2}[/.]\d{2,4}",
    re.IGNORECASE,
)
_FILE_ENDING = re.compile(
    r"\.(bam|sam|cram|cel|sf|tab|txt|tsv|counts?|results|fastq|fq|raw|mzml|mzxml|wiff|dia|d|idat|gpr)(\.gz)?$",
    re.IGNORECASE,
)
_PIPELINE_ENDING = re.compile(
    r"([._-]?(Aligned|sortedByCoord|ReadsPerGene)|[._-](out|sorted|sort|markdup|dedup|genes|htseq))+$", re.IGNORECASE
)


_BARCODE = re.compile(r"TCGA[-._]\w\w[-._]\w{4}[-._]\d\d", re.IGNORECASE)
_MEASURE_WORD = re.compile("|".join(re.findall(r"[A-Za-z]+", measure)[0] for measure in MEASURES), re.IGNORECASE)
_JOINS = re.compile(r"\s*(?:///?|[;,|]|\s\((?=[\w.-]+\)$)|(?<=\w)\)$)\s*|(ENS[A-Z]*\d{6,}(?:\.\d+)?)")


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


def pair_samples(left: Sequence[str], right: Sequence[str], exact: bool = False) -> dict[int, int]:
    pairs: dict[int, int] = {}
    _pair_into(pairs, left, right, SAMPLE_KEYS[:1] if exact else SAMPLE_KEYS)
    for readings in () if exact else (_from_file_names, _without_measures, _from_barcodes):
        if len(pairs) == min(len(left), len(right)):
            break
        for names in readings(left):
            _pair_into(pairs, names, right, SAMPLE_KEYS)
        for names in readings(right):
            _pair_into(pairs, left, names, SAMPLE_KEYS)
    return pairs


def _without_measures(names: Sequence[str]) -> Iterator[list[str]]:
    """Without words such as `LFQ intensity`. Of a sample's several measures, none is the one reading."""
    if any(_MEASURE_WORD.search(name) for name in names):
        yield [next(filter(None, (without_measure(name, measure) for measure in MEASURES)), "") for name in names]


def _from_barcodes(names: Sequence[str]) -> Iterator[list[str]]:
    """A TCGA barcode begins with the ids of its vial, its sample and its patient."""
    if any(map(_BARCODE.match, names)):
        yield from ([name[:length] if _BARCODE.match(name) else "" for name in names] for length in (16, 15, 12))


def parts_of(name: str) -> list[str]:
    """The ids in `A1BG (1)`, `A1BG|1`, `ENSG00000121410_A1BG` or `A /// B`; nothing for a single one."""
    parts = [part.strip(" ._-:") for part in _JOINS.split(name) if part]
    return [part for part in parts if part] if len(parts) > 1 else []


def _from_file_names(names: Sequence[str]) -> Iterator[list[str]]:
    """What the ids may have been, if they are now paths such as star/S1/Aligned.out.bam or bam.S1.bam."""
    if 2 * sum(bool(_FILE_ENDING.search(name)) or "/" in name or "\\" in name for name in names) <= len(names):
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

    def __init__(self, ids: Sequence[str], symbols: Sequence[str] | None = None, exact: bool = False) -> None:
        self._columns, self._exact = [ids] if symbols is None else [ids, symbols], exact
        self._found: dict[str, list[int]] = {}
        self._by_id: set[str] = set()
        self.loose: dict[str, str] = {}
        self.examples = list(ids[:3])

    @cached_property
    def _lookups(self) -> list[tuple[Key, Sequence[str], Sequence[int], dict[str, list[int]]]]:
        """Whole cells come first, and then the parts of cells that join several ids."""
        sources = [[(column, range(len(column))) for column in self._columns]]
        parts = [(part, row) for column in self._columns for row, cell in enumerate(column) for part in parts_of(cell)]
        if parts and not self._exact:
            sources.append([tuple(zip(*parts))])  # type: ignore[list-item]
        keys = GENE_KEYS[:1] if self._exact else GENE_KEYS
        return [
            (key, names, rows, _positions(names, key)) for source in sources for key in keys for names, rows in source
        ]

    def find(self, name: str) -> list[int]:
        """Several positions only where they bear the very same name."""
        if name not in self._found:
            self._found[name] = self._search(name, name)
            for part in () if self._exact else sorted(parts_of(name), key=lambda part: not part.startswith("ENS")):
                if not (self._found[name] or part.isdecimal() or " " in part):
                    self._found[name] = self._search(part, name)
        return self._found[name]

    def is_id(self, name: str) -> bool:
        return bool(self.find(name)) and name in self._by_id

    def _search(self, text: str, name: str) -> list[int]:
        for key, names, rows, positions in self._lookups:
            if hits := positions.get(key(text)):
                if len({names[index] for index in hits}) > 1:
                    break
                cells = [column[rows[hits[0]]] for column in self._columns]
                if name not in cells:
                    self.loose[name] = next((cell for cell in cells if names[hits[0]] in cell), cells[0])
                if names is self._columns[0]:
                    self._by_id.add(name)
                return list(dict.fromkeys(rows[index] for index in hits))
        return []
