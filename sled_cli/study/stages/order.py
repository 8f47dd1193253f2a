"""The stages, in the order in which they run.

A stage is a function of the draft, the settings and the notices. It changes the draft or warns of something in it,
and raises DataError if the study cannot go on. To add one, write its file and give it a line here.
"""

from collections.abc import Callable

from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.evening.gaps import even_gaps
from sled_cli.study.evening.reads import even_reads, warn_of_uneven_reads
from sled_cli.study.evening.visits import even_visits
from sled_cli.study.stages.arrangement import arrange_samples, cut_trait
from sled_cli.study.stages.copied_samples import warn_of_copied_samples
from sled_cli.study.stages.counts import drop_rare_genes, require_counts, set_size_factors
from sled_cli.study.stages.covariate_removal import remove_covariates
from sled_cli.study.stages.gene_selection import select_genes
from sled_cli.study.stages.imputation import impute_gaps
from sled_cli.study.stages.incomplete_samples import drop_incomplete_samples
from sled_cli.study.stages.modules import make_modules_of_sets
from sled_cli.study.stages.repeated_genes import merge_repeated_genes
from sled_cli.study.stages.repeated_subjects import warn_of_repeated_subjects
from sled_cli.study.stages.spread_trend import remove_spread_trend
from sled_cli.study.stages.transform import transform_values
from sled_cli.study.stages.untestable_levels import drop_untestable_levels
from sled_cli.study.stages.unusable_genes import drop_unusable_genes
from sled_cli.study.stages.zeros import warn_of_zeros

Stage = Callable[[Draft, StudySettings, Notices], None]
CleaningStage = Callable[[Draft, ReadingSettings, Notices], None]

# The background of a simulation goes through these two lists alone.
ON_ALL_GENES: tuple[CleaningStage, ...] = (require_counts, even_reads, set_size_factors)
CLEANING: tuple[CleaningStage, ...] = (
    merge_repeated_genes,
    warn_of_zeros,
    warn_of_uneven_reads,
    drop_rare_genes,
    transform_values,  # From here on the values are the draft's own, and may be changed in place.
    drop_unusable_genes,
    even_gaps,
    impute_gaps,  # From here on there are no gaps.
    remove_covariates,
)

STAGES: tuple[Stage, ...] = (
    drop_incomplete_samples,
    drop_untestable_levels,
    cut_trait,
    even_visits,
    arrange_samples,  # From here on no sample may be dropped.
    warn_of_copied_samples,
    *ON_ALL_GENES,
    select_genes,
    *CLEANING,
    remove_spread_trend,
    make_modules_of_sets,  # From here on no gene may be dropped.
    warn_of_repeated_subjects,
)
