"""Which view an adaptive finding is named after, and how it is put in words."""

import numpy as np

from sled_cli.stats.methods.adaptive import views
from sled_cli.stats.methods.adaptive.features import scans_pairs
from sled_cli.stats.methods.adaptive.genes import CLEAR_GENE

# `genes` names a finding from this z-score, unless `whole` leads it by more than this.
# They choose only a finding's name and loading, and change no p-value of this study.
CLEAR_VIEW = 2.5
LEAD_OF_WHOLE = 1
# The genes that stand out are "a few" if they are one, or at most one in so many.
GENES_PER_CLEAR_GENE = 4
NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def leading_view(view_z: np.ndarray, gene_z: np.ndarray) -> str:
    """The name of the strongest view, from the true labels' z-scores for the views and for the genes."""
    strengths = dict(zip(views.VIEWS, views.one_sided(view_z)))
    # A gene that leaves shows in the broader views too, so the view that names it goes first.
    if strengths["genes"] >= max(CLEAR_VIEW, strengths["whole"] - LEAD_OF_WHOLE) and _a_few_stand_out(gene_z):
        return "genes"
    if not scans_pairs(len(gene_z)):  # Not looked at, so its z of 0 must not win among weak views.
        del strengths["pair"]
    return max(strengths, key=lambda name: strengths[name])


def _a_few_stand_out(gene_z: np.ndarray) -> bool:
    n_clear = int(np.sum(np.abs(gene_z) >= CLEAR_GENE))
    return 1 <= n_clear <= max(1, len(gene_z) // GENES_PER_CLEAR_GENE)


def in_words(view: str, effects: np.ndarray, called: np.ndarray) -> str:
    """About the cases. A gene's effect is above 0 if the module explains it less well there. `called` marks the genes
    that passed their own tests."""
    if view == "whole":
        return "the whole module weakened" if effects.mean() > 0 else "the whole module tightened"
    if view == "genes" and called.any():
        return f"{_so_many_genes(int(called.sum()))} {_what_they_did(effects[called])} the module"
    return views.VIEWS[view].words


def _so_many_genes(count: int) -> str:
    if count == 1:
        return "one gene"
    if count <= len(NUMBERS):
        return f"{NUMBERS[count - 1]} genes"
    return f"{count} genes"


def _what_they_did(effects: np.ndarray) -> str:
    signs = set(np.sign(effects))
    if len(signs) > 1:
        return "changed their ties to"
    return "left" if 1 in signs else "joined"
