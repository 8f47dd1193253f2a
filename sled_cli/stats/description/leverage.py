"""Ranks genes by leverage, the square of their loading."""

import numpy as np

# As in Zhu et al. (2017), the genes that make up this much of the leverage are primary, and the others secondary.
PRIMARY_LEVERAGE = 0.999
# The columns of leverage_summary.tsv.
SUMMARY_PERCENTS = (50, 80, 90, 95, 99, 99.9, 100)
# A sum of leverages that falls short of a share by no more than this has reached it, but for rounding.
ROUNDING = 1e-12


class Ranking:
    """Of a loading of length 1. `order` has the genes by falling leverage, and the other arrays are in that order."""

    def __init__(self, loading: np.ndarray) -> None:
        # Rounded for the sort alone, so that the last bits cannot reorder genes of equal leverage.
        self.order = np.argsort(-np.abs(loading).astype(np.float32), kind="stable")
        self.loading = loading[self.order]
        self.leverage = self.loading**2
        self.cumulative = np.minimum(self.leverage.cumsum(), 1)
        self.n_selected = int(np.count_nonzero(loading))
        self.n_primary = self.genes_to_reach(PRIMARY_LEVERAGE)

    def genes_to_reach(self, share: float) -> int:
        """How many of the top genes make up this share of the leverage."""
        if share >= 1:
            return self.n_selected
        n_short = int(np.searchsorted(self.cumulative, share - ROUNDING))
        return min(n_short + 1, self.n_selected)

    @property
    def ranks(self) -> np.ndarray:
        """From 1. The genes with zero leverage tie, and share their mean rank."""
        ranks = np.arange(1.0, len(self.order) + 1)
        ranks[self.n_selected :] = (self.n_selected + 1 + len(ranks)) / 2
        return ranks

    @property
    def tiers(self) -> list[str]:
        n_secondary = self.n_selected - self.n_primary
        n_unselected = len(self.order) - self.n_selected
        return ["primary"] * self.n_primary + ["secondary"] * n_secondary + ["none"] * n_unselected
