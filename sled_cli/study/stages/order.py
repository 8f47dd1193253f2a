"""The stages, in the order in which they run.

A stage is a function of the draft, the settings and the notices. It changes the draft or warns of something in it,
and raises DataError if the study cannot go on. To add one, write its file and give it a line here.
"""

from collections.abc import Callable

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.study.cells.decoys import add_cell_decoys
from sled_cli.study.cells.expression import normalise_sums
from sled_cli.study.cells.holding import hold_counts
from sled_cli.study.cells.reducing import reduce_cells
from sled_cli.study.cells.summing import sum_cells
from sled_cli.study.cells.unseen_genes import drop_unseen_genes, give_levels_their_own_genes, list_constant_genes
from sled_cli.study.checks.portrait import portray_study
from sled_cli.study.checks.surveying import survey_study
from sled_cli.study.checks.table import Moment, announce_checks, checks_at
from sled_cli.study.draft import Draft
from sled_cli.study.evening.cells import even_cell_reads, even_cells
from sled_cli.study.evening.reads import even_reads
from sled_cli.study.evening.visits import even_visits
from sled_cli.study.stages.all_genes import copy_all_genes
from sled_cli.study.stages.arrangement import arrange_samples, cut_trait
from sled_cli.study.stages.cleaning import CLEANING, CleaningStage
from sled_cli.study.stages.counts import require_counts, set_size_factors
from sled_cli.study.stages.decoys import add_decoys
from sled_cli.study.stages.factor_removal import find_factors, remove_factors
from sled_cli.study.stages.gene_selection import select_genes
from sled_cli.study.stages.incomplete_samples import drop_incomplete_samples
from sled_cli.study.stages.modules import make_modules_of_sets
from sled_cli.study.stages.repeated_genes import merge_repeated_genes
from sled_cli.study.stages.spread_trend import remove_spread_trend
from sled_cli.study.stages.untestable_levels import drop_untestable_levels

Stage = Callable[[Draft, StudySettings, Notices], None]

ON_ALL_GENES: tuple[CleaningStage, ...] = (checks_at(Moment.AS_READ), require_counts, even_reads, set_size_factors)

ARRANGING: tuple[Stage, ...] = (
    drop_incomplete_samples,
    drop_untestable_levels,
    cut_trait,
    even_visits,
    arrange_samples,  # From here on no sample may be dropped.
)

SELECTING: tuple[Stage, ...] = (
    *ON_ALL_GENES,
    copy_all_genes,
    find_factors,
    select_genes,
    merge_repeated_genes,
    survey_study,
    checks_at(Moment.SELECTED),
)

ADJUSTING: tuple[Stage, ...] = (*CLEANING, remove_factors, remove_spread_trend)

FINISHING: tuple[Stage, ...] = (
    make_modules_of_sets,  # From here on no gene may be dropped.
    add_decoys,
    checks_at(Moment.CLEANED),
    announce_checks,
    portray_study,
)

OF_SUMS: tuple[Stage, ...] = (*SELECTING, give_levels_their_own_genes, *ADJUSTING, list_constant_genes, *FINISHING)

WITHIN_DONORS: tuple[Stage, ...] = (
    checks_at(Moment.AS_READ),
    require_counts,
    even_cell_reads,
    set_size_factors,
    copy_all_genes,
    select_genes,
    merge_repeated_genes,
    survey_study,
    checks_at(Moment.SELECTED),
    hold_counts,
    drop_unseen_genes,
    normalise_sums,
    make_modules_of_sets,
    add_cell_decoys,
    reduce_cells,
    checks_at(Moment.CLEANED),
    announce_checks,
    portray_study,
)

# By the value of --cells.
STAGES: dict[str | None, tuple[Stage, ...]] = {
    None: (*ARRANGING, *SELECTING, *ADJUSTING, *FINISHING),
    "pseudobulk": (*ARRANGING, even_cells, sum_cells, *OF_SUMS),
    "within": (*ARRANGING, even_cells, sum_cells, *WITHIN_DONORS),
}

# The background of a simulation goes through ON_ALL_GENES and then, with only its listed genes, through these.
ON_A_BACKGROUND: tuple[CleaningStage, ...] = (
    merge_repeated_genes,
    checks_at(Moment.SELECTED),
    *CLEANING,
    announce_checks,
)
