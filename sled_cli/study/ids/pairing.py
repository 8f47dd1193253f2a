"""Pairs two lists of ids one to one, by ever looser keys."""

from collections import defaultdict
from collections.abc import Callable, Sequence

# Two ids match if a key makes the same text of them.
Key = Callable[[str], str]
# From a position on the left to one on the right.
Pairs = dict[int, int]


def positions_by_key(names: Sequence[str], key: Key) -> dict[str, list[int]]:
    """For each key, the positions of the names that have it. Empty names are left out."""
    positions = defaultdict(list)
    for position, name in enumerate(names):
        if name:
            positions[key(name)].append(position)
    return positions


def add_pairs(pairs: Pairs, left: Sequence[str], right: Sequence[str], keys: Sequence[Key]) -> None:
    """Pairs ids that are still single. Where a key makes two ids of one side alike, it pairs neither."""
    for key in keys:
        if all_paired(pairs, left, right):
            return
        taken = set(pairs.values())
        on_the_right = positions_by_key(right, key)
        for text, positions in positions_by_key(left, key).items():
            partners = on_the_right.get(text, [])
            if len(positions) != 1 or len(partners) != 1:
                continue
            if positions[0] not in pairs and partners[0] not in taken:
                pairs[positions[0]] = partners[0]


def all_paired(pairs: Pairs, left: Sequence[str], right: Sequence[str]) -> bool:
    """Whether every id of the shorter list has a partner."""
    return len(pairs) == min(len(left), len(right))
