"""Leaves out the genes that the cells show too seldom, once their reads are evened."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, counted
from sled_cli.notices import Notices
from sled_cli.study.cells.seen import RULE
from sled_cli.study.draft import Draft


def drop_unseen_genes(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Drops those that no level can test, and lists the others for each level that cannot. Sets the cells' `is_seen`.

    Raises DataError if none is left.
    """
    cells = draft.required_cells
    n_selected = len(draft.matrix.genes)
    seen = set(cells.held.seen_anywhere())
    rule = f"{RULE}, after evening" if draft.evenings else RULE
    draft.drop_genes({f"too seldom seen: {rule}": np.array([gene not in seen for gene in draft.matrix.genes])}, notices)
    if not draft.matrix.genes:
        raise DataError(
            f"{draft.matrix.name}: all {n_selected:,} selected genes are too seldom seen, with {rule}. Choose genes "
            "that these cells express in every group."
        )
    cells.is_seen = cells.held.is_seen[:, cells.held.numbers_of(draft.matrix.genes)]
    if settings.by:
        _list_by_level(cells.is_seen, draft, notices)


def _list_by_level(is_seen: np.ndarray, draft: Draft, notices: Notices) -> None:
    comparison = draft.arrangement.comparisons[0]
    counts = []
    for contrast in comparison.contrasts:
        in_level = is_seen[comparison.samples_of(contrast)[0]]
        unseen = [draft.matrix.genes[gene] for gene in np.flatnonzero(~in_level)]
        notices.drop("gene", unseen, f"too seldom seen in {contrast.name}")
        if unseen:
            counts.append(f"{counted(len(unseen), 'gene')} in {contrast.name!r}")
    if counts:
        notices.note(f"Too seldom seen in some levels, and used only in the others: {', '.join(counts)}.")
