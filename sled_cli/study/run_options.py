"""Options that bear on loading, though only some commands have them. The others get the defaults."""

from sled_cli.config.reading import ReadingSettings


def seed_of(settings: ReadingSettings) -> int:
    return getattr(settings, "seed", 1)


def alignment_of(settings: ReadingSettings) -> str:
    return getattr(settings, "align", "auto")


def is_within_donors(settings: ReadingSettings) -> bool:
    return getattr(settings, "within_donors", False)


def aligns_groups(settings: ReadingSettings) -> bool:
    """False for `--align none`, which asks that differences in mean and spread be left in, and for
    `--cells within`, which has none."""
    return alignment_of(settings) != "none" and not is_within_donors(settings)


def has_own_relabellings(settings: ReadingSettings) -> bool:
    return bool(getattr(settings, "permutation_file", None))


def tests_groups(settings: ReadingSettings) -> bool:
    """False for a command that only pools them, and so has no reason to give up samples or reads."""
    return getattr(settings, "TESTS_GROUPS", True)


def quantity_columns(settings: ReadingSettings) -> list[str]:
    """The sheet's columns whose cells count as numbers, if they are numbers."""
    names = (getattr(settings, "trait", None), *getattr(settings, "covariates", ()))
    return [name for name in names if name and name not in getattr(settings, "categorical", ())]
