"""Modules from a gene tree: its branches, less the genes that do not follow them, with similar ones merged."""

import numpy as np
from scipy.cluster import hierarchy
from scipy.linalg import eigh

# A gene's correlation with its module's eigengene is its membership.
LEAST_MEMBERSHIP, CORE_MEMBERSHIP = 0.3, 0.5


def eigengene(scores: np.ndarray) -> np.ndarray:
    """The first principal component, as a unit vector over samples that most of the genes follow upwards."""
    wide = scores if len(scores) <= scores.shape[1] else scores.T
    vector = eigh(wide @ wide.T, subset_by_index=[len(wide) - 1] * 2)[1][:, 0]
    vector = vector if wide is scores else scores @ vector
    return vector / np.copysign(np.linalg.norm(vector), (vector @ scores).sum())


def memberships(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """NaN for a gene in no module."""
    result = np.full(len(labels), np.nan)
    for label in set(labels) - {0}:
        result[labels == label] = eigengene(scores[:, labels == label]) @ scores[:, labels == label]
    return result


def refined(scores: np.ndarray, labels: np.ndarray, min_size: int, merge_height: float, signed: bool) -> np.ndarray:
    """Numbered from 1 by falling size, with 0 for the genes in no module."""
    strengths = np.nan_to_num(memberships(scores, labels))
    strengths = strengths if signed else np.abs(strengths)
    beyond_chance, core = np.clip(np.array([3, 5]) / len(scores) ** 0.5, (LEAST_MEMBERSHIP, 0.4), CORE_MEMBERSHIP)
    labels = np.where(strengths >= beyond_chance, labels, 0)
    for label in set(labels) - {0}:
        if np.sum(labels == label) < min_size or np.sum(strengths[labels == label] >= core) < min_size / 3:
            labels[labels == label] = 0
    while len(present := sorted(set(labels) - {0})) > 1:
        eigengenes = np.array([eigengene(scores[:, labels == label]) for label in present])
        merged = hierarchy.fcluster(hierarchy.linkage(eigengenes, "average", "correlation"), merge_height, "distance")
        if merged.max() == len(present):
            break
        labels = np.where(labels > 0, merged[np.searchsorted(present, labels)], 0)
    sizes = np.bincount(labels)
    return np.concatenate([[0], np.argsort(np.argsort(-sizes[1:], kind="stable")) + 1])[labels]
