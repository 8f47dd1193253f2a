"""Which view leads an adaptive finding, and so gives it its loading."""

import numpy as np
from scipy.special import ndtri

from sled_cli.stats.methods.adaptive import views
from sled_cli.stats.methods.adaptive.features import scans_pairs
from sled_cli.stats.methods.adaptive.genes import CLEAR_GENE

# `genes` leads from this z-score, unless `whole` is ahead of it by more than this.
# They choose only a finding's loading, and change no p-value of this study.
CLEAR_VIEW = 2.5
LEAD_OF_WHOLE = 1
# The genes that stand out are "a few" if they are one, or at most one in so many.
GENES_PER_CLEAR_GENE = 4


def view_and_genes(view_z: np.ndarray, gene_z: np.ndarray, reversal_p_values: np.ndarray) -> tuple[str, np.ndarray]:
    """The view that gives the loading, and how far each gene stands out.

    A gene that reversed shows most in the view `pair`, which would point to only one of its partners.
    """
    reversal_z = np.maximum(-ndtri(reversal_p_values), 0)
    if _a_few_stand_out(reversal_z):
        return "genes", np.maximum(np.abs(gene_z), reversal_z)
    return leading_view(view_z, gene_z), gene_z


def leading_view(view_z: np.ndarray, gene_z: np.ndarray) -> str:
    """The name of the strongest view, from the true labels' z-scores for the views and for the genes."""
    strengths = dict(zip(views.VIEWS, views.one_sided(view_z)))
    # A gene that leaves shows in the broader views too, so the view that points to it goes first.
    if strengths["genes"] >= max(CLEAR_VIEW, strengths["whole"] - LEAD_OF_WHOLE) and _a_few_stand_out(gene_z):
        return "genes"
    if not scans_pairs(len(gene_z)):  # Not looked at, so its z of 0 must not win among weak views.
        del strengths["pair"]
    return max(strengths, key=lambda name: strengths[name])


def _a_few_stand_out(gene_z: np.ndarray) -> bool:
    n_clear = int(np.sum(np.abs(gene_z) >= CLEAR_GENE))
    return 1 <= n_clear <= max(1, len(gene_z) // GENES_PER_CLEAR_GENE)
