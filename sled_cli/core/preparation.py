"""What is done to the values once, before any permutation."""

import numpy as np

from sled_cli.core.pvalues import welch_p_values
from sled_cli.core.relabelling import Design, codes_of

# In normal data, a quarter of the genes pass about 0.3.
HEAVY_KURTOSIS = 0.5
SHIFT_LEVEL = 0.01


def has_heavy_tails(values: np.ndarray, is_case: np.ndarray) -> bool:
    """Whether a quarter of the genes have an excess kurtosis above HEAVY_KURTOSIS, within the groups."""
    fourth = np.zeros(values.shape[1])
    for group in (is_case, ~is_case):
        squares = (values[group] - values[group].mean(axis=0)) ** 2
        squares /= np.maximum(squares.mean(axis=0), 1e-300)
        fourth += np.einsum("ij,ij->j", squares, squares)
    return bool(np.quantile(fourth / len(values) - 3, 0.75) > HEAVY_KURTOSIS)


def groups_are_shifted(values: np.ndarray, is_case: np.ndarray, scale: bool) -> bool:
    """Whether any gene clearly differs in mean, or in spread if `scale`, after Bonferroni's correction."""
    groups = [values[is_case], values[~is_case]]
    with np.errstate(invalid="ignore", divide="ignore"):  # A gene with two values can have constant deviations.
        p_values = [welch_p_values(*groups)]
        if scale:
            p_values.append(welch_p_values(*(np.abs(group - np.median(group, axis=0)) for group in groups)))
    return bool((np.array(p_values) < SHIFT_LEVEL / np.size(p_values)).any())


def align(values: np.ndarray, design: Design, scale: bool, keep_ties: bool = False) -> np.ndarray:
    """Remove each gene's difference between the groups in mean, and in spread if `scale`.

    Both are judged within strata. A group's plain mean also reflects its mix of batches, and removing that would set
    cases and controls of one batch apart. With `keep_ties`, genes that pile up on one value in both groups are left
    alone: moving each group's zeros to a different place would hand ranks and medians the true labels.
    """
    is_case = design.is_case
    strata = np.zeros(len(values), int) if design.strata is None else design.strata
    aligned = np.array(values, float, order="C")
    for group in (is_case, ~is_case):
        centred = aligned[group] - aligned[group].mean(axis=0)
        if scale:
            spread = _spread_within(centred, codes_of(list(strata[group])))
            centred /= np.where(spread > 0, spread, 1)
        aligned[group] = centred
    contrast = _centre_within(is_case[:, None].astype(float), codes_of(list(strata)))[:, 0]
    if design.strata is not None and contrast.any():
        aligned[is_case] -= contrast @ aligned / (contrast @ contrast)
    if keep_ties:
        tied = _piles_up(values, is_case)
        aligned[:, tied] = (values[:, tied] - values[:, tied].mean(axis=0)) / values[:, tied].std(axis=0)
    return aligned


def _piles_up(values: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    """Whether a value that both groups have is shared by a tenth of the samples, and at least four."""
    ordered, run = np.sort(values, axis=0), max(4, len(values) // 10)
    repeats = ordered[run - 1 :] == ordered[: len(values) - run + 1]
    piled = values == ordered[repeats.argmax(axis=0), np.arange(values.shape[1])]
    return repeats.any(axis=0) & piled[is_case].any(axis=0) & piled[~is_case].any(axis=0)


def _centre_within(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    sums = np.zeros((codes.max() + 1, values.shape[1]))
    np.add.at(sums, codes, values)
    return values - (sums / np.bincount(codes)[:, None])[codes]


def _spread_within(centred: np.ndarray, codes: np.ndarray) -> np.ndarray:
    overall = np.einsum("ij,ij->j", centred, centred) / (len(centred) - 1)
    freedom = len(centred) - codes.max() - 1
    if codes.max() == 0 or 2 * freedom < len(centred):  # Strata as small as matched pairs leave too little to go on.
        return np.sqrt(overall)
    within = (_centre_within(centred, codes) ** 2).sum(axis=0) / freedom
    return np.sqrt(np.where(within > 1e-12 * overall, within, overall))


def whiten(values: np.ndarray) -> np.ndarray:
    """Replace the centred Z = U S V' by U S (S^2 + mean S^2)^(-1/2) V', through the smaller Gram matrix."""
    centred = values - values.mean(axis=0)
    wide = centred if centred.shape[0] <= centred.shape[1] else centred.T
    squares, vectors = np.linalg.eigh(wide @ wide.T)
    whitened = (vectors / np.sqrt(squares + squares.mean())) @ (vectors.T @ wide)
    return np.ascontiguousarray(whitened if wide is centred else whitened.T)


def regress_out(values: np.ndarray, covariates: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    """Subtract the covariates' part of a linear model that also holds an intercept and the group."""
    centred = covariates - covariates.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    model = np.column_stack([centred, is_case, ~is_case])
    return values - centred @ (np.linalg.pinv(model, 1e-10)[:-2] @ values)
