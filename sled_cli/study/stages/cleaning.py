"""The stages that turn measurements into finite values, in their order. Whichever genes there are go through them."""

from collections.abc import Callable

from sled_cli.config.reading import ReadingSettings
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.evening.gaps import even_gaps
from sled_cli.study.stages.counts import drop_rare_genes
from sled_cli.study.stages.covariate_removal import remove_covariates
from sled_cli.study.stages.imputation import impute_gaps
from sled_cli.study.stages.transform import transform_values
from sled_cli.study.stages.unusable_genes import drop_unusable_genes

CleaningStage = Callable[[Draft, ReadingSettings, Notices], None]

CLEANING: tuple[CleaningStage, ...] = (
    drop_rare_genes,
    transform_values,  # From here on the values are the draft's own, and may be changed in place.
    drop_unusable_genes,
    even_gaps,
    impute_gaps,  # From here on there are no gaps.
    remove_covariates,
)
