"""What kind of values a matrix seems to hold: raw or logged, counts or not. Matrices are genes by samples."""

import numpy as np

from sled_cli.study.matrix import evenly_spaced

# The scale is the same all through a file, so a sample of the genes shows it.
GENES_TO_INSPECT = 500
# Logs to base 2 of counts or intensities seldom pass 20. So whole numbers above the first of these are counts, and
# fractions that all stay below the second are logs.
SURELY_A_COUNT = 30
LARGEST_LOG = 25
# Fractions are unlogged too, as TPM is, if the largest is over this size and over this many times the median.
LARGE_VALUE = 1000
SKEW = 20
# Libraries never agree this closely, unless they were scaled to.
SAME_TOTAL = 1e-3
# A count's variance is at least its mean. Estimates scatter, so only a typical ratio below this is impossible.
LEAST_DISPERSION = 0.5
# It shows in the weakest genes, where the differences between samples add least.
WEAKEST_SHARE = 0.25
# An estimated count is whole where its gene shares no reads. Rounding to one decimal makes a tenth of any values so.
FEW_WHOLE = 0.15


def inspected_values(values: np.ndarray) -> np.ndarray:
    """Those of some of the genes, in one row and without the gaps."""
    inspected = evenly_spaced(values, GENES_TO_INSPECT)
    return inspected[~np.isnan(inspected)]


def look_raw(inspected: np.ndarray) -> bool:
    """Whether they are counts, or as skewed as counts."""
    largest = inspected.max()
    if are_whole(inspected) and largest > SURELY_A_COUNT:
        return True
    return largest > LARGE_VALUE and largest > SKEW * np.median(inspected)


def look_logged(inspected: np.ndarray) -> bool:
    """Whether they are small, and not all whole."""
    return not are_whole(inspected) and inspected.max() < LARGEST_LOG


def are_whole(inspected: np.ndarray) -> bool:
    """Whether none has a fraction."""
    return bool((inspected == np.round(inspected)).all())


def are_seldom_whole(inspected: np.ndarray) -> bool:
    """Of those above 0. It is so for normalised values, and for few tables of estimated counts."""
    positive = inspected[inspected > 0]
    return int(np.count_nonzero(positive == np.round(positive))) < FEW_WHOLE * len(positive)


def look_like_reads(values: np.ndarray) -> bool:
    """Unlike intensities, which are all large or else fractions that never reach 0."""
    inspected = inspected_values(values)
    if inspected[inspected > 0].min(initial=np.inf) >= LARGE_VALUE:
        return False
    if not are_seldom_whole(inspected):
        return True
    return inspected.min() == 0 and why_not_counts(values) is None


def why_not_counts(values: np.ndarray) -> str | None:
    """None for whole numbers, and for the fractional counts that Salmon and RSEM estimate. None may be negative."""
    inspected = inspected_values(values)
    if are_whole(inspected):
        return None
    totals = np.nansum(values, axis=0)
    if np.ptp(totals) < SAME_TOTAL * totals.mean():
        return f"every sample sums to about {totals.mean():,.0f}, as TPM, CPM or proportions do"
    if look_logged(inspected):
        return f"they are fractions below {LARGEST_LOG}, as logs are"
    if _vary_less_than_counts(evenly_spaced(values, GENES_TO_INSPECT)):
        return "they vary less than counts can, as FPKM or TPM do"
    return None


def _vary_less_than_counts(values: np.ndarray) -> bool:
    # Below one read, an estimated count may be a small share of a read that several genes could have given.
    expressed = values[values.mean(axis=1) >= 1]
    if not len(expressed):
        return False
    means = expressed.mean(axis=1)
    is_weak = means <= np.quantile(means, WEAKEST_SHARE)
    dispersions = expressed[is_weak].var(axis=1, ddof=1) / means[is_weak]
    return bool(np.median(dispersions) < LEAST_DISPERSION)
