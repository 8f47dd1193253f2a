"""Warns of samples with the very same values."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import listing
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import evenly_spaced

# Samples that agree in so many genes are copies, and comparing more would only cost memory.
GENES_TO_COMPARE = 2000
# Two samples' counts can agree by chance in fewer genes than this, apart from zeros.
LEAST_NON_ZERO = 10
# So many different decimals cannot agree by chance, however few the genes are.
LEAST_FRACTIONS = 3


def warn_of_copied_samples(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Compares evenly spaced genes, in float32. The copies stay in the draft."""
    samples = draft.matrix.samples
    within_groups = []
    between_groups = []
    for original, copy in _copies(draft.matrix.values):
        pair = f"{samples[original]} = {samples[copy]}"
        if draft.group_numbers[original] == draft.group_numbers[copy]:
            within_groups.append(pair)
        else:
            between_groups.append(pair)
    _warn(within_groups, "more than once in a group", notices)
    _warn(between_groups, "in both groups", notices)


def _copies(values: np.ndarray) -> list[tuple[int, int]]:
    """The positions of each copy's original, and of the copy."""
    # In single precision, since the copy may have passed through another format.
    profiles = evenly_spaced(values, GENES_TO_COMPARE).astype(np.float32).T
    first_with: dict[bytes, int] = {}
    copies = []
    for position, profile in enumerate(profiles):
        first = first_with.setdefault(profile.tobytes(), position)
        if first != position and _is_distinctive(profile):
            copies.append((first, position))
    return copies


def _is_distinctive(profile: np.ndarray) -> bool:
    if np.count_nonzero(profile) >= LEAST_NON_ZERO:
        return True
    fractional_parts = set(profile % 1)
    return len(fractional_parts) >= LEAST_FRACTIONS


def _warn(pairs: list[str], where: str, notices: Notices) -> None:
    if pairs:
        notices.warn(f"The same values appear {where}: {listing(pairs)}. Check for a duplicated sample.")
