"""What is kept of the cells: each donor's correlation for every pair of genes that share a set."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sled_cli.stats.cells.reduction import DonorCells

# Its rounding is far below the sampling error of any donor's correlations.
STORED = np.dtype(np.float32)
# Picking a set's genes out of a donor's cells costs about as much as multiplying so many more genes would.
OVERHEAD_GENES = 50


@dataclass(frozen=True)
class DonorTable:
    """Donors are the study's samples, and genes its columns and then any decoys'. Shards store each field by name."""

    pairs: np.ndarray  # their codes, in rising order
    correlations: np.ndarray  # donors by pairs
    freedom: np.ndarray  # by donor: one over the sampling variance of a correlation
    source: np.ndarray  # for each gene, the number that the codes know it by; a decoy may repeat a study's gene

    def matrices(self, donors: np.ndarray, genes: np.ndarray) -> np.ndarray:
        """By donor, gene and gene. The genes must all be in one of the sets that the table was made for."""
        firsts, seconds = np.triu_indices(len(genes), 1)
        places = np.searchsorted(self.pairs, _pair_codes(self.source[genes]))
        of_pairs = self.correlations[np.ix_(donors, places)]
        matrices = np.ones((len(donors), len(genes), len(genes)))
        matrices[:, firsts, seconds] = of_pairs
        matrices[:, seconds, firsts] = of_pairs
        return matrices

    def pooled(self, donors: np.ndarray, genes: np.ndarray) -> np.ndarray:
        """The mean of their matrices."""
        return np.average(self.matrices(donors, genes), axis=0, weights=pooling_weights(self.freedom[donors]))


def pooling_weights(freedom: np.ndarray) -> np.ndarray:
    """Donors with few cells count for less, but none can outweigh the rest."""
    return np.minimum(freedom, np.median(freedom))


def _pair_codes(genes: np.ndarray) -> np.ndarray:
    """One number for each pair, whichever gene comes first, in the order of `np.triu_indices`."""
    firsts, seconds = np.triu_indices(len(genes), 1)
    lower = np.minimum(genes[firsts], genes[seconds]).astype(np.int64)
    higher = np.maximum(genes[firsts], genes[seconds]).astype(np.int64)
    return higher * (higher - 1) // 2 + lower


def pairs_within(sets: Sequence[np.ndarray]) -> np.ndarray:
    """The codes of the pairs that share a set, each once."""
    n_genes = 1 + max(int(genes.max()) for genes in sets)
    is_wanted = np.zeros(n_genes * (n_genes - 1) // 2, bool)
    for genes in sets:
        is_wanted[_pair_codes(genes)] = True
    return np.flatnonzero(is_wanted)


def reduced(
    donors: Iterable[DonorCells], n_donors: int, sets: Sequence[np.ndarray], pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The correlations, by donor and by the `pairs` within the `sets`; and each donor's freedom."""
    blocks = [_Block(genes, pairs) for genes in _cheapest_blocks(sets)]
    correlations = np.empty((n_donors, len(pairs)), STORED)
    freedom = np.empty(n_donors)
    for donor, cells in enumerate(donors):
        freedom[donor] = cells.freedom
        for block in blocks:
            correlations[donor, block.in_table] = cells.correlations(block.genes).ravel()[block.in_matrix]
    return correlations, freedom


def _cheapest_blocks(sets: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
    """Sets that overlap much, as pathways do, are quicker as one matrix of all their genes."""
    all_genes = np.unique(np.concatenate(sets))
    cost_of_sets = sum((len(genes) + OVERHEAD_GENES) ** 2 for genes in sets)
    return [all_genes] if len(all_genes) ** 2 < cost_of_sets else sets


class _Block:
    """Genes whose matrix is made at once, and where its entries go."""

    def __init__(self, genes: np.ndarray, pairs: np.ndarray) -> None:
        self.genes = genes
        codes = _pair_codes(genes)
        places = np.searchsorted(pairs, codes).clip(max=len(pairs) - 1)
        is_wanted = pairs[places] == codes
        firsts, seconds = np.triu_indices(len(genes), 1)
        self.in_table = places[is_wanted]
        self.in_matrix = (firsts * len(genes) + seconds)[is_wanted]
