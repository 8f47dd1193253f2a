"""Finds genes by id or symbol, through versions, letter case and cells that join several names."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from sled_cli.study.ids.name_parts import are_isomers, parts_in_column, parts_of
from sled_cli.study.ids.pairing import Key, Pairs, add_pairs, positions_by_key
from sled_cli.study.ids.spelling import as_r_name

# GENCODE repeats the genes that X and Y share, under ids with this ending.
PAR_Y = "_PAR_Y"


def _without_version(name: str) -> str:
    """Of an Ensembl or RefSeq id."""
    return re.sub(r"^(ENS[A-Z]*\d+|[NX][MRP]_\d+)\.\d+", r"\1", name, flags=re.IGNORECASE)


# From the strictest to the loosest.
_KEYS: list[Key] = [
    str,
    _without_version,
    lambda name: _without_version(name).casefold(),
    lambda name: as_r_name(_without_version(name)),
]


def pair_genes(left: Sequence[str], right: Sequence[str]) -> Pairs:
    """The position on the right of each id on the left that has just one partner."""
    pairs: Pairs = {}
    add_pairs(pairs, left, right, _KEYS)
    return {
        position: partner
        for position, partner in pairs.items()
        if left[position] == right[partner] or not are_isomers(left[position], right[partner])
    }


class _Names(NamedTuple):
    """Names by which a matrix's rows can be found."""

    names: Sequence[str]
    rows: Sequence[int]
    are_ids: bool = False


class _Lookup(NamedTuple):
    source: _Names
    key: Key
    positions: dict[str, list[int]]  # in the source, by key


class GeneIndex:
    """Finds a gene set's names among a matrix's ids and symbols. With `exact`, only as they are written."""

    def __init__(self, ids: Sequence[str], symbols: Sequence[str] | None = None, exact: bool = False) -> None:
        self.examples = list(ids[:3])
        self.altered: dict[str, str] = {}  # the matrix's spelling of each name that was found under another
        self._columns = [ids] if symbols is None else [ids, symbols]
        self._exact = exact
        self._rows_of: dict[str, list[int]] = {}
        self._found_as_id: set[str] = set()

    def find(self, name: str) -> list[int]:
        """The name's rows: none if it is absent or ambiguous, and several only where they bear the very same name."""
        if name not in self._rows_of:
            self._rows_of[name] = self._search_whole_then_parts(name)
        return self._rows_of[name]

    def is_id(self, name: str) -> bool:
        """Whether the name is found among the ids, and not just among the symbols."""
        return bool(self.find(name)) and name in self._found_as_id

    def is_whole_name(self, name: str) -> bool:
        """Whether it is found without being split, or is an isomer of the one that its first word finds."""
        is_isomer = any(self._is_isomer(name, row) for row in self.find(name.split()[0]))
        return is_isomer or bool(self._search(name, name))

    def count_known(self, names: Iterable[str]) -> int:
        """How many different names are found."""
        return sum(bool(self.find(name)) for name in set(names))

    def _search_whole_then_parts(self, name: str) -> list[int]:
        rows = self._search(name, name)
        if rows or self._exact:
            return rows
        ensembl_first = sorted(parts_of(name), key=lambda part: not part.startswith("ENS"))
        for part in ensembl_first:
            # A bare number could match by chance, and several words are a description.
            if part.isdecimal() or " " in part:
                continue
            if rows := self._search(part, name):
                return rows
        return []

    def _search(self, text: str, name: str) -> list[int]:
        """`text` is the name, or one of its parts."""
        for source, key, positions in self._lookups:
            hits = [hit for hit in positions.get(key(text), []) if not self._is_isomer(name, source.rows[hit])]
            if not hits:
                continue
            if len({source.names[hit] for hit in hits}) > 1:
                return []
            self._record_match(name, source, hits[0])
            return list(dict.fromkeys(source.rows[hit] for hit in hits))
        return []

    def _is_isomer(self, name: str, row: int) -> bool:
        cells = [column[row] for column in self._columns]
        return name not in cells and any(are_isomers(name, cell) for cell in cells)

    def _record_match(self, name: str, source: _Names, hit: int) -> None:
        if source.are_ids:
            self._found_as_id.add(name)
        cells = [column[source.rows[hit]] for column in self._columns]
        if name not in cells:
            matching = (cell for cell in cells if source.names[hit] in cell)
            self.altered[name] = next(matching, cells[0])

    @cached_property
    def _lookups(self) -> list[_Lookup]:
        """In the order in which they are tried: whole cells under every key, and then the parts of cells."""
        columns = [_Names(cells, range(len(cells)), are_ids=cells is self._columns[0]) for cells in self._columns]
        if self._exact:
            return _lookups_of(columns, [str])
        return _lookups_of(columns, _KEYS) + _lookups_of([self._parts_of_cells()], _KEYS)

    def _parts_of_cells(self) -> _Names:
        names = []
        rows = []
        for column in self._columns:
            for row, part in parts_in_column(column):
                names.append(part)
                rows.append(row)
        return _Names(names, rows)


def _lookups_of(sources: list[_Names], keys: list[Key]) -> list[_Lookup]:
    lookups = []
    for key in keys:
        for source in sources:
            positions = positions_by_key(source.names, key)
            if positions:
                lookups.append(_Lookup(source, key, positions))
    return lookups
