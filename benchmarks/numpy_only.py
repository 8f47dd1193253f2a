"""The same batched, matrix-free method in float32 NumPy alone, to show what the compiled kernels are worth.

Usage: numpy_only CASES CONTROLS SPARSITY PERMUTATIONS. It reads files as sled does. It writes none, keeps a fixed
working set and redoes nothing in float64, all of which flatter it.
"""

import sys

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.stats.inference.pvalues import p_value
from sled_cli.stats.preparation.alignment import align
from sled_cli.study.loader import Loader


def threshold(values, radius):
    """Soft-threshold along the last axis by the closed form after a sort."""
    magnitudes = np.abs(values)
    ordered = -np.sort(-magnitudes, axis=-1)
    following = np.concatenate([ordered[..., 1:], np.zeros_like(ordered[..., :1])], axis=-1)
    counts = np.arange(1, values.shape[-1] + 1)
    sums, squares = ordered.cumsum(-1), (ordered**2).cumsum(-1)
    too_wide = (sums - counts * following) ** 2 > radius**2 * (squares - 2 * following * sums + counts * following**2)
    too_wide &= counts > radius**2
    last = too_wide.argmax(-1, keepdims=True)
    count, total, square = last + 1, np.take_along_axis(sums, last, -1), np.take_along_axis(squares, last, -1)
    cut = (total - radius * np.sqrt(np.abs((count * square - total**2) / (count - radius**2 + 1e-300)))) / count
    kept = np.copysign(np.maximum(magnitudes - cut * too_wide.any(-1, keepdims=True), 0), values)
    return kept / np.sqrt((kept * kept).sum(-1, keepdims=True))


def both_ends(apply, count, n_genes):
    start = np.random.default_rng(0).standard_normal(n_genes)
    basis, tridiagonal = np.zeros((count, 61, n_genes), np.float32), np.zeros((count, 61, 61))
    basis[:, 0] = start / np.linalg.norm(start)
    for step in range(60):
        product, known = apply(basis[:, step]), basis[:, : step + 1]
        overlaps = known @ product[:, :, None]
        product -= (overlaps.transpose(0, 2, 1) @ known)[:, 0]
        length = np.linalg.norm(product, axis=1)
        basis[:, step + 1] = product / length[:, None]
        tridiagonal[:, step, step], tridiagonal[:, step + 1, step] = overlaps[:, step, 0], length
        if step > 8 and step % 2:
            values, vectors = np.linalg.eigh(tridiagonal[:, : step + 1, : step + 1])
            ends = vectors[:, :, [-1, 0]]
            if (np.abs(ends[:, -1]).max(axis=1) * length < 1e-5 * np.abs(values).max(axis=1)).all():
                break
    return ends.transpose(0, 2, 1).astype(np.float32) @ known


def block_statistics(values, labels, radius):
    masks = np.stack([labels, ~labels], axis=1).astype(np.float32)
    sizes, flat = masks.sum(axis=2, keepdims=True), masks.reshape(-1, len(values))
    means = (flat @ values).reshape(len(labels), 2, -1) / sizes
    scales = ((flat @ values**2).reshape(means.shape) - sizes * means**2) ** -0.5

    def apply(vectors):
        scores = ((scales * vectors[:, None]).reshape(len(flat), -1) @ values.T).reshape(masks.shape) * masks
        scores -= masks * scores.sum(axis=2, keepdims=True) / sizes
        products = (scores.reshape(flat.shape) @ values).reshape(scales.shape) * scales
        return products[:, 0] - products[:, 1]

    starts, best = both_ends(apply, len(labels), values.shape[1]), []
    for end, sign in enumerate((1, -1)):
        vectors = threshold(starts[:, end].astype(float), radius)
        genes = np.argsort(-np.abs(1000 * vectors + sign * apply(vectors.astype(np.float32))))[
            :, : max(128, int(5 * radius**2))
        ]
        mean, scale = (np.take_along_axis(array, genes[:, None], 2).transpose(0, 2, 1) for array in (means, scales))
        scores = (values.T[genes] - mean @ masks) * (scale @ masks)
        matrices = (sign * (scores * (masks[:, :1] - masks[:, 1:])) @ scores.transpose(0, 2, 1)).astype(float)
        vectors = np.take_along_axis(vectors, genes, 1)
        for _ in range(19):
            vectors = threshold(1000 * vectors + (matrices @ vectors[:, :, None])[:, :, 0], radius)
        best.append(np.einsum("bi,bij,bj->b", vectors, matrices, vectors))
    return np.maximum(*best)


if __name__ == "__main__":
    cases, controls, sparsity, permutations = sys.argv[1:]
    settings = build(StudySettings, {"cases": cases, "controls": controls})
    study, rng = Loader(settings, Notices()).study(settings), np.random.default_rng(0)
    data, is_case = align(study.values, study.design, "plain", scale=True).astype(np.float32), study.design.is_case
    radius = float(sparsity) * data.shape[1] ** 0.5
    observed = block_statistics(data, is_case[None], radius)[0]
    null = [block_statistics(data, study.design.shuffle(rng, 100), radius) for _ in range(int(permutations) // 100)]
    print(observed, p_value(np.concatenate(null), observed).value)
