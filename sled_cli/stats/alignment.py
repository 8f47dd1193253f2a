"""Removes the groups' differences in mean and spread, so that differential expression stays out of the null."""

import numpy as np

from sled_cli.stats.relabelling import Design, codes_of

# In normal data, a quarter of the genes pass about 0.3.
HEAVY_KURTOSIS = 0.5
REWEIGHTINGS = 2


def choose_alignment(mode: str, values: np.ndarray, is_case: np.ndarray) -> str:
    """`mode` is the value of --align. The answer is `none`, `plain` or `robust`."""
    if mode != "auto":
        return mode
    return "robust" if _has_heavy_tails(values, is_case) else "plain"


def _has_heavy_tails(values: np.ndarray, is_case: np.ndarray) -> bool:
    """Whether a quarter of the genes have an excess kurtosis above HEAVY_KURTOSIS, within the groups."""
    fourth = np.zeros(values.shape[1])
    for group in (is_case, ~is_case):
        squares = (values[group] - values[group].mean(axis=0)) ** 2
        squares /= np.maximum(squares.mean(axis=0), 1e-300)
        fourth += np.einsum("ij,ij->j", squares, squares)
    return bool(np.quantile(fourth / len(values) - 3, 0.75) > HEAVY_KURTOSIS)


def align(values: np.ndarray, design: Design, alignment: str, scale: bool, keep_ties: bool = False) -> np.ndarray:
    """With `keep_ties`, genes that pile up on one value in both groups are left alone: moving each group's zeros to a
    different place would hand ranks and medians the true labels."""
    if alignment == "none":
        return values
    weights = _robust_weights(values, design) if alignment == "robust" else np.ones(len(values))
    aligned = _level_groups(values, design, weights, scale)
    if keep_ties:
        tied = _piles_up(values, design.is_case)
        aligned[:, tied] = (values[:, tied] - values[:, tied].mean(axis=0)) / values[:, tied].std(axis=0)
    return aligned


def _robust_weights(values: np.ndarray, design: Design) -> np.ndarray:
    """Outlying samples count for less. Otherwise the group that happened to draw them would be scaled down, they would
    be less outlying in every permutation than they were observed to be, and the test would reject too often."""
    weights, strata = np.ones(len(values)), _sizeable(_strata(design))
    for _ in range(REWEIGHTINGS):
        residuals = _centre_within(_level_groups(values, design, weights, scale=True), strata, weights)
        distances = np.einsum("ij,ij->i", residuals, residuals)
        typical = max(np.median(distances), 0.01 * distances.mean(), 1e-300)
        weights = (1 + distances / typical) ** -2
    return weights


def _level_groups(values: np.ndarray, design: Design, weights: np.ndarray, scale: bool) -> np.ndarray:
    """Mean and spread are both judged within strata. A group's plain mean also reflects its mix of batches, and
    removing that would set cases and controls of one batch apart."""
    is_case, strata = design.is_case, _strata(design)
    aligned = np.array(values, float, order="C")
    for group in (is_case, ~is_case):
        centred = _centre_within(aligned[group], np.zeros(group.sum(), int), weights[group])
        if scale:
            spread = _spread_within(centred, _sizeable(strata[group]), weights[group])
            centred /= np.where(spread > 0, spread, 1)
        aligned[group] = centred
    contrast = _centre_within(is_case[:, None].astype(float), strata, weights)[:, 0]
    if strata.any() and contrast.any():
        aligned[is_case] -= (weights * contrast) @ aligned / (weights @ contrast**2)
    return aligned


def _strata(design: Design) -> np.ndarray:
    return np.zeros(len(design.is_case), int) if design.strata is None else codes_of(list(design.strata))


def _sizeable(strata: np.ndarray) -> np.ndarray:
    """Strata that average under two samples leave too little to go on, and count as one."""
    codes = codes_of(list(strata))
    return codes if 2 * (codes.max() + 1) <= len(codes) else np.zeros_like(codes)


def _centre_within(values: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if not codes.any():
        return values - np.einsum("i,ij->j", weights, values) / weights.sum()
    sums = np.zeros((codes.max() + 1, values.shape[1]))
    np.add.at(sums, codes, values * weights[:, None])
    return values - (sums / np.bincount(codes, weights)[:, None])[codes]


def _spread_within(centred: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    def variance(residuals: np.ndarray, codes: np.ndarray) -> np.ndarray:
        freedom = weights.sum() - (np.bincount(codes, weights**2) / np.bincount(codes, weights)).sum()
        return np.einsum("i,ij,ij->j", weights, residuals, residuals) / freedom

    overall = variance(centred, np.zeros_like(codes))
    if not codes.any():
        return np.sqrt(overall)
    within = variance(_centre_within(centred, codes, weights), codes)
    return np.sqrt(np.where(within > 1e-12 * overall, within, overall))


def _piles_up(values: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    """Whether a value that both groups have is shared by a tenth of the samples, and at least four."""
    ordered, run = np.sort(values, axis=0), max(4, len(values) // 10)
    repeats = ordered[run - 1 :] == ordered[: len(values) - run + 1]
    piled = values == ordered[repeats.argmax(axis=0), np.arange(values.shape[1])]
    return repeats.any(axis=0) & piled[is_case].any(axis=0) & piled[~is_case].any(axis=0)
