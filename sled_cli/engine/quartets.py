"""Products with the Ds of four labellings at once, in float32, with each sample counted in its own group alone.

BLAS has to multiply every sample for both groups, and then masks half of its work away. Here the samples are sorted by
their groups under the four labellings. Within each of the 16 patterns, all samples need the same four vectors, so the
loops keep their sums in registers and waste nothing. Genes go in tiles that fit the cache, however many there are.

quartet_products.py has the two products, and says what each array holds.
"""

import math

import numpy as np
from llvmlite import binding

from sled_cli.engine import quartet_products, quartet_products_narrow
from sled_cli.engine.compiled import kernel
from sled_cli.engine.factors import Factors
from sled_cli.engine.layout import CONTROLS, aligned
from sled_cli.engine.quartet_products import BLOCK_GENES, PATTERNS, score_sparsely

# A vector with less than this share of its genes in use is scored from those genes alone.
SPARSE_SHARE = 0.2
# Every quartet passes over a tile in turn, so it should stay in the cache.
TILE_BYTES = 450_000
# With fewer samples a pattern's run is too short, and with more even the narrowest tile takes most of TILE_BYTES.
FEWEST_SAMPLES = 200
MOST_SAMPLES = 1400
_CPU_FEATURES = binding.get_host_cpu_features()
# On other processors, quartets are not known to beat BLAS.
HAS_AVX2 = bool(_CPU_FEATURES.get("avx2"))
# Sixteen sums need the registers of AVX-512.
KERNELS = quartet_products if _CPU_FEATURES.get("avx512f") else quartet_products_narrow
# `score_samples` stores four places at once, and so up to three beyond the last.
SPARE_PLACES = 3


def suits(n_samples: int) -> bool:
    """Whether to use quartets for this many samples, in both groups together, on this processor."""
    return HAS_AVX2 and FEWEST_SAMPLES <= n_samples <= MOST_SAMPLES


def tiled(values: np.ndarray) -> np.ndarray:
    """Samples by genes, as tiles by samples by genes. Tiles are equally wide, and zeros fill the last."""
    n_samples, n_genes = values.shape
    n_blocks = math.ceil(n_genes / BLOCK_GENES)
    block_bytes = BLOCK_GENES * n_samples * np.dtype(np.float32).itemsize
    most_blocks_in_tile = max(1, TILE_BYTES // block_bytes)
    n_tiles = math.ceil(n_blocks / most_blocks_in_tile)
    width = math.ceil(n_blocks / n_tiles) * BLOCK_GENES
    tiles = aligned((n_tiles, n_samples, width), np.float32)
    tiles[-1] = 0
    for tile, first in zip(tiles, range(0, n_genes, width)):
        tile[:, : n_genes - first] = values[:, first : first + width]
    return tiles


class Quartets:
    """`tiles` holds the same samples as `factors`, as `tiled` gives them."""

    def __init__(self, tiles: np.ndarray, factors: Factors) -> None:
        self._tiles = tiles
        self._by_gene = factors.by_gene[0]
        self._masks = factors.masks
        self._scales = factors.scales
        self._work = aligned((8, tiles.shape[2]), np.float32)
        self._work[:] = 0

    def products(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Row i of the result is the D of members[i] times vectors[i]."""
        n_samples = self._tiles.shape[1]
        n_genes = vectors.shape[1]
        seated, order, starts = _sort_samples(self._masks, members, n_samples)
        scores = np.zeros((len(order), n_samples + SPARE_PLACES, 4), np.float32)
        if np.count_nonzero(vectors[0]) < SPARSE_SHARE * n_genes:
            score_sparsely(self._by_gene, order, self._scales, seated, vectors, self._masks, scores)
        else:
            KERNELS.score_samples(self._tiles, order, starts, self._scales, seated, vectors, self._work, scores)
        _centre(starts, scores)
        products = np.empty((len(seated), n_genes), np.float32)
        KERNELS.multiply_genes(self._tiles, order, starts, self._scales, seated, scores, self._work, products)
        return products[: len(vectors)]


@kernel
def _sort_samples(masks: np.ndarray, members: np.ndarray, n_samples: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Seat the members in fours, and sort each quartet's samples by counting. Returns seated, order and starts."""
    n_quartets = (len(members) + 3) // 4
    seated = np.empty(4 * n_quartets, np.int64)
    patterns = np.empty(n_samples, np.uint8)
    order = np.empty((n_quartets, n_samples), np.uint32)
    starts = np.zeros((n_quartets, PATTERNS + 1), np.int64)
    next_places = np.empty(PATTERNS, np.int64)
    for row in range(4 * n_quartets):
        seated[row] = members[min(row, len(members) - 1)]
    for quartet in range(n_quartets):
        member_0 = seated[4 * quartet]
        member_1 = seated[4 * quartet + 1]
        member_2 = seated[4 * quartet + 2]
        member_3 = seated[4 * quartet + 3]
        for sample in range(n_samples):
            patterns[sample] = (
                masks[member_0, CONTROLS, sample]
                + 2 * masks[member_1, CONTROLS, sample]
                + 4 * masks[member_2, CONTROLS, sample]
                + 8 * masks[member_3, CONTROLS, sample]
            )
        for sample in range(n_samples):
            starts[quartet, patterns[sample] + 1] += 1
        for pattern in range(PATTERNS):
            next_places[pattern] = starts[quartet, pattern]
            starts[quartet, pattern + 1] += starts[quartet, pattern]
        for sample in range(n_samples):
            order[quartet, next_places[patterns[sample]]] = sample
            next_places[patterns[sample]] += 1
    return seated, order, starts


@kernel
def _centre(starts: np.ndarray, scores: np.ndarray) -> None:
    """Centre each member's scores within its two groups."""
    sums = np.empty((4, 2), np.float32)  # by seat and group
    sizes = np.empty((4, 2), np.float32)
    for quartet in range(len(starts)):
        sums[:] = 0
        sizes[:] = 0
        for pattern in range(PATTERNS):
            first = starts[quartet, pattern]
            stop = starts[quartet, pattern + 1]
            for seat in range(4):
                group = (pattern >> seat) & 1
                pattern_sum = np.float32(0)
                for place in range(first, stop):
                    pattern_sum += scores[quartet, place, seat]
                sums[seat, group] += pattern_sum
                sizes[seat, group] += stop - first
        for pattern in range(PATTERNS):
            for seat in range(4):
                group = (pattern >> seat) & 1
                mean = sums[seat, group] / sizes[seat, group]
                for place in range(starts[quartet, pattern], starts[quartet, pattern + 1]):
                    scores[quartet, place, seat] -= mean
