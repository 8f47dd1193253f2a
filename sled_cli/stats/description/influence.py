"""Whether a few samples carry a finding."""

from typing import NamedTuple

import numpy as np

from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.change import pattern_effect

# At most this many samples are set aside, and at most this share of them.
MOST_SAMPLES, LARGEST_SHARE = 5, 0.05
# They carry the finding if no more than this share of its effect is left without them.
LEFT_WITHOUT_THEM = 0.5
CANDIDATES = 6


class Influence(NamedTuple):
    samples: list[tuple[int, int]]  # each as its group, cases first, and its row there
    left: float  # the share of the effect size


def carriers(groups: list[np.ndarray], loading: np.ndarray, estimator: str, unsigned: bool) -> Influence | None:
    """`groups` holds the top genes' values. The sample whose loss weakens the effect most goes first, then the next."""
    kept = [np.arange(len(group)) for group in groups]
    matrices = [correlation_matrix(group, estimator) for group in groups]
    whole, removed = pattern_effect(matrices[0], matrices[1], loading, unsigned), []
    for _ in range(
        int(np.clip(round(LARGEST_SHARE * sum(map(len, groups))), 1, MOST_SAMPLES)) if abs(whole) > 0 else 0
    ):
        trials = []
        for side in (side for side in (0, 1) if len(kept[side]) > 4):
            for place in _candidates(groups[side][kept[side]], loading):
                matrix = correlation_matrix(groups[side][np.delete(kept[side], place)], estimator)
                cases, controls = (matrices[0], matrix) if side else (matrix, matrices[1])
                trials.append((pattern_effect(cases, controls, loading, unsigned) / whole, side, place, matrix))
        if not trials:
            break
        left, side, place, matrix = min(trials, key=lambda trial: trial[:3])
        matrices[side] = matrix
        removed.append((side, int(kept[side][place])))
        kept[side] = np.delete(kept[side], place)
        if left <= LEFT_WITHOUT_THEM:
            return Influence(removed, left)
    return None


def _candidates(values: np.ndarray, loading: np.ndarray) -> np.ndarray:
    """The samples that lie farthest along the loading, or farthest out in its genes."""
    scores = (values - values.mean(axis=0)) / values.std(axis=0).clip(1e-300)
    return np.unique(
        [np.argsort(-distances)[:CANDIDATES] for distances in (np.abs(scores @ loading), scores**2 @ loading**2)]
    )
