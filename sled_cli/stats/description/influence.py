"""Whether a few samples carry a finding."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.change import pattern_effect

# At most this many samples are set aside, and at most this share of them.
MOST_SAMPLES = 5
LARGEST_SHARE = 0.05
# A group is left with no fewer samples than a study must have in each.
SMALLEST_GROUP = 4
# They carry the finding if no more than this share of its effect is left without them.
LEFT_WITHOUT_THEM = 0.5
# Each trial costs a correlation matrix, so only the samples that lie farthest out are tried: so many by each measure.
CANDIDATES = 6
# Keeps 0 / 0 out for a gene that is constant in the samples that remain.
LEAST_SPREAD = 1e-300


class Influence(NamedTuple):
    """The samples that carry a finding, and how much of it is left without them."""

    samples: list[tuple[int, int]]  # each as its group, cases first, and its row there
    left: float  # the share of the effect size


class _Removal(NamedTuple):
    """What remains if one more sample is set aside."""

    side: int  # 0 for a case, and 1 for a control
    row: int
    matrices: list[np.ndarray]  # the correlations of the cases and of the controls


def carriers(groups: list[np.ndarray], loading: np.ndarray, estimator: str, unsigned: bool) -> Influence | None:
    """The few samples without which half the effect is gone, or None if there are no such.

    `groups` holds the top genes' values in the cases and in the controls. The sample whose loss weakens the effect most
    goes first, then the next.
    """
    matrices = [correlation_matrix(group, estimator) for group in groups]
    whole_effect = pattern_effect(matrices[0], matrices[1], loading, unsigned)
    if whole_effect == 0 or np.isnan(whole_effect):
        return None

    def share_left(removal: _Removal) -> float:
        cases, controls = removal.matrices
        return pattern_effect(cases, controls, loading, unsigned) / whole_effect

    kept_rows = [np.arange(len(group)) for group in groups]
    removed = []
    for _ in range(most_to_remove(groups)):
        removal = min(_removals(groups, kept_rows, matrices, loading, estimator), key=share_left, default=None)
        if removal is None:
            return None
        removed.append((removal.side, removal.row))
        left = share_left(removal)
        if left <= LEFT_WITHOUT_THEM:
            return Influence(removed, left)
        kept_rows[removal.side] = np.setdiff1d(kept_rows[removal.side], removal.row)
        matrices = removal.matrices
    return None


def most_to_remove(groups: list[np.ndarray]) -> int:
    n_samples = sum(len(group) for group in groups)
    return int(np.clip(round(LARGEST_SHARE * n_samples), 1, MOST_SAMPLES))


def _removals(
    groups: list[np.ndarray],
    kept_rows: list[np.ndarray],
    matrices: list[np.ndarray],
    loading: np.ndarray,
    estimator: str,
) -> Iterator[_Removal]:
    """Those that are worth trying."""
    for side, (group, rows) in enumerate(zip(groups, kept_rows)):
        if len(rows) <= SMALLEST_GROUP:
            continue
        for row in rows[_candidates(group[rows], loading)]:
            without_it = list(matrices)
            without_it[side] = correlation_matrix(group[rows[rows != row]], estimator)
            yield _Removal(side, int(row), without_it)


def _candidates(values: np.ndarray, loading: np.ndarray) -> np.ndarray:
    """The samples that lie farthest along the loading, or farthest out in its genes."""
    scores = (values - values.mean(axis=0)) / values.std(axis=0).clip(LEAST_SPREAD)
    along_loading = np.abs(scores @ loading)
    in_its_genes = scores**2 @ loading**2
    return np.union1d(np.argsort(-along_loading)[:CANDIDATES], np.argsort(-in_its_genes)[:CANDIDATES])
