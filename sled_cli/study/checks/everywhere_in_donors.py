"""The check `everywhere` under `--cells within`, where random sets are tested among each donor's cells."""

import numpy as np

from sled_cli.config.study import MIN_GENES, StudySettings
from sled_cli.stats.cells.donors import Donors, stand_in_samples
from sled_cli.stats.cells.features import DonorFeatures
from sled_cli.stats.cells.table import DonorTable
from sled_cli.stats.description.random_sets import SetChanges
from sled_cli.stats.design import Design
from sled_cli.stats.inference.decoys import draw_decoys
from sled_cli.stats.inference.group_differences import standard_scores
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.cells.decoys import background_of
from sled_cli.study.cells.holding import GENES_FOR_CHECKS
from sled_cli.study.cells.reducing import pooled_correlations, table_of
from sled_cli.study.checks.everywhere import N_SETS, RELABELLINGS, SET_SIZE, verdict_on_sets
from sled_cli.study.checks.survey import ALARM, FEWEST_GENES_FOR_A_VIEW
from sled_cli.study.checks.verdict import NO_GROUPS, TOO_FEW_GENES, Verdict
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import at_most
from sled_cli.study.run_options import seed_of, tests_groups


def check_everywhere_in_donors(draft: Draft, settings: StudySettings) -> Verdict:
    comparison = draft.arrangement.comparisons[0]
    if not tests_groups(settings) or comparison.design.smallest_p_value > ALARM:
        return NO_GROUPS
    genes = _genes_to_draw_from(draft)
    if len(genes) < FEWEST_GENES_FOR_A_VIEW:
        return TOO_FEW_GENES
    rng = generator(seed_of(settings), Stream.CHECKS, 1)
    sets = draw_decoys(stand_in_samples(pooled_correlations(draft, genes)), np.full(N_SETS, SET_SIZE), rng)
    table = table_of(draft, genes, sets)
    is_seen = draft.required_cells.held.where_seen(genes)
    labellings = np.vstack([comparison.design.labels, comparison.design.shuffle(rng, RELABELLINGS)])

    changes = []
    for contrast in comparison.contrasts:
        rows = comparison.samples_of(contrast)
        design = comparison.design_of(contrast)
        is_case = contrast.cases_in(labellings)
        by_set = [_statistics(table, rows, members[is_seen[rows[0], members]], design, is_case) for members in sets]
        changes.append(SetChanges(*map(standard_scores, np.transpose(by_set, (1, 2, 0)))))
    return verdict_on_sets(changes, draft, settings)


def _genes_to_draw_from(draft: Draft) -> list[str]:
    """A lone module's own change must not pass for an artefact."""
    genes, _ = background_of(draft)
    if draft.gene_source and len(draft.members) == 1:
        (members,) = draft.members.values()
        genes = [gene for gene in genes if gene not in members.ids]
    return [genes[position] for position in at_most(np.arange(len(genes)), GENES_FOR_CHECKS)]


def _statistics(
    table: DonorTable, rows: np.ndarray, genes: np.ndarray, design: Design, is_case: np.ndarray
) -> np.ndarray:
    """By view, in the order of SetChanges, and labelling. They are 0 where the level has too few of the genes."""
    if len(genes) < MIN_GENES:
        return np.zeros((len(SetChanges._fields), len(is_case)))
    features = DonorFeatures(Donors(table.matrices(rows, genes), table.freedom[rows], design)).under(is_case)
    return np.array([features.distance, features.uniqueness.mean(axis=1), features.rewiring.mean(axis=1)])
