"""`--background`: draws the decoy sets that the modules are compared with."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.study import StudySettings
from sled_cli.errors import counted, listing
from sled_cli.notices import Notices
from sled_cli.stats.inference.decoys import draw_decoys
from sled_cli.stats.preparation.factors import standardised_within
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.draft import Draft
from sled_cli.study.run_options import seed_of
from sled_cli.study.stages.spread_trend import levelled_along_trait
from sled_cli.study.study import GENES_PER_MEMBER, Decoys, Module

MODULES_TO_INSPECT = 50
# The advice is this much more than seems enough, since other decoys will overlap otherwise.
SPARE = 1.25


class DecoyPool(NamedTuple):
    """The genes that decoys are drawn from."""

    genes: list[str]
    values: np.ndarray  # samples by genes
    scores: np.ndarray  # columns of variance 1, with the genes' correlations within the groups
    can_test: Callable[[np.ndarray], bool] = lambda members: True


def add_decoys(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.decoys`, unless the matrix can hold none. All modules share them, each with some module's size."""
    if not settings.n_decoys:
        return
    if draft.all_genes is None:
        pool = DecoyPool([], np.empty(0), np.empty(0))
    else:
        values = levelled_along_trait(draft.all_genes.values, draft, settings)
        pool = DecoyPool(draft.all_genes.genes, values, standardised_within(values, draft.arrangement.group_masks()))
    add_decoys_from(pool, draft, settings, notices)


def add_decoys_from(pool: DecoyPool, draft: Draft, settings: StudySettings, notices: Notices) -> None:
    n_genes = len(pool.genes)
    most_genes = n_genes // GENES_PER_MEMBER
    tested = [module for module in draft.modules if not module.skipped]
    matched = [module for module in tested if len(module.genes) <= most_genes]
    _warn_if_too_large([module.name for module in tested if len(module.genes) > most_genes], n_genes, draft, notices)
    if not matched:
        return

    rng = generator(seed_of(settings), Stream.DECOYS)
    sizes = rng.choice([len(module.genes) for module in matched], settings.n_decoys)
    sets = list(filter(pool.can_test, draw_decoys(pool.scores, sizes, rng)))
    if not sets:
        return
    used, members = np.unique(np.concatenate(sets), return_inverse=True)
    draft.decoy_genes = [pool.genes[gene] for gene in used]
    column_of = {gene: column for column, gene in enumerate(draft.matrix.genes)}
    draft.decoys = Decoys(
        values=pool.values[:, used],
        members=members,
        sizes=np.array([len(decoy) for decoy in sets]),
        in_study=np.array([column_of.get(gene, -1) for gene in draft.decoy_genes]),
        n_in_matrix=n_genes,
    )
    _warn_if_too_few(draft.decoys, matched, notices)


def _warn_if_too_large(modules: list[str], n_genes: int, draft: Draft, notices: Notices) -> None:
    if not modules:
        return
    if all(len(module.genes) >= n_genes for module in draft.modules if not module.skipped):
        notices.warn(
            "--background has no genes beyond the module to draw decoys from, so there is no p_specific. Give all the "
            "genes, and choose among them with --module."
        )
        return
    notices.warn(
        f"Too large for decoys, and so without p_specific: {listing(modules)}. The {n_genes:,} usable genes can hold "
        f"decoys of up to {n_genes // GENES_PER_MEMBER:,}. Give a matrix with more genes."
    )


def _warn_if_too_few(decoys: Decoys, modules: list[Module], notices: Notices) -> None:
    """A module is not compared with the decoys that overlap it, and a large one has most of those."""
    largest = sorted(modules, key=lambda module: -len(module.genes))[:MODULES_TO_INSPECT]
    n_usable = min(int(decoys.are_apart_from(module.genes).sum()) for module in largest)
    smallest_p_value = 1 / (n_usable + 1)
    if smallest_p_value * len(modules) <= SIGNIFICANCE:
        return
    count = len(decoys.sizes)
    needed = SPARE * len(modules) / SIGNIFICANCE * (count + 1) / (n_usable + 1)
    whom = f"a lone module among {len(modules):,}" if len(modules) > 1 else "the module"
    notices.warn(
        f"With {counted(count, 'decoy')}, less any that overlap a module, the smallest p_specific may be "
        f"{smallest_p_value:.2g}: too large for {whom} to reach a q_specific of {SIGNIFICANCE}. Use at least "
        f"--background {10 * math.ceil(needed / 10)}."
    )
