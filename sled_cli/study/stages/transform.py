"""Applies `--transform`, and warns if it does not suit the values."""

from dataclasses import replace

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.scale import inspected_values, look_logged, look_raw


def transform_values(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Leaves the draft with float64 values that may be changed in place, even under `--transform none`.

    log2 is log2(x + 1). log-cpm first scales each sample to a million by `draft.library_sizes`, and counts first
    divides it by `draft.size_factors`. Gaps stay NaN.
    """
    # A caller's own array is never writeable, so it is copied here at the latest.
    values = np.require(draft.matrix.values, float, "W")
    draft.matrix = replace(draft.matrix, values=values)
    if not settings.models_counts:  # Those were judged while they had all their genes.
        _warn_of_unsuited_scale(values, settings.transform, notices)
    if settings.transform == "log-cpm":
        values *= 1e6 / draft.library_sizes
    if settings.models_counts:
        values /= draft.size_factors
    if settings.transform != "none":
        values += 1
        np.log2(values, out=values)


def _warn_of_unsuited_scale(values: np.ndarray, transform: str, notices: Notices) -> None:
    inspected = inspected_values(values)
    if not inspected.size or inspected.min() < 0:
        return
    if transform == "none" and look_raw(inspected):
        notices.warn(
            "The values look like raw counts, in which a few samples dominate. Consider --transform counts for reads, "
            "and otherwise --transform log-cpm or log2."
        )
    if transform != "none" and look_logged(inspected):
        notices.warn(f"The values look logged already, yet --transform {transform} logs them again.")
