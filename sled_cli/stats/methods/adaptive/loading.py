"""A sparse direction for an adaptive finding, to rank its genes, draw them, and test them in another study.

`cases` and `controls` are unit scores, as samples by genes. A loading has an entry for each gene, and length 1.
"""

from typing import NamedTuple

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.engine.pairs import damped_shifts
from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.methods.adaptive.genes import CLEAR_GENE
from sled_cli.stats.methods.method import Pooled, Rehearsal, Setting
from sled_cli.stats.methods.sled.method import Sled, tidied


class SledSearch(NamedTuple):
    """The setting under which sLED is fitted to give a view its loading."""

    sparsity: float
    whitened: bool


# The views that point to no particular genes take sLED's loading. Those of residual correlations take it whitened,
# which also damps what the genes share.
SEARCHES = {
    "many": SledSearch(0.7, whitened=False),
    "whole": SledSearch(0.7, whitened=False),
    "pattern": SledSearch(0.5, whitened=True),
    "part": SledSearch(0.35, whitened=True),
}
# The loading for `genes` has at most so many that changed, and so many partners.
MOST_CHANGED = 50
MOST_PARTNERS = 30


def loading_for(view: str, pooled: Pooled, relation: Relation, gene_z: np.ndarray) -> tuple[int, np.ndarray]:
    """The sign of v'Dv on the plain correlations, and the loading v that shows what `view` saw."""
    if view in SEARCHES:
        loading = _of_sled(pooled, relation, SEARCHES[view])
        cases, controls = _unit_scores(pooled, relation)  # Only now, so that the fit does not hold them in memory too.
    else:
        cases, controls = _unit_scores(pooled, relation)
        loading = _of_pair(cases, controls) if view == "pair" else _of_genes(cases, controls, np.abs(gene_z))
    change = _change_along(loading, cases, controls)
    return int(np.sign(change)), tidied(loading)


def _unit_scores(pooled: Pooled, relation: Relation) -> tuple[np.ndarray, np.ndarray]:
    is_case = pooled.design.is_case
    cases, controls = (unit_scores(pooled.values[group], relation.estimator) for group in (is_case, ~is_case))
    return cases, controls


def _change_along(loading: np.ndarray, cases: np.ndarray, controls: np.ndarray) -> float:
    """v'Dv."""
    return np.sum((cases @ loading) ** 2) - np.sum((controls @ loading) ** 2)


def rehearsals(relation: Relation, n_samples: int, n_genes: int) -> list[Rehearsal]:
    """Those of sLED's fits, which are in float64."""
    of_sled = []
    for search in SEARCHES.values():
        of_sled += Sled("sled").rehearsals(_setting_of(search, relation), n_samples, n_genes, screens=False)
    return of_sled


def _setting_of(search: SledSearch, relation: Relation) -> Setting:
    return Setting("sled", relation, search.sparsity, search.whitened)


def _of_sled(pooled: Pooled, relation: Relation, search: SledSearch) -> np.ndarray:
    (fit,) = Sled("sled").statistic(pooled, (_setting_of(search, relation),)).fits
    assert fit.loading is not None
    return fit.loading


def _of_pair(cases: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Equal weight on the two genes whose Fisher's z changed most, signed so that their change counts upwards."""
    n_genes = cases.shape[1]
    firsts, seconds = np.triu_indices(n_genes, 1)
    r_cases = (cases.T @ cases)[firsts, seconds]
    r_controls = (controls.T @ controls)[firsts, seconds]
    shifts = damped_shifts(r_cases, r_controls)
    top = np.abs(shifts).argmax()
    loading = np.zeros(n_genes)
    loading[firsts[top]] = 1
    loading[seconds[top]] = np.copysign(1, shifts[top])
    return loading / 2**0.5


def _of_genes(cases: np.ndarray, controls: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """Half the weight on the genes that stand out, and half on the partners with which they changed most.

    The weights are the top singular vectors of the block of D that lies between those genes and the others.
    """
    strongest_first = np.argsort(-strengths, kind="stable")
    changed, others = np.split(strongest_first, [_n_changed(strengths)])
    block = cases[:, changed].T @ cases[:, others] - controls[:, changed].T @ controls[:, others]
    of_changed, _, of_others = np.linalg.svd(block, full_matrices=False)

    loading = np.zeros(len(strengths))
    loading[others] = _main_partners(of_others[0])
    # The partners' own change is part of v'Dv too, so the genes take the sign that adds to it.
    among_partners = _change_along(loading, cases, controls)
    loading[changed] = np.copysign(1, among_partners) * of_changed[:, 0]
    return loading / 2**0.5


def _n_changed(strengths: np.ndarray) -> int:
    """Those that stand out, or else the strongest. Half the module is always left to be partners."""
    n_clear = np.sum(strengths >= min(CLEAR_GENE, strengths.max()))
    return int(np.clip(n_clear, 1, min(MOST_CHANGED, len(strengths) // 2)))


def _main_partners(weights: np.ndarray) -> np.ndarray:
    """A unit vector of the largest weights, of which none is under half the very largest."""
    sizes = np.abs(weights)
    largest = np.sort(sizes)[-MOST_PARTNERS:]
    is_main = sizes >= max(largest.min(), largest.max() / 2)
    main_weights = np.where(is_main, weights, 0)
    return main_weights / np.linalg.norm(main_weights)
