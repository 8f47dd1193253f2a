"""Keeps apart rows that share an id, such as a symbol, where the line that a gene list uses tells them apart.

A cell of that line, such as an accession, is called an entry here.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from sled_cli.formats.labels import Line
from sled_cli.formats.numbers import is_missing


class GeneLines(NamedTuple):
    """What one file has."""

    file: str
    ids: Line
    listed: Line

    def rows(self) -> list[tuple[str, str]]:
        """Each gene's id and entry. A missing entry is empty."""
        entries = ["" if is_missing(cell) else cell for cell in self.listed.cells]
        return list(zip(self.ids.cells, entries))

    def ids_of_several_entries(self) -> set[str]:
        """A blank beside another entry counts."""
        return _with_several_partners(self.rows())

    def entries_of_several_ids(self) -> set[str]:
        return _with_several_partners([(entry, own_id) for own_id, entry in self.rows()])


def distinct_ids(files: Sequence[GeneLines]) -> list[list[str]]:
    """Each file's ids. One that is blank, or has several entries in any file, gains its entry."""
    unclear = {""}.union(*(lines.ids_of_several_entries() for lines in files))
    agreed = _agreed_ids(files, unclear)
    ids_by_file = []
    for lines in files:
        ids = []
        for own_id, entry in lines.rows():
            own_spelling = _with_entry(own_id, entry) if own_id in unclear else own_id
            ids.append(agreed.get(entry, own_spelling))
        ids_by_file.append(ids)
    return ids_by_file


def _agreed_ids(files: Sequence[GeneLines], unclear: set[str]) -> dict[str, str]:
    """By entry, for those that are one gene's. Both files use them, whatever their own ids, and so can be joined."""
    of_no_one_gene = {""}.union(*(lines.entries_of_several_ids() for lines in files))
    agreed: dict[str, str] = {}
    for lines in files:
        for own_id, entry in lines.rows():
            if own_id in unclear and entry not in of_no_one_gene:
                agreed.setdefault(entry, _with_entry(own_id, entry))
    return agreed


def _with_entry(own_id: str, entry: str) -> str:
    """Such as P04637|TP53. The bar means "or" to a gene list."""
    if not own_id:
        return entry
    return f"{entry or '?'}|{own_id}"


def _with_several_partners(pairs: list[tuple[str, str]]) -> set[str]:
    partners = defaultdict(set)
    for first, second in pairs:
        partners[first].add(second)
    return {first for first, seconds in partners.items() if len(seconds) > 1}
