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
from sled_cli.study.study import GENES_PER_MEMBER, Decoys


def add_decoys(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.decoys`, unless the matrix can hold none. All modules share them, each with some module's size."""
    count = settings.n_decoys
    if not count:
        return
    n_genes = len(draft.all_genes.genes) if draft.all_genes else 0
    most_genes = n_genes // GENES_PER_MEMBER
    tested = [module for module in draft.modules if not module.skipped]
    sizes = [len(module.genes) for module in tested if len(module.genes) <= most_genes]
    _warn_if_too_large([module.name for module in tested if len(module.genes) > most_genes], n_genes, draft, notices)
    if draft.all_genes is None or not sizes:
        return
    _warn_if_too_few(count, len(sizes), notices)

    rng = generator(seed_of(settings), Stream.DECOYS)
    scores = standardised_within(draft.all_genes.values, draft.arrangement.group_masks())
    sets = draw_decoys(scores, rng.choice(sizes, count), rng)
    used, members = np.unique(np.concatenate(sets), return_inverse=True)
    column_of = {gene: column for column, gene in enumerate(draft.matrix.genes)}
    draft.decoys = Decoys(
        values=draft.all_genes.values[:, used],
        members=members,
        sizes=np.array([len(genes) for genes in sets]),
        in_study=np.array([column_of.get(draft.all_genes.genes[gene], -1) for gene in used]),
        n_in_matrix=n_genes,
    )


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


def _warn_if_too_few(count: int, n_modules: int, notices: Notices) -> None:
    needed = math.ceil(round(n_modules / SIGNIFICANCE, 6)) - 1
    if count >= needed:
        return
    goal = f"a lone module among {n_modules:,} to reach a q_specific" if n_modules > 1 else "it to reach a q_specific"
    notices.warn(
        f"With {counted(count, 'decoy')} the smallest p_specific is {1 / (count + 1):.2g}, too large for {goal} of "
        f"{SIGNIFICANCE}. Use at least --background {needed}."
    )
