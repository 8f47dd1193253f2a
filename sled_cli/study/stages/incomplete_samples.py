"""Leaves out the samples that lack a value which the design needs."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import counted, listing
from sled_cli.notices import Notices
from sled_cli.study.design.columns import is_gap
from sled_cli.study.draft import Draft
from sled_cli.study.joining.grouping import require_group_sizes


def drop_incomplete_samples(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Drops those without a level of `--by`, and under `--drop-incomplete` without a covariate, stratum or subject.

    Raises DataError if that leaves a group too small.
    """
    for column in _columns_to_complete(settings):
        sheet = draft.required_sheet
        is_lacking = np.array([is_gap(cell) for cell in sheet.column(column)])
        if not is_lacking.any():
            continue
        samples = [draft.matrix.samples[position] for position in np.flatnonzero(is_lacking)]
        notices.warn(f"Left out {counted(len(samples), 'sample')} without a value of {column!r}: {listing(samples)}.")
        draft.drop_samples(is_lacking, f"no value of {column}", notices)
        require_group_sizes(sheet.name, draft.group_names, draft.group_numbers, f" Others lack {column!r}.")


def _columns_to_complete(settings: StudySettings) -> list[str]:
    """A sample without a level of --by is in no test anyway. Other gaps are refused, unless the user allows it."""
    columns = [settings.by]
    if settings.drop_incomplete:
        columns = [*settings.covariates, *settings.strata, settings.subject, settings.by]
    return [column for column in columns if column]
