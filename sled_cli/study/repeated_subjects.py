"""Notices when samples are not independent, and the run does not say so."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from sled_cli.formats.columns import plain_name
from sled_cli.formats.numbers import is_missing, mostly_numeric
from sled_cli.notices import Notices
from sled_cli.stats.design import codes_of
from sled_cli.study.sheet import Sheet

_SUBJECT_NAME = re.compile(
    r"(subject|subj|donor|patient|individual|indiv|participant|person|mouse|animal|pair|family|twin|case|cellline|ind)"
    r"(id|ids|no|nr|num|number|name|code|barcode)?|[ps]id|usubjid"
)
FEWEST_SUBJECTS = 5
# The mean correlation between two samples of one subject, once each gene is standardised within the groups.
LIKENESS = 0.25
# With more than this many samples for each subject, they are cells.
MANY_SAMPLES = 30


def warn_of_repeated_subjects(
    sheet: Sheet, used: Collection[str], values: np.ndarray, groups: list[np.ndarray], notices: Notices
) -> None:
    """The rows of `sheet` and of `values` are the samples."""
    taken = {plain_name(name) for name in used}
    profiles = _profiles(values, groups)
    suspects = []
    for name, cells in zip(sheet.names, zip(*sheet.rows)):
        counts = Counter(cell for cell in cells if not is_missing(cell))
        if plain_name(name) in taken or not counts or max(counts.values()) < 2:
            continue
        codes = codes_of([index if is_missing(cell) else cell for index, cell in enumerate(cells)])
        sizes, n_levels = np.bincount(codes), len(counts)
        spans = np.bincount([code for code, _ in set(zip(codes, np.argmax(groups, axis=0)))])
        named = bool(_SUBJECT_NAME.fullmatch(plain_name(name))) and (n_levels > 2 or sizes.min() > MANY_SAMPLES)
        many = n_levels >= FEWEST_SUBJECTS and sizes[sizes > 1].sum() >= len(cells) / 4
        regular = (spans == 1).all() or (spans == sizes).all()
        labelled = not mostly_numeric(cells) or np.ptp(sizes) == 0
        shaped = many and regular and labelled and sizes.min() > 1
        if named or shaped or (many and _likeness(profiles, codes) > LIKENESS):
            suspects.append((not named, name, n_levels))
    if suspects:
        _, name, n_levels = min(suspects, key=lambda suspect: suspect[0])
        notices.warn(_advice(name, n_levels, len(values)))


def _advice(name: str, n_subjects: int, n_samples: int) -> str:
    cells = n_samples > MANY_SAMPLES * n_subjects
    text = (
        f"The sheet's column {name!r} looks like repeated subjects: {n_samples:,} {'cells' if cells else 'samples'} "
        f"from {n_subjects:,}. They are not independent, so p-values can be far too small. "
    )
    if n_subjects < FEWEST_SUBJECTS:
        return text + f"With so few subjects no test is possible, even with --subject {name}: use more donors."
    return text + f"Add --subject {name}, or --strata {name} if it names batches."


def _profiles(values: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    profiles = np.array(values[:, :: max(1, values.shape[1] // 500)])
    for group in groups:
        profiles[group] = (profiles[group] - profiles[group].mean(axis=0)) / profiles[group].std(axis=0).clip(1e-300)
    return profiles


def _likeness(profiles: np.ndarray, codes: np.ndarray) -> float:
    """Less three standard errors, since a few chance pairs can be alike in a tight module."""
    unit = profiles / np.linalg.norm(profiles, axis=1, keepdims=True).clip(1e-300)
    sums = np.zeros((codes.max() + 1, unit.shape[1]))
    np.add.at(sums, codes, unit)
    n_pairs = (np.bincount(codes) * (np.bincount(codes) - 1)).sum() / 2
    spread = np.einsum("ij,ij->i", unit, np.roll(unit, len(unit) // 3, axis=0)).std()
    return float(((sums**2).sum() - len(unit)) / (2 * n_pairs) - 3 * spread / n_pairs**0.5)
