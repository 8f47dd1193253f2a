"""Applies `--transform`."""

from dataclasses import replace

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft


def transform_values(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Leaves the draft with float64 values that may be changed in place, even under `--transform none`.

    log2 is log2(x + 1). log-cpm first scales each sample to a million by `draft.library_sizes`, and counts first
    divides it by `draft.size_factors`. Gaps stay NaN.
    """
    # A caller's own array is never writeable, so it is copied here at the latest.
    values = np.require(draft.matrix.values, float, "W")
    draft.matrix = replace(draft.matrix, values=values)
    if settings.transform == "log-cpm":
        values *= 1e6 / draft.library_sizes
    if settings.models_counts:
        values /= draft.size_factors
    if settings.transform != "none":
        values += 1
        np.log2(values, out=values)
