"""`--background` under `--cells within`: decoys are neighbours by the donors' pooled correlations."""

import numpy as np

from sled_cli.config.study import MIN_GENES, StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.cells.donors import stand_in_samples
from sled_cli.study.cells.reducing import pooled_correlations
from sled_cli.study.draft import Draft
from sled_cli.study.stages.decoys import DecoyPool, add_decoys_from


def background_of(draft: Draft) -> tuple[list[str], np.ndarray]:
    """The background's genes that some level can test, and which levels can: a mask by sample and gene."""
    cells = draft.required_cells
    held = cells.held
    seen = set(held.seen_anywhere())
    genes = [gene for gene in cells.background if gene in seen]
    return genes, held.where_seen(genes)


def add_cell_decoys(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.decoys`, as `add_decoys` does."""
    if not settings.n_decoys:
        return
    genes, is_seen = background_of(draft)
    pool = DecoyPool(
        genes=genes,
        values=np.zeros((len(is_seen), len(genes))),  # A decoy's differential expression is never asked for.
        scores=stand_in_samples(pooled_correlations(draft, genes)) if genes else np.empty((0, 0)),
        can_test=lambda members: bool(is_seen[:, members].sum(axis=1).max() >= MIN_GENES),
    )
    add_decoys_from(pool, draft, settings, notices)
