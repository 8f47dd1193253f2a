"""Cuts a gene tree into branches by their shape, after the ideas of Langfelder, Zhang and Horvath (2008).

The tree's joins are made again from the bottom. Where two branches meet that each stand apart, both are kept as
clusters. Otherwise one absorbs the other.
"""

from dataclasses import dataclass, field

import numpy as np

# Heights are measured from this quantile of the joins, so that a few very close genes do not set the scale.
FLOOR_QUANTILE = 0.05
# No branch reaches above this distance. If it is not within these shares of the tree's height, the last serves.
HIGHEST_JOIN = 0.995
LOWEST_TOP = 0.95
TOP = 0.995
# As shares of the height that is left: a branch's core lies below the first, and it ends the second above its core.
LOOSEST_CORE = 0.82
LEAST_GAP = 0.135
# Each stray is compared with every gene of its branch, so only about this many are held at once.
STRAYS_AT_ONCE = 200


@dataclass
class _Branch:
    """Its genes come in the order that they joined, so the first are its core. Once it has `clusters`, they are the
    branches that stand apart within it, and its genes are the strays that joined them later."""

    genes: list[int]
    clusters: list[list[int]] = field(default_factory=list)


def cut_tree(tree: np.ndarray, condensed: np.ndarray, min_size: int) -> np.ndarray:
    """A cluster for each gene, from 1, or 0 for none. `tree` is SciPy's linkage of the `condensed` distances."""
    cutter = _Cutter(tree, condensed, min_size)
    labels = np.zeros(cutter.n_genes, int)
    for branch in cutter.top_branches():
        first_label = labels.max() + 1
        if branch.clusters:
            for number, cluster in enumerate(branch.clusters):
                labels[cluster] = first_label + number
            if branch.genes:
                labels[branch.genes] = first_label + cutter.nearest_clusters(branch.genes, branch.clusters)
        elif cutter.stands_apart(branch, cutter.top):
            labels[branch.genes] = first_label
    return labels


class _Cutter:
    def __init__(self, tree: np.ndarray, condensed: np.ndarray, min_size: int) -> None:
        self._tree = tree
        self._condensed = condensed
        self._min_size = min_size
        self.n_genes = len(tree) + 1
        heights = tree[:, 2]
        self._floor = np.quantile(heights, FLOOR_QUANTILE)
        self._span = _usable_span(self._floor, heights[-1])
        self.top = self._floor + self._span

    def top_branches(self) -> list[_Branch]:
        """Those that the joins up to the top leave."""
        branches = {gene: _Branch([gene]) for gene in range(self.n_genes)}
        joins = self._tree[self._tree[:, 2] <= self.top]
        # SciPy numbers the joins on from the genes.
        for node, (left, right, height, _) in enumerate(joins, start=self.n_genes):
            branches[node] = self._joined(branches.pop(int(left)), branches.pop(int(right)), height)
        return list(branches.values())

    def _joined(self, left: _Branch, right: _Branch, height: float) -> _Branch:
        major, minor = sorted((left, right), key=_precedence)
        if not self.stands_apart(minor, height):
            major.genes += minor.genes
            return major
        if not self.stands_apart(major, height):
            minor.genes += major.genes
            return minor
        joined = _Branch(genes=[])
        for branch in (major, minor):
            if branch.clusters:
                joined.clusters += branch.clusters
                joined.genes += branch.genes
            else:
                joined.clusters.append(branch.genes)
        return joined

    def stands_apart(self, branch: _Branch, height: float) -> bool:
        """Whether a branch that ends at `height` is large enough, with a tight core well below that."""
        if branch.clusters:
            return True
        if len(branch.genes) < self._min_size:
            return False
        core = np.array(branch.genes[: self._core_size(len(branch.genes))])
        scatter = self._distances(core, core).sum() / (len(core) * (len(core) - 1))
        is_tight = scatter <= self._floor + LOOSEST_CORE * self._span
        has_gap = height - scatter >= LEAST_GAP * self._span
        return bool(is_tight and has_gap)

    def _core_size(self, branch_size: int) -> int:
        """Just over half the smallest cluster, and the square root of the rest of the branch."""
        base = self._min_size / 2 + 1
        return int(base + max(branch_size - base, 0) ** 0.5)

    def nearest_clusters(self, strays: list[int], clusters: list[list[int]]) -> np.ndarray:
        """For each stray, the number of the cluster whose genes are nearest on average."""
        nearest = []
        for batch in np.array_split(strays, len(strays) // STRAYS_AT_ONCE + 1):
            mean_distances = [self._distances(batch, np.array(cluster)).mean(axis=1) for cluster in clusters]
            nearest.append(np.argmin(mean_distances, axis=0))
        return np.concatenate(nearest)

    def _distances(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A part of the square matrix, from SciPy's condensed form of it."""
        low = np.minimum.outer(rows, columns)
        high = np.maximum.outer(rows, columns)
        places = self.n_genes * low - low * (low + 1) // 2 + high - low - 1
        return np.where(low == high, 0, self._condensed[places])


def _usable_span(floor: float, highest: float) -> float:
    whole_span = highest - floor
    span = HIGHEST_JOIN - floor
    if LOWEST_TOP * whole_span <= span <= TOP * whole_span:
        return span
    return TOP * whole_span


def _precedence(branch: _Branch) -> tuple[bool, int]:
    """A branch with clusters sorts first, and then the one with more genes."""
    return not branch.clusters, -len(branch.genes)
