"""Which of a config file's keys still count when flags are given too."""

from pathlib import Path
from typing import Any

from sled_cli.config.base import Settings
from sled_cli.config.run import RunSettings
from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.options import declared_options

# Pairs of ways to describe a study. A flag from either side overrides the config file's keys on the other.
ALTERNATIVES = (
    ({"cases", "controls"}, {"expression", "group_column", "case", "control", "groups", "trait"}),
    ({"groups"}, {"case", "control"}),
    ({"trait"}, {"group_column", "case", "control", "groups"}),
    ({"module"}, {"modules", "select"}),
)


def over_config_file(path: Path, settings_class: type[Settings], flags: dict[str, Any]) -> dict[str, Any]:
    """The flags' values, with those of the file that no flag replaces or contradicts.

    Raises UsageError for a fault in the file, even in a key that does not count.
    """
    from sled_cli.formats.config_file import read_config

    from_file = read_config(path, settings_class, Notices(), ignored=declared_options(RunSettings))
    set_aside = _contradicted_keys(settings_class, flags)
    set_aside |= {key for key, value in from_file.items() if settings_class.passes_over(key, value)}
    kept = {key: value for key, value in from_file.items() if key not in set_aside}
    return kept | flags


def _contradicted_keys(settings_class: type[Settings], flags: dict[str, Any]) -> set[str]:
    keys = set()
    if issubclass(settings_class, StudySettings):
        for first_way, second_way in ALTERNATIVES:
            if first_way & flags.keys():
                keys |= second_way
            if second_way & flags.keys():
                keys |= first_way
    if "relation" in flags and flags["relation"] != "adjacency":
        keys.add("beta")
    return keys
