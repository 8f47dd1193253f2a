"""Removes the groups' differences in mean and spread, so that differential expression stays out of the null."""

from dataclasses import dataclass

import numpy as np

from sled_cli.stats.design import Design

# In normal data, a quarter of the genes pass about 0.3.
HEAVY_KURTOSIS = 0.5
REWEIGHTINGS = 2
RESCALINGS = 2
# Alignment shows in the null of groups with fewer independent samples than this.
FEW_UNITS = 12


def choose_alignment(mode: str, values: np.ndarray, design: Design, format_1: bool = False) -> str:
    """`mode` is the value of --align. The answer is `none`, `plain` or `robust`."""
    if mode != "auto":
        return mode
    if design.fewest_units < FEW_UNITS and not format_1:
        return "robust" if may_have_heavy_tails(values, design) else "plain"
    return "robust" if _upper_kurtosis(values, design) > HEAVY_KURTOSIS else "plain"


def may_have_heavy_tails(values: np.ndarray, design: Design) -> bool:
    """The kurtosis of n normal values averages -6 / (n + 1), which would hide the heavy tails of a small group."""
    return _upper_kurtosis(values, design) + 6 / (design.fewest_units + 1) > HEAVY_KURTOSIS


def _upper_kurtosis(values: np.ndarray, design: Design) -> float:
    """The excess kurtosis, within the groups, that a quarter of the genes pass."""
    fourth = np.zeros(values.shape[1])
    for group in design.groups:
        squares = (values[group] - values[group].mean(axis=0)) ** 2
        squares /= np.maximum(squares.mean(axis=0), 1e-300)
        fourth += np.einsum("ij,ij->j", squares, squares)
    return float(np.quantile(fourth / len(values) - 3, 0.75))


@dataclass(frozen=True)
class Aligner:
    """How one module is aligned. It can be done again under any labelling."""

    kind: str  # none, plain or robust
    scale: bool
    weights: np.ndarray
    tied: np.ndarray  # the genes that are left alone
    by_residuals: bool = False

    @classmethod
    def choose(
        cls, values: np.ndarray, design: Design, kind: str, scale: bool, keep_ties: bool, by_residuals: bool = False
    ) -> "Aligner":
        """With `keep_ties`, genes that pile up on one value in both groups are left alone: moving each group's zeros
        to a different place would hand ranks and medians the true labels."""
        weights = _robust_weights(values, design) if kind == "robust" else np.ones(len(values))
        tied = _piles_up(values, design.is_case) if keep_ties and kind != "none" else np.zeros(values.shape[1], bool)
        return cls(kind, scale, weights, tied, by_residuals and scale)

    def align(self, values: np.ndarray, design: Design) -> np.ndarray:
        if self.kind == "none":
            return values
        aligned = _level_groups(values, design, self.weights, self.scale)
        if self.by_residuals:
            aligned = _level_residuals(aligned, design, self.weights)
        if self.tied.any():
            tied = values[:, self.tied]
            aligned[:, self.tied] = (tied - tied.mean(axis=0)) / tied.std(axis=0)
        return aligned


def align(values: np.ndarray, design: Design, kind: str, scale: bool, keep_ties: bool = False) -> np.ndarray:
    return Aligner.choose(values, design, kind, scale, keep_ties).align(values, design)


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
    strata = _strata(design)
    aligned = np.array(values, float, order="C")
    for group in design.groups:
        centred = _centre_within(aligned[group], np.zeros(group.sum(), int), weights[group])
        if scale:
            spread = _spread_within(centred, _sizeable(strata[group]), weights[group])
            centred /= np.where(spread > 0, spread, 1)
        aligned[group] = centred
    if strata.any():
        members = np.column_stack(design.groups[:-1]).astype(float)
        contrasts = _centre_within(members, strata, weights)
        weighted = weights * contrasts.T
        aligned -= members @ (np.linalg.pinv(weighted @ contrasts, 1e-10) @ (weighted @ aligned))
    return aligned


def _level_residuals(aligned: np.ndarray, design: Design, weights: np.ndarray) -> np.ndarray:
    """Scale each group by the spread of what the other genes leave unexplained, in place of its whole spread.

    A group that drew a wide range of the module's shared factor has, by chance, both higher correlations and larger
    spreads. Levelling those spreads would keep that chance out of the null. Residual spreads do not depend on it.
    """
    for _ in range(RESCALINGS):
        wide = aligned if len(aligned) <= aligned.shape[1] else aligned.T
        gram = wide @ wide.T
        gram[np.diag_indices(len(gram))] += np.trace(gram) / len(gram)
        residuals = np.linalg.inv(gram) @ wide
        squares = (residuals if wide is aligned else residuals.T) ** 2
        overall = weights @ squares / weights.sum() + 1e-300
        for group in design.groups:
            share = weights[group] @ squares[group] / (weights[group].sum() * (1 - 1 / group.sum())) / overall
            aligned[group] /= np.sqrt(np.maximum(share, 1e-2))
    return aligned


def _strata(design: Design) -> np.ndarray:
    return (
        np.zeros(len(design.is_case), int)
        if design.strata is None
        else np.unique(design.strata, return_inverse=True)[1]
    )


def _sizeable(strata: np.ndarray) -> np.ndarray:
    """Strata that average under two samples leave too little to go on, and count as one."""
    codes = np.unique(strata, return_inverse=True)[1]
    return codes if 2 * (codes.max() + 1) <= len(codes) else np.zeros_like(codes)


def _centre_within(values: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if not codes.any():
        return values - np.einsum("i,ij->j", weights, values) / weights.sum()
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    sums = np.add.reduceat((values * weights[:, None])[order], sizes.cumsum() - sizes)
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
