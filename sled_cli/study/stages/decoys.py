"""`--background`: draws the decoy sets that the modules are compared with."""

import math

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


def add_decoys(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.decoys`, unless the matrix can hold none. All modules share them, each with some module's size."""
    count = settings.n_decoys
    if not count:
        return
    n_genes = len(draft.all_genes.genes) if draft.all_genes else 0
    most_genes = n_genes // GENES_PER_MEMBER
    tested = [module for module in draft.modules if not module.skipped]
    matched = [module for module in tested if len(module.genes) <= most_genes]
    _warn_if_too_large([module.name for module in tested if len(module.genes) > most_genes], n_genes, draft, notices)
    if draft.all_genes is None or not matched:
        return

    rng = generator(seed_of(settings), Stream.DECOYS)
    values = levelled_along_trait(draft.all_genes.values, draft, settings)
    scores = standardised_within(values, draft.arrangement.group_masks())
    sizes = rng.choice([len(module.genes) for module in matched], count)
    sets = draw_decoys(scores, sizes, rng)
    used, members = np.unique(np.concatenate(sets), return_inverse=True)
    column_of = {gene: column for column, gene in enumerate(draft.matrix.genes)}
    draft.decoys = Decoys(
        values=values[:, used],
        members=members,
        sizes=sizes,
        in_study=np.array([column_of.get(draft.all_genes.genes[gene], -1) for gene in used]),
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
