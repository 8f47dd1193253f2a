"""Makes a module of each set, and decides which can be tested."""

import re

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft, Members
from sled_cli.study.study import Module

# WGCNA's names for the genes that are in no module.
UNASSIGNED = {"grey", "gray", "0"}
# These count only in a table that gives each gene its cluster. In a collection of sets, M0 is a kind of macrophage.
UNASSIGNED_CLUSTER = re.compile(
    r"(ME|module|M|cluster)?[ _.]?(0+|gr[ae]y|-1)|not[ _.]?(correlated|assigned|clustered)"
    r"|un(assigned|clustered|classified)|no[ _.]?(module|cluster)|noise|outliers?",
    re.IGNORECASE,
)


def make_modules_of_sets(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Raises DataError if none can be tested."""
    column_of = {gene: column for column, gene in enumerate(draft.matrix.genes)}
    draft.modules = []
    for name, members in draft.members.items():
        columns = sorted(column_of[gene] for gene in members.ids if gene in column_of)
        reason = _why_skipped(name, members, _n_usable(draft, columns), settings)
        if reason:
            notices.drop("module", [name], reason)
        shares = [draft.variance_removed[draft.matrix.genes[column]] for column in columns if draft.variance_removed]
        removed = float(np.mean(shares)) if shares else None
        module = Module(name, np.array(columns, int), members.n_listed, reason, members.description, removed)
        draft.modules.append(module)
    _report_skipped(draft.modules, notices)


def _n_usable(draft: Draft, columns: list[int]) -> int:
    """In the level that can test most of them. Only cells' levels differ in that."""
    if draft.is_testable is None:
        return len(columns)
    return int(draft.is_testable[:, columns].sum(axis=1).max())


def _why_skipped(name: str, members: Members, n_usable: int, settings: StudySettings) -> str | None:
    tests_every_set = settings.modules and not settings.select
    if tests_every_set and names_unassigned_genes(name, members.is_cluster):
        return "unassigned genes"
    if n_usable < settings.min_genes:
        return f"too few genes ({n_usable} usable, --min-genes is {settings.min_genes})"
    if n_usable > settings.max_genes:
        return f"too many genes ({n_usable} usable, --max-genes is {settings.max_genes})"
    return None


def names_unassigned_genes(name: str, is_cluster: bool = False) -> bool:
    if name.lower() in UNASSIGNED:
        return True
    return is_cluster and bool(UNASSIGNED_CLUSTER.fullmatch(name))


def _report_skipped(modules: list[Module], notices: Notices) -> None:
    skipped = [module for module in modules if module.skipped]
    if len(skipped) == len(modules):
        raise DataError(
            f"No module can be tested. {skipped[0].name!r}: {skipped[0].skipped}. Check the sets and the size limits."
        )
    if skipped:
        names = [module.name for module in skipped]
        notices.note(f"Skipped {counted(len(names), 'module')} as unassigned or for size: {listing(names)}.")
