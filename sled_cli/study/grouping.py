"""Which group each row of the sheet is in."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, UsageError, listing
from sled_cli.formats.numbers import is_missing
from sled_cli.notices import Notices
from sled_cli.study.identifiers import loosely
from sled_cli.study.sheet import Sheet


class Grouping(NamedTuple):
    names: list[str]  # cases first
    of_rows: list[int | None]  # an index into `names`, or None for a row that is left out
    levels: list[str]  # the cells that decided it


def grouping_of(sheet: Sheet, settings: StudySettings, notices: Notices) -> Grouping:
    """A trait is one group until it is cut, and so is a study without groups."""
    if not settings.group_column:
        cells = sheet.column(settings.trait) if settings.trait else ["all"] * len(sheet.rows)
        return Grouping([settings.trait or "all"], [None if is_missing(cell) else 0 for cell in cells], cells)
    levels = sheet.column(settings.group_column)
    texts = (
        {"--groups": settings.groups} if settings.groups else {"--case": settings.case, "--control": settings.control}
    )
    typed = [part.strip() for text in texts.values() for part in (text or "").split(",")]
    # Two names that differ only in case were meant to.
    key: Callable[[str], str] = str if len({*map(loosely, typed)}) < len({*typed}) else loosely
    known, pools = {key(level) for level in levels}, []
    for flag, text in texts.items():
        pools.append(_named_levels(text or "", lambda name: key(name) in known))
        for level in pools[-1]:
            spellings = sorted({found for found in levels if key(found) == key(level)})
            if not spellings:
                present = listing([found for found, _ in Counter(levels).most_common() if found], 12) or "no values"
                raise DataError(
                    f"{sheet.name}: {flag} {level!r} is not in column {settings.group_column!r}, which has {present}."
                )
            if spellings != [level]:
                say = notices.warn if len(spellings) > 1 else notices.note
                say(f"{sheet.name}: took {listing(spellings)} for the group {level!r}.")
    pools = [[level] for level in pools[0]] if settings.groups else pools
    if twice := [
        name for name, count in Counter(key(level) for pool in pools for level in set(pool)).items() if count > 1
    ]:
        raise UsageError(f"{listing(twice)} is named for more than one group. Give each level to one.")
    if settings.groups and len(pools) < 3:
        raise UsageError("--groups needs three or more levels. For two, use --case and --control.")
    for pool in (pool for pool in pools if len(pool) > 1):
        notices.note(f"Pooled {listing(pool, 12)} as one group.")
    numbers = {key(level): number for number, pool in enumerate(pools) for level in pool}
    return Grouping(["+".join(pool) for pool in pools], [numbers.get(key(level)) for level in levels], levels)


def _named_levels(text: str, is_level: Callable[[str], bool]) -> list[str]:
    """Split at commas, except at those inside a level's own name."""
    parts, names = text.split(","), []
    while parts:
        count = next((count for count in range(len(parts), 1, -1) if is_level(",".join(parts[:count]).strip())), 1)
        names.append(",".join(parts[:count]).strip())
        del parts[:count]
    return [name for name in names if name] or [text]
