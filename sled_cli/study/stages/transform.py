"""Applies `--transform`, and warns if it does not suit the values."""

from dataclasses import replace

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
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


def transform_values(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Leaves the draft with float64 values that may be changed in place, even under `--transform none`.

    log2 is log2(x + 1). log-cpm first scales each sample to a million by `draft.library_sizes`. Gaps stay NaN.
    """
    # A caller's own array is never writeable, so it is copied here at the latest.
    values = np.require(draft.matrix.values, float, "W")
    draft.matrix = replace(draft.matrix, values=values)
    _warn_of_unsuited_scale(values, settings.transform, notices)
    if settings.transform == "log-cpm":
        values *= 1e6 / draft.library_sizes
    if settings.transform != "none":
        values += 1
        np.log2(values, out=values)


def _warn_of_unsuited_scale(values: np.ndarray, transform: str, notices: Notices) -> None:
    inspected = evenly_spaced(values, GENES_TO_INSPECT)
    inspected = inspected[~np.isnan(inspected)]
    if not inspected.size or inspected.min() < 0:
        return
    if transform == "none" and _look_raw(inspected):
        notices.warn("The values look like raw counts, in which a few samples dominate. Consider --transform log-cpm.")
    if transform != "none" and _look_logged(inspected):
        notices.warn(f"The values look logged already, yet --transform {transform} logs them again.")


def _look_raw(values: np.ndarray) -> bool:
    largest = values.max()
    if _are_whole(values) and largest > SURELY_A_COUNT:
        return True
    return largest > LARGE_VALUE and largest > SKEW * np.median(values)


def _look_logged(values: np.ndarray) -> bool:
    return not _are_whole(values) and values.max() < LARGEST_LOG


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all())
