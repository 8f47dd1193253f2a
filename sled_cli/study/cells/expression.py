"""Under `--cells within`, the donors' summed expression serves only to say which genes also differ in their mean."""

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.stages.covariate_removal import regress_out_covariates
from sled_cli.study.stages.transform import transform_values


def normalise_sums(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """No gene is dropped for being constant, since one that a cell type lacks is still tested in the others."""
    transform_values(draft, settings, notices)
    regress_out_covariates(draft)
