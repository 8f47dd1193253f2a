"""A sparse direction for an adaptive finding, to rank its genes, draw them, and test them in another study."""

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.methods.method import Pooled, Setting
from sled_cli.stats.methods.sled.method import Sled, quadratic_forms, tidied

# For the views that point to no particular genes: sLED's sparsity, and whether it is whitened.
SEARCHES = {"many": (0.7, False), "whole": (0.7, False), "pattern": (0.5, True), "part": (0.35, True)}
MOST_PARTNERS, MOST_CHANGED = 30, 50


def loading_for(view: str, pooled: Pooled, relation: Relation, gene_scores: np.ndarray) -> tuple[int, np.ndarray]:
    """With the sign of v'Dv on the plain correlations."""
    values, is_case = pooled.values, pooled.design.is_case
    if view in SEARCHES:
        loading = Sled("sled").statistic(pooled, (Setting("sled", relation, *SEARCHES[view]),)).fits[0].loading
        assert loading is not None
    else:
        cases, controls = (unit_scores(values[group], relation.estimator) for group in (is_case, ~is_case))
        loading = _of_pair(cases, controls) if view == "pair" else _of_genes(cases, controls, np.abs(gene_scores))
    return int(np.sign(quadratic_forms(values, is_case, relation, loading[None])[0])), tidied(loading)


def _of_pair(cases: np.ndarray, controls: np.ndarray) -> np.ndarray:
    first, second = cases.T @ cases, controls.T @ controls
    shifts, loading = (first - second) / (1.001 - first * second), np.zeros(len(first))
    pair = np.unravel_index(np.abs(np.triu(shifts, 1) + 1e-300 * np.eye(len(first), k=1)).argmax(), shifts.shape)
    loading[list(pair)] = np.array([1, np.copysign(1, shifts[pair])]) / 2**0.5
    return loading


def _of_genes(cases: np.ndarray, controls: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """Half the weight on the genes that stand out, and half on the partners with which they changed most."""
    order = np.argsort(-strengths, kind="stable")
    count = int(np.clip(np.sum(strengths >= min(3, strengths.max())), 1, min(MOST_CHANGED, len(order) // 2)))
    genes, others = order[:count], order[count:]
    rows = cases[:, genes].T @ cases[:, others] - controls[:, genes].T @ controls[:, others]
    left, _, right = np.linalg.svd(rows, full_matrices=False)
    least = max(np.sort(np.abs(right[0]))[-MOST_PARTNERS:][0], np.abs(right[0]).max() / 2)
    partners, loading = right[0] * (np.abs(right[0]) >= least), np.zeros(len(order))
    loading[others] = partners / np.linalg.norm(partners)
    # The partners' own change is part of v'Dv too, so the genes take the sign that adds to it.
    among_partners = np.sum((cases @ loading) ** 2) - np.sum((controls @ loading) ** 2)
    loading[genes] = np.copysign(1, among_partners) * left[:, 0]
    return loading / 2**0.5
