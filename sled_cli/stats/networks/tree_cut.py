"""Cuts a gene tree into branches by their shape, after the ideas of Langfelder, Zhang and Horvath (2008)."""

from dataclasses import dataclass, field

import numpy as np

# No branch reaches above this distance. If it is not within these shares of the tree's height, the last serves.
HIGHEST_JOIN, LOWEST_TOP, TOP = 0.995, 0.95, 0.995
# As shares of the height that is left: a branch's core lies below the first, and it ends the second above its core.
LOOSEST_CORE, LEAST_GAP = 0.82, 0.135


@dataclass
class _Branch:
    """Its genes come in the order that they joined, so the first are its core. Once it has `parts`, they are the
    branches that stand apart within it, and its genes are the strays that joined them later."""

    genes: list[int]
    parts: list[list[int]] = field(default_factory=list)


def distances_between(condensed: np.ndarray, n_genes: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    low, high = np.minimum.outer(rows, columns), np.maximum.outer(rows, columns)
    return np.where(low == high, 0, condensed[n_genes * low - low * (low + 1) // 2 + high - low - 1])


def cut_tree(tree: np.ndarray, condensed: np.ndarray, min_size: int) -> np.ndarray:
    """A cluster for each gene, from 1, or 0 for none. `tree` is SciPy's linkage of the `condensed` distances."""
    n_genes, floor = len(tree) + 1, np.quantile(tree[:, 2], 0.05)
    span = tree[-1, 2] - floor
    span = HIGHEST_JOIN - floor if LOWEST_TOP * span <= HIGHEST_JOIN - floor <= TOP * span else TOP * span

    def stands_apart(branch: _Branch, height: float) -> bool:
        if branch.parts or len(branch.genes) < min_size:
            return bool(branch.parts)
        core = np.array(branch.genes[: int(min_size / 2 + 1 + max(len(branch.genes) - min_size / 2 - 1, 0) ** 0.5)])
        scatter = distances_between(condensed, n_genes, core, core).sum() / (len(core) * (len(core) - 1))
        return bool(scatter <= floor + LOOSEST_CORE * span and height - scatter >= LEAST_GAP * span)

    branches = {gene: _Branch([gene]) for gene in range(n_genes)}
    for step, (left, right, height, _) in enumerate(tree[tree[:, 2] <= floor + span]):
        pair = sorted(
            (branches.pop(int(left)), branches.pop(int(right))), key=lambda one: (not one.parts, -len(one.genes))
        )
        apart = [len(pair[1].genes) >= min_size or bool(pair[1].parts)] * 2
        apart = [possible and stands_apart(one, height) for possible, one in zip(apart, pair)]
        if all(apart):
            parts = [part for one in pair for part in one.parts or [one.genes]]
            branches[n_genes + step] = _Branch([gene for one in pair if one.parts for gene in one.genes], parts)
        else:
            kept, joining = pair[::-1] if apart[1] else pair
            kept.genes += joining.genes
            branches[n_genes + step] = kept
    labels = np.zeros(n_genes, int)
    for branch in branches.values():
        parts = branch.parts or [branch.genes] * stands_apart(branch, floor + span)
        first = labels.max() + 1
        for number, part in enumerate(parts):
            labels[part] = first + number
        for strays in (
            np.array_split(branch.genes, len(branch.genes) // 200 + 1) if branch.parts and branch.genes else ()
        ):
            means = [distances_between(condensed, n_genes, strays, np.array(part)).mean(axis=1) for part in parts]
            labels[strays] = first + np.argmin(means, axis=0)
    return labels
