"""Leaves out of each level the genes that its cells show too seldom."""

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
    draft.is_testable = cells.held.is_seen[:, cells.held.numbers_of(draft.matrix.genes)]
    _list_by_level(draft.is_testable, "too seldom seen", draft, notices)


def confine_constant_genes(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """For sums of cells. Sets `draft.is_testable`, so that a marker of one cell type is still tested there."""
    if draft.cells is None:
        return
    lacking = draft.cells.lacking
    draft.is_testable = np.ones(draft.matrix.values.T.shape, bool)
    for number, part in enumerate(draft.arrangement.parts):
        draft.is_testable[part.samples] = [gene not in lacking.get(number, ()) for gene in draft.matrix.genes]
    _list_by_level(draft.is_testable, "constant in a group", draft, notices)


def _list_by_level(is_testable: np.ndarray, reason: str, draft: Draft, notices: Notices) -> None:
    comparison = draft.arrangement.comparisons[0]
    counts = []
    for contrast in comparison.contrasts:
        if contrast.kind != "level":
            continue
        in_level = is_testable[comparison.samples_of(contrast)[0]]
        unseen = [draft.matrix.genes[gene] for gene in np.flatnonzero(~in_level)]
        notices.drop("gene", unseen, f"{reason} in {contrast.name}")
        if unseen:
            counts.append(f"{counted(len(unseen), 'gene')} in {contrast.name!r}")
    if counts:
        notices.note(f"{reason.capitalize()} in some levels, and used only in the others: {', '.join(counts)}.")
