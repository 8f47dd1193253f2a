"""Settles what is compared with what, and who may trade labels."""

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.study.design.comparisons import arrange_groups
from sled_cli.study.design.trait import arrange_along_trait, thirds_of_trait
from sled_cli.study.draft import Arrangement, Draft


def cut_trait(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.thirds`, so that they stay as they are if samples are dropped. Raises DataError if it cannot."""
    if settings.trait:
        draft.thirds = thirds_of_trait(draft, settings.trait, settings)


def arrange_samples(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.arrangement`."""
    draft.arrangement = arrangement_of(draft, settings, notices)


def arrangement_of(draft: Draft, settings: StudySettings, notices: Notices) -> Arrangement:
    """Raises DataError if a column of the design cannot be used, and UntestableDesign if the strata, subjects or
    covariates leave no test."""
    if settings.trait:
        return arrange_along_trait(draft, settings.trait, settings, notices)
    return arrange_groups(draft, settings, notices)
