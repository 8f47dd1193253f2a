"""Settles what is compared with what, and who may trade labels."""

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.study.design.comparisons import arrange_groups
from sled_cli.study.design.trait import arrange_along_trait
from sled_cli.study.draft import Draft


def arrange_samples(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.arrangement`.

    Raises DataError if the trait cannot be cut or a column of the design cannot be used, and UntestableDesign if the
    strata, subjects or covariates leave no test.
    """
    if settings.trait:
        draft.arrangement = arrange_along_trait(draft, settings.trait, settings, notices)
    else:
        draft.arrangement = arrange_groups(draft, settings, notices)
