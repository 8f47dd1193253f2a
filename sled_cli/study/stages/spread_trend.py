"""Removes each gene's trend in spread along `--trait`, which would otherwise pass for a change in co-expression."""

from dataclasses import replace

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.preparation.trait import without_spread_trend
from sled_cli.study.draft import Draft
from sled_cli.study.run_options import aligns_groups


def remove_spread_trend(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Replaces the draft's values."""
    draft.matrix = replace(draft.matrix, values=levelled_along_trait(draft.matrix.values.T, draft, settings).T)


def levelled_along_trait(values: np.ndarray, draft: Draft, settings: StudySettings) -> np.ndarray:
    """Samples by genes. They stay as they are without a trait, under `--align none`, or in an unadjusted draft."""
    trait = draft.arrangement.trait
    # A trait that varies within its thirds is itself a covariate. So without any, it is as good as groups.
    if trait is None or not aligns_groups(settings) or not draft.is_adjusted:
        return values
    return without_spread_trend(values, trait, draft.arrangement.group_masks())
