"""Removes each gene's trend in spread along `--trait`, which would otherwise pass for a change in co-expression."""

from dataclasses import replace

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.preparation.trait import without_spread_trend
from sled_cli.study.draft import Draft
from sled_cli.study.run_options import aligns_groups


def remove_spread_trend(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Replaces the draft's values. It does nothing without a trait, under `--align none`, or to an unadjusted draft."""
    trait = draft.arrangement.trait
    if trait is None or not aligns_groups(settings):
        return
    # A trait that varies within its thirds is itself a covariate. So without any, it is as good as groups.
    if not draft.is_adjusted:
        return
    values = without_spread_trend(draft.matrix.values.T, trait, draft.arrangement.group_masks())
    draft.matrix = replace(draft.matrix, values=values.T)
