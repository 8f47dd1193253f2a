"""Modules from a gene tree: its branches, less the genes that do not follow them, with similar ones merged.

`scores` is samples by genes, in unit columns. `labels` has each gene's module, or 0 for none. A gene's correlation
with its module's eigengene is its *membership*.
"""

import numpy as np
from scipy.cluster import hierarchy
from scipy.linalg import eigh

# By chance alone, a correlation has a standard error of 1 / sqrt(samples). A member lies so many of those from 0, and
# a gene of the core so many, but in no study is the bar outside the range that follows.
MEMBER_STANDARD_ERRORS = 3
MEMBER_RANGE = (0.3, 0.5)
CORE_STANDARD_ERRORS = 5
CORE_RANGE = (0.4, 0.5)
# A module needs a core of one gene for every so many of the smallest module.
GENES_PER_CORE_GENE = 3


def refined(scores: np.ndarray, labels: np.ndarray, min_size: int, merge_height: float, signed: bool) -> np.ndarray:
    """New labels, from 1 by falling size. Modules merge if 1 - r of their eigengenes is within `merge_height`."""
    labels = _pruned(scores, labels, min_size, signed)
    labels = _merged(scores, labels, merge_height)
    return _numbered_by_size(labels)


def _pruned(scores: np.ndarray, labels: np.ndarray, min_size: int, signed: bool) -> np.ndarray:
    """Without the genes that do not follow their module, and the modules that are then too small or have no core."""
    strengths = np.nan_to_num(memberships(scores, labels))
    if not signed:
        strengths = np.abs(strengths)
    root_n = len(scores) ** 0.5
    is_member = strengths >= np.clip(MEMBER_STANDARD_ERRORS / root_n, *MEMBER_RANGE)
    is_core = strengths >= np.clip(CORE_STANDARD_ERRORS / root_n, *CORE_RANGE)

    labels = np.where(is_member, labels, 0)
    for module in _modules(labels):
        genes = labels == module
        if genes.sum() < min_size or is_core[genes].sum() < min_size / GENES_PER_CORE_GENE:
            labels[genes] = 0
    return labels


def _merged(scores: np.ndarray, labels: np.ndarray, merge_height: float) -> np.ndarray:
    """A merged module has a new eigengene, which may be close to a third, so it goes on until none merge."""
    modules = _modules(labels)
    while len(modules) > 1:
        eigengenes = np.array([eigengene(scores[:, labels == module]) for module in modules])
        tree = hierarchy.linkage(eigengenes, "average", "correlation")
        merged_into = hierarchy.fcluster(tree, merge_height, "distance")
        if merged_into.max() == len(modules):
            break
        labels = np.where(labels > 0, merged_into[np.searchsorted(modules, labels)], 0)
        modules = _modules(labels)
    return labels


def _numbered_by_size(labels: np.ndarray) -> np.ndarray:
    sizes = np.bincount(labels)
    largest_first = 1 + np.argsort(-sizes[1:], kind="stable")
    new_label = np.zeros(len(sizes), int)
    new_label[largest_first] = np.arange(1, len(sizes))
    return new_label[labels]


def _modules(labels: np.ndarray) -> list[int]:
    return sorted(set(labels) - {0})


def memberships(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """One for each gene, and NaN for a gene in no module."""
    correlations = np.full(len(labels), np.nan)
    for module in _modules(labels):
        genes = labels == module
        correlations[genes] = eigengene(scores[:, genes]) @ scores[:, genes]
    return correlations


def eigengene(scores: np.ndarray) -> np.ndarray:
    """The first principal component, as a unit vector over samples that most of the genes follow upwards."""
    n_samples, n_genes = scores.shape
    if n_samples <= n_genes:
        component = _top_eigenvector(scores @ scores.T)
    else:
        component = scores @ _top_eigenvector(scores.T @ scores)
    total_membership = (component @ scores).sum()
    return component / np.copysign(np.linalg.norm(component), total_membership)


def _top_eigenvector(gram: np.ndarray) -> np.ndarray:
    last = len(gram) - 1
    _, vectors = eigh(gram, subset_by_index=[last, last])
    return vectors[:, 0]
