"""Looks for zeros that stand for "not measured".

Counts come close to zero before they reach it. Intensities, raw or logged, do not.
"""

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import listing
from sled_cli.study.checks.verdict import Verdict, failed, passed
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import evenly_spaced

# Zeros mean the same all through a file, so a sample of the genes that have them shows it.
GENES_TO_INSPECT = 500
# Fewer values do not show a gene's spread.
LEAST_VALUES = 4
# So many standard deviations from a gene's other values, a zero is no measurement.
FAR_FROM_ZERO = 4
# Up to this, values may be small counts or their logs, however little they vary.
SMALL_COUNT = 2
# Above this, values may be raw intensities. They are skewed, so their spread is judged by their logs too.
RAW_INTENSITY = 100


def check_zeros(draft: Draft, settings: ReadingSettings) -> Verdict:
    """Fails if zeros lie far from the other values in at least half of the genes that it judges. That is its value."""
    matrix = draft.matrix
    rows_with_zeros = np.flatnonzero((matrix.values == 0).any(axis=1))
    n_judged = 0
    suspects = []
    for row in evenly_spaced(rows_with_zeros, GENES_TO_INSPECT):
        values = matrix.values[row]
        measured = values[np.abs(values) > 0]
        if len(measured) < LEAST_VALUES:
            continue
        n_judged += 1
        if _are_far_from_zero(measured):
            suspects.append(matrix.genes[row])
    share = len(suspects) / max(n_judged, 1)
    if share < 0.5:
        return passed(share, "Any zeros seem to be measurements.")
    return failed(
        share,
        f"{matrix.name}: zeros stand among values that are far from zero, as in {listing(suspects[:3])}. If they "
        'mean "not measured", they can cause false findings: add --missing-value 0 --missing impute.',
    )


def _are_far_from_zero(values: np.ndarray) -> bool:
    lowest = values.min()
    if lowest > RAW_INTENSITY and np.log(lowest) > FAR_FROM_ZERO * np.log(values).std():
        return True
    varies = np.ptp(values) > 0
    return varies and lowest > max(FAR_FROM_ZERO * values.std(), SMALL_COUNT)
