"""Leaves out of each level the genes that its cells show too seldom, or whose sums do not vary there."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, counted
from sled_cli.notices import Notices
from sled_cli.study.cells.seen import RULE
from sled_cli.study.draft import Draft


def drop_unseen_genes(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Drops those that no level can test, and lists the others for each level that cannot. Sets `draft.is_testable`.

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
    draft.is_testable = cells.held.where_seen(draft.matrix.genes)
    _list_by_level("too seldom seen", draft, notices)


def give_levels_their_own_genes(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """For sums of cells. Sets `draft.is_testable`, so that a marker of one cell type is still tested there."""
    draft.is_testable = np.ones(draft.matrix.values.T.shape, bool)


def list_constant_genes(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Those that cleaning the sums ruled out in some levels only."""
    _list_by_level("constant in a group", draft, notices)


def _list_by_level(reason: str, draft: Draft, notices: Notices) -> None:
    assert draft.is_testable is not None
    comparison = draft.arrangement.comparisons[0]
    counts = []
    for contrast in comparison.contrasts:
        if contrast.kind != "level":
            continue
        in_level = draft.is_testable[comparison.samples_of(contrast)[0]]
        unseen = [draft.matrix.genes[gene] for gene in np.flatnonzero(~in_level)]
        notices.drop("gene", unseen, f"{reason} in {contrast.name}")
        if unseen:
            counts.append(f"{counted(len(unseen), 'gene')} in {contrast.name!r}")
    if counts:
        notices.note(f"{reason.capitalize()} in some levels, and used only in the others: {', '.join(counts)}.")
