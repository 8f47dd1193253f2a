"""Products with the Ds of four labellings at once, in float32, with each sample counted in its own group alone.

BLAS has to multiply every sample for both groups, and then masks half of its work away. Here the samples are sorted by
their groups under the four labellings. Within each of the 16 patterns, all samples need the same four vectors, so the
loops keep 16 sums in registers and waste nothing. Genes go in tiles that fit the cache, however many there are.
"""

from typing import Any

import numpy as np
from llvmlite import binding

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import WIDTH, add_product, counting, is_below, load_whole, spread, store, totals
from sled_cli.engine.scores import aligned
from sled_cli.engine.sparse_products import sample_scores

STEP = 4 * WIDTH
SPARSE_SHARE = 0.2
TILE_BYTES = 450_000
# With fewer samples a pattern's run is too short, and with more a tile is too narrow.
FEWEST_SAMPLES, MOST_SAMPLES = 200, 1400
# Sixteen sums need the registers of AVX-512.
HAS_REGISTERS = bool(binding.get_host_cpu_features().get("avx512f"))


def suits(n_samples: int) -> bool:
    return HAS_REGISTERS and FEWEST_SAMPLES <= n_samples <= MOST_SAMPLES


def tiled(values: np.ndarray) -> np.ndarray:
    """Samples by genes, as tiles by samples by genes."""
    steps = -(-values.shape[1] // STEP)
    n_tiles = -(-steps // max(1, TILE_BYTES // (4 * STEP * len(values))))
    width = -(-steps // n_tiles) * STEP
    tiles = aligned((n_tiles, len(values), width), np.float32)
    tiles[-1] = 0
    for tile, first in zip(tiles, range(0, values.shape[1], width)):
        tile[:, : values.shape[1] - first] = values[:, first : first + width]
    return tiles


class Quartets:
    def __init__(self, tiles: np.ndarray, by_gene: np.ndarray, masks: np.ndarray, scales: np.ndarray) -> None:
        self._tiles, self._by_gene, self._masks, self._scales = tiles, by_gene, masks, scales
        self._work = aligned((8, tiles.shape[2]), np.float32)
        self._work[:] = 0

    def products(self, vectors: np.ndarray, members: np.ndarray) -> np.ndarray:
        members, order, starts = _sort_samples(self._masks, members, self._tiles.shape[1])
        scores = np.zeros((len(order), order.shape[1] + 3, 4), np.float32)
        if np.count_nonzero(vectors[0]) < SPARSE_SHARE * vectors.shape[1]:
            _score_sparsely(self._by_gene, order, self._scales, members, vectors, self._masks, scores)
        else:
            _score_samples(self._tiles, order, starts, self._scales, members, vectors, self._work, scores)
        _centre(starts, scores)
        products = np.empty((len(members), vectors.shape[1]), np.float32)
        _multiply_genes(self._tiles, order, starts, self._scales, members, scores, self._work, products)
        return products[: len(vectors)]


@kernel
def _sort_samples(masks: np.ndarray, wanted: np.ndarray, n_samples: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The members, with the last repeated to fill its quartet; each quartet's samples by pattern; and where each
    pattern starts. Bit k of a pattern is the sample's group under the quartet's member k."""
    count = (len(wanted) + 3) // 4
    members, patterns = np.empty(4 * count, np.int64), np.empty(n_samples, np.uint8)
    order, starts, places = (
        np.empty((count, n_samples), np.uint32),
        np.zeros((count, 17), np.int64),
        np.empty(16, np.int64),
    )
    for row in range(4 * count):
        members[row] = wanted[min(row, len(wanted) - 1)]
    for quartet in range(count):
        a, b, c, d = members[4 * quartet], members[4 * quartet + 1], members[4 * quartet + 2], members[4 * quartet + 3]
        for sample in range(n_samples):
            patterns[sample] = (
                masks[a, 1, sample] + 2 * masks[b, 1, sample] + 4 * masks[c, 1, sample] + 8 * masks[d, 1, sample]
            )
        for sample in range(n_samples):
            starts[quartet, patterns[sample] + 1] += 1
        for pattern in range(16):
            places[pattern] = starts[quartet, pattern]
            starts[quartet, pattern + 1] += starts[quartet, pattern]
        for sample in range(n_samples):
            order[quartet, places[patterns[sample]]] = sample
            places[patterns[sample]] += 1
    return members, order, starts


@kernel
def _score_samples(
    tiles: np.ndarray, order: np.ndarray, starts: np.ndarray, scales: np.ndarray, members: np.ndarray,
    vectors: np.ndarray, scaled: np.ndarray, scores: np.ndarray,
) -> None:  # fmt: skip
    zero = spread(np.float32(0))
    for tile in range(len(tiles)):
        first = tile * tiles.shape[2]
        size = min(tiles.shape[2], vectors.shape[1] - first)
        for quartet in range(len(order)):
            for row in range(8):
                member = 4 * quartet + row // 2
                vector, scale = vectors[min(member, len(vectors) - 1), first:], scales[members[member], row % 2, first:]
                for gene in range(size):
                    scaled[row, gene] = vector[gene] * scale[gene]
            for pattern in range(16):
                w, x, y, z = pattern & 1, 2 + (pattern >> 1 & 1), 4 + (pattern >> 2 & 1), 6 + (pattern >> 3)
                last = starts[quartet, pattern + 1] - 1
                for place in range(starts[quartet, pattern], last + 1, 4):
                    a, b = order[quartet, place], order[quartet, min(place + 1, last)]
                    c, d = order[quartet, min(place + 2, last)], order[quartet, min(place + 3, last)]
                    aw = ax = ay = az = bw = bx = by = bz = cw = cx = cy = cz = dw = dx = dy = dz = zero
                    for gene in range(0, size, WIDTH):
                        vw, vx = load_whole(scaled, (w, gene)), load_whole(scaled, (x, gene))
                        vy, vz = load_whole(scaled, (y, gene)), load_whole(scaled, (z, gene))
                        v = load_whole(tiles, (tile, a, gene))
                        aw, ax = add_product(aw, v, vw), add_product(ax, v, vx)
                        ay, az = add_product(ay, v, vy), add_product(az, v, vz)
                        v = load_whole(tiles, (tile, b, gene))
                        bw, bx = add_product(bw, v, vw), add_product(bx, v, vx)
                        by, bz = add_product(by, v, vy), add_product(bz, v, vz)
                        v = load_whole(tiles, (tile, c, gene))
                        cw, cx = add_product(cw, v, vw), add_product(cx, v, vx)
                        cy, cz = add_product(cy, v, vy), add_product(cz, v, vz)
                        v = load_whole(tiles, (tile, d, gene))
                        dw, dx = add_product(dw, v, vw), add_product(dx, v, vx)
                        dy, dz = add_product(dy, v, vy), add_product(dz, v, vz)
                    sums = totals((aw, ax, ay, az, bw, bx, by, bz, cw, cx, cy, cz, dw, dx, dy, dz))
                    sums = sums * is_below(counting(zero), spread(np.float32(4 * (last + 1 - place))))
                    store(scores, (quartet, place, 0), load_whole(scores, (quartet, place, 0)) + sums)


@kernel
def _score_sparsely(
    by_gene: np.ndarray, order: np.ndarray, scales: np.ndarray, members: np.ndarray, vectors: np.ndarray,
    masks: np.ndarray, scores: np.ndarray,
) -> None:  # fmt: skip
    vector, support = np.empty(vectors.shape[1]), np.empty(vectors.shape[1] + 1, np.int64)
    both = np.empty((2, by_gene.shape[1]), np.float32)
    for row in range(len(vectors)):
        size: Any = np.int64(0)
        for gene in range(len(vector)):
            vector[gene], support[size] = vectors[row, gene], gene
            size += vectors[row, gene] != 0
        sample_scores(by_gene, scales[members[row]], vector, support, size, both)
        for place in range(order.shape[1]):
            sample = order[row // 4, place]
            scores[row // 4, place, row % 4] = both[np.uint64(masks[members[row], 1, sample]), sample]


@kernel
def _centre(starts: np.ndarray, scores: np.ndarray) -> None:
    sums, sizes = np.empty((4, 2), np.float32), np.empty((4, 2), np.float32)
    for quartet in range(len(starts)):
        sums[:], sizes[:] = 0, 0
        for pattern in range(16):
            for member in range(4):
                part = np.float32(0)
                for place in range(starts[quartet, pattern], starts[quartet, pattern + 1]):
                    part += scores[quartet, place, member]
                sums[member, pattern >> member & 1] += part
                sizes[member, pattern >> member & 1] += starts[quartet, pattern + 1] - starts[quartet, pattern]
        for pattern in range(16):
            for member in range(4):
                mean = sums[member, pattern >> member & 1] / sizes[member, pattern >> member & 1]
                for place in range(starts[quartet, pattern], starts[quartet, pattern + 1]):
                    scores[quartet, place, member] -= mean


@kernel
def _multiply_genes(
    tiles: np.ndarray, order: np.ndarray, starts: np.ndarray, scales: np.ndarray, members: np.ndarray,
    scores: np.ndarray, sums: np.ndarray, products: np.ndarray,
) -> None:  # fmt: skip
    for tile in range(len(tiles)):
        first = tile * tiles.shape[2]
        size = min(tiles.shape[2], products.shape[1] - first)
        for quartet in range(len(order)):
            sums[:] = 0
            for pattern in range(16):
                w, x, y, z = pattern & 1, 2 + (pattern >> 1 & 1), 4 + (pattern >> 2 & 1), 6 + (pattern >> 3)
                for a in range(0, size, STEP):
                    b, c, d = a + WIDTH, a + 2 * WIDTH, a + 3 * WIDTH
                    aw, ax = load_whole(sums, (w, a)), load_whole(sums, (x, a))
                    ay, az = load_whole(sums, (y, a)), load_whole(sums, (z, a))
                    bw, bx = load_whole(sums, (w, b)), load_whole(sums, (x, b))
                    by, bz = load_whole(sums, (y, b)), load_whole(sums, (z, b))
                    cw, cx = load_whole(sums, (w, c)), load_whole(sums, (x, c))
                    cy, cz = load_whole(sums, (y, c)), load_whole(sums, (z, c))
                    dw, dx = load_whole(sums, (w, d)), load_whole(sums, (x, d))
                    dy, dz = load_whole(sums, (y, d)), load_whole(sums, (z, d))
                    for place in range(np.uint64(starts[quartet, pattern]), np.uint64(starts[quartet, pattern + 1])):
                        sample = order[quartet, place]
                        sw, sx = spread(scores[quartet, place, 0]), spread(scores[quartet, place, 1])
                        sy, sz = spread(scores[quartet, place, 2]), spread(scores[quartet, place, 3])
                        v = load_whole(tiles, (tile, sample, a))
                        aw, ax = add_product(aw, v, sw), add_product(ax, v, sx)
                        ay, az = add_product(ay, v, sy), add_product(az, v, sz)
                        v = load_whole(tiles, (tile, sample, b))
                        bw, bx = add_product(bw, v, sw), add_product(bx, v, sx)
                        by, bz = add_product(by, v, sy), add_product(bz, v, sz)
                        v = load_whole(tiles, (tile, sample, c))
                        cw, cx = add_product(cw, v, sw), add_product(cx, v, sx)
                        cy, cz = add_product(cy, v, sy), add_product(cz, v, sz)
                        v = load_whole(tiles, (tile, sample, d))
                        dw, dx = add_product(dw, v, sw), add_product(dx, v, sx)
                        dy, dz = add_product(dy, v, sy), add_product(dz, v, sz)
                    store(sums, (w, a), aw)
                    store(sums, (x, a), ax)
                    store(sums, (y, a), ay)
                    store(sums, (z, a), az)
                    store(sums, (w, b), bw)
                    store(sums, (x, b), bx)
                    store(sums, (y, b), by)
                    store(sums, (z, b), bz)
                    store(sums, (w, c), cw)
                    store(sums, (x, c), cx)
                    store(sums, (y, c), cy)
                    store(sums, (z, c), cz)
                    store(sums, (w, d), dw)
                    store(sums, (x, d), dx)
                    store(sums, (y, d), dy)
                    store(sums, (z, d), dz)
            for row in range(4 * quartet, 4 * quartet + 4):
                cases, controls = sums[2 * (row % 4)], sums[2 * (row % 4) + 1]
                in_cases, in_controls, product = (
                    scales[members[row], 0, first:],
                    scales[members[row], 1, first:],
                    products[row, first:],
                )
                for gene in range(size):
                    product[gene] = in_cases[gene] * cases[gene] - in_controls[gene] * controls[gene]
