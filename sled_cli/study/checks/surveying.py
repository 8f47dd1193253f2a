"""The stage that takes a draft's survey."""

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.inference.group_differences import GroupDifferences
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.checks.survey import FEWEST_GENES_FOR_A_VIEW, Survey, splits_of
from sled_cli.study.draft import AllGenes, Draft
from sled_cli.study.matrix import at_most
from sled_cli.study.run_options import seed_of, tests_groups

MOST_SAMPLES = 2000
MOST_GENES = 1000


def survey_study(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.survey`, if groups are compared and some genes are usable."""
    if draft.all_genes is None or not tests_groups(settings):
        return
    rng = generator(seed_of(settings), Stream.CHECKS)
    tested, design = draft.arrangement.tested()
    cells = [mask[tested] for mask in draft.arrangement.group_masks() if mask[tested].any()]
    chosen = _chosen_samples(cells, rng)
    design = design.subset(chosen)
    comparison = draft.arrangement.comparisons[0]
    contrasts = []
    for contrast in comparison.contrasts:
        in_contrast = np.isin(tested[chosen], comparison.samples_of(contrast))
        contrasts.append((np.flatnonzero(in_contrast), contrast.case))

    genes, is_wide = _chosen_genes(draft, draft.all_genes)
    covariates = draft.arrangement.covariates
    fitted = np.column_stack(cells if covariates is None else [*cells, covariates[tested]]).astype(float)
    cases, controls = comparison.contrasts[0].names
    draft.survey = Survey(
        samples=tested[chosen],
        values=draft.all_genes.values[np.ix_(tested[chosen], genes)],
        is_wide=is_wide,
        design=design,
        group_names=dict(enumerate(draft.group_names)) if settings.groups else {1: cases, 0: controls},
        cells=[cell[chosen] for cell in cells],
        fitted=fitted[chosen],
        differences=GroupDifferences(splits_of(design, contrasts, rng)),
        seed=seed_of(settings),
    )


def _chosen_samples(cells: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """All of them, or as many from each cell, since the smallest group limits what can be seen."""
    if len(cells[0]) <= MOST_SAMPLES:
        return np.arange(len(cells[0]))
    from_each = max(MOST_SAMPLES // len(cells), MIN_SAMPLES)
    return np.sort(np.concatenate([rng.permutation(np.flatnonzero(cell))[:from_each] for cell in cells]))


def _chosen_genes(draft: Draft, all_genes: AllGenes) -> tuple[np.ndarray, bool]:
    """Columns, and whether they give a wide view. A lone module's own change must not pass for an artefact."""
    columns = np.arange(len(all_genes.genes))
    others = columns
    if draft.gene_source and len(draft.members) == 1:
        (members,) = draft.members.values()
        others = np.flatnonzero([gene not in members.ids for gene in all_genes.genes])
    is_wide = len(others) >= FEWEST_GENES_FOR_A_VIEW
    return at_most(others if is_wide else columns, MOST_GENES), is_wide
