"""Leaves out the levels of `--by` that could not be tested by themselves."""

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, UntestableDesign
from sled_cli.notices import Notices
from sled_cli.study.design.comparisons import samples_by_level
from sled_cli.study.design.covariates import read_covariates
from sled_cli.study.design.exchange import build_design
from sled_cli.study.draft import Draft


def drop_untestable_levels(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Drops their samples, and lists each with its reason in `draft.skipped_levels`.

    A level goes if a group in it is too small, or if its design leaves no test. Raises DataError if all would go.
    """
    if not settings.by:
        return
    members = samples_by_level(draft, settings.by, notices)
    is_skipped = np.zeros(len(draft.matrix.samples), bool)
    for level, positions in members.items():
        reason = _why_untestable(draft, positions, settings)
        if reason:
            draft.skipped_levels.append((level, reason))
            is_skipped[positions] = True

    if is_skipped.all():
        level, reason = next(skipped for skipped in draft.skipped_levels if skipped[0] in members)
        sheet_name = draft.required_sheet.name
        raise DataError(f"{sheet_name}: no level of {settings.by!r} can be tested. {level!r}: {reason}.")
    for level, reason in draft.skipped_levels:
        notices.warn(f"Skipped the level {level!r} of {settings.by!r}: {reason}.")
    draft.drop_samples(is_skipped, "in a skipped level", notices)


def _n_replicates(draft: Draft, positions: np.ndarray, settings: StudySettings) -> int:
    """Samples, or under --cells their donors."""
    if not (settings.cells and settings.subject):
        return len(positions)
    return len(set(draft.required_sheet.take(positions.tolist()).column(settings.subject)))


def _why_untestable(draft: Draft, positions: np.ndarray, settings: StudySettings) -> str | None:
    numbers = draft.group_numbers[positions]
    sizes = [_n_replicates(draft, positions[numbers == number], settings) for number in range(len(draft.group_names))]
    if min(sizes) < MIN_SAMPLES:
        counts = " and ".join(f"{size} {name}" for size, name in zip(sizes, draft.group_names))
        return f"too few {'donors' if settings.cells else 'samples'} ({counts}; each needs {MIN_SAMPLES})"
    if len(sizes) == 1:  # `sled modules` needs no groups.
        return None

    sheet = draft.required_sheet.take(positions.tolist())
    samples = [draft.matrix.samples[position] for position in positions]
    unheard = Notices()  # The design of the whole study says these things once.
    try:
        design = build_design(sheet, samples, numbers == 0, settings, unheard)
        read_covariates(sheet, samples, design, settings, unheard)
    except UntestableDesign as error:
        return str(error).removeprefix(f"{sheet.name}: ").rstrip(".")
    return None
