"""Ranks genes by leverage, the square of their loading."""

import numpy as np

PRIMARY_LEVERAGE = 0.999
SUMMARY_PERCENTS = (50, 80, 90, 95, 99, 99.9, 100)


class Ranking:
    def __init__(self, loading: np.ndarray) -> None:
        # Rounded for the sort alone, so that the last bits cannot reorder genes of equal leverage.
        self.order = np.argsort(-np.abs(loading).astype(np.float32), kind="stable")
        self.loading = loading[self.order]
        self.leverage = self.loading**2
        self.cumulative = np.minimum(self.leverage.cumsum(), 1)
        self.n_selected = int(np.count_nonzero(loading))
        self.n_primary = self.genes_to_reach(PRIMARY_LEVERAGE)

    def genes_to_reach(self, share: float) -> int:
        if share >= 1:
            return self.n_selected
        return min(int(np.searchsorted(self.cumulative, share - 1e-12)) + 1, self.n_selected)

    @property
    def ranks(self) -> np.ndarray:
        """Of the genes in `order`. Those with zero leverage tie, and share their mean rank."""
        ranks = np.arange(1.0, len(self.order) + 1)
        ranks[self.n_selected :] = (self.n_selected + 1 + len(ranks)) / 2
        return ranks

    @property
    def tiers(self) -> list[str]:
        counts = (self.n_primary, self.n_selected - self.n_primary, len(self.order) - self.n_selected)
        return [tier for tier, count in zip(("primary", "secondary", "none"), counts) for _ in range(count)]
