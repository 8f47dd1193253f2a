"""Named sets of genes, and the choice among them."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, field

from sled_cli.errors import DataError, listing, suggestion


@dataclass(frozen=True)
class GeneSets:
    genes: dict[str, list[str]]  # by set, as the source names them
    descriptions: dict[str, str] = field(default_factory=dict)
    is_clustering: bool = False  # whether the source is a table that gives each gene its one set

    def all_genes(self) -> list[str]:
        """Each name once, in the source's order."""
        return list(dict.fromkeys(itertools.chain.from_iterable(self.genes.values())))


def selected(names: Collection[str], select: tuple[str, ...], place: str) -> list[str]:
    """The names that --select asks for, in their own order; all if it is empty. Raises DataError for an unknown one."""
    if not select:
        return list(names)
    wanted = {_name_for(choice, names, place) for choice in select}
    return [name for name in names if name in wanted]


def _name_for(choice: str, names: Collection[str], place: str) -> str:
    if choice in names:
        return choice
    matches = [name for name in names if name.casefold() == choice.casefold()]
    if len(matches) != 1:
        raise DataError(
            f"{place}: no set is named {choice!r}.{suggestion(choice, names)} It has {listing(list(names), 12)}."
        )
    return matches[0]
