"""Leaves one row for each gene id."""

from sled_cli.config.reading import ReadingSettings
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.duplicates import merge_duplicates


def merge_repeated_genes(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Merges the rows of each id as `--duplicates` says. Raises DataError if an id repeats and that says `error`."""
    draft.matrix = merge_duplicates(draft.matrix, settings.duplicates, notices)
