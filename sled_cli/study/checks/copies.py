"""Looks for samples with the very same values, or with nearly the same."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import counted, listing
from sled_cli.stats.description.near_copies import LARGEST_RATIO, near_copies
from sled_cli.stats.preparation.covariates import regress_out
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.checks.profiles import comparable_values, unit_profiles
from sled_cli.study.checks.verdict import Verdict, failed, passed
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import evenly_spaced
from sled_cli.study.run_options import seed_of

# Samples that agree in so many genes are copies, and comparing more would only cost memory.
GENES_TO_COMPARE = 2000
# Two samples' counts can agree by chance in fewer genes than this, apart from zeros.
LEAST_NON_ZERO = 10
# So many different decimals cannot agree by chance, however few the genes are.
LEAST_FRACTIONS = 3


def check_copies(draft: Draft, settings: StudySettings) -> Verdict:
    """Its value is the number of pairs. Near copies that `--subject` joins are as they should be."""
    exact = _copies(draft.matrix.values)
    copied = {copy for _, copy in exact}
    near = [pair for pair in _near_copies(draft, settings) if copied.isdisjoint(pair)]
    if not exact and not near:
        return passed(0, "No samples are far more alike than the others, apart from any that --subject joins.")
    sentences = []
    if exact:
        sentences.append(_of_exact_copies(exact, draft))
    if near:
        sentences.append(_of_near_copies(near, draft))
    verdict = failed(len(exact) + len(near), " ".join(sentences), () if exact else ("codes", "scale", "subjects"))
    # Only copies within a group make the groups seem to differ.
    are_in_one_group = [draft.group_numbers[one] == draft.group_numbers[other] for one, other in exact + near]
    return verdict._replace(has_symptoms=any(are_in_one_group))


def _of_near_copies(pairs: list[tuple[int, int]], draft: Draft) -> str:
    names = [f"{draft.matrix.samples[one]} and {draft.matrix.samples[other]}" for one, other in pairs]
    return (
        f"Some samples are nearly copies of each other, in {counted(len(pairs), 'pair')}: {listing(names, 3)}. "
        "They are not independent, so p-values can be far too small. If they are lanes or replicates, merge them, or "
        "name their subject in a column of the sheet and give it to --subject."
    )


def _of_exact_copies(copies: list[tuple[int, int]], draft: Draft) -> str:
    samples = draft.matrix.samples
    pairs_by_place: dict[str, list[str]] = {}
    for original, copy in copies:
        is_one_group = draft.group_numbers[original] == draft.group_numbers[copy]
        place = "more than once in a group" if is_one_group else "in both groups"
        pairs_by_place.setdefault(place, []).append(f"{samples[original]} = {samples[copy]}")
    seen = [f"The same values appear {place}: {listing(pairs)}." for place, pairs in pairs_by_place.items()]
    return f"{' '.join(seen)} Check for a duplicated sample: copies are not independent, and the test takes them to be."


def _near_copies(draft: Draft, settings: StudySettings) -> list[tuple[int, int]]:
    samples, values = comparable_values(draft.matrix.values)
    if not len(samples):
        return []
    rng = generator(seed_of(settings), Stream.CHECKS, 2)
    rows = near_copies(unit_profiles(values), rng)
    if draft.arrangement.covariates is not None:
        rows = _beyond_covariates(rows, values, draft.arrangement.covariates[samples], rng)
    pairs = [(int(samples[one]), int(samples[other])) for one, other in rows]
    if not settings.subject:
        return pairs
    subjects = [cell.casefold() for cell in draft.required_sheet.column(settings.subject)]
    return [(one, other) for one, other in pairs if subjects[one] != subjects[other]]


def _beyond_covariates(
    pairs: list[tuple[int, int]], values: np.ndarray, covariates: np.ndarray, rng: np.random.Generator
) -> list[tuple[int, int]]:
    """Without the pairs that only share a small batch's shift, and with those that the batches' shifts had parted.

    The adjusted values alone will not do: a small batch's mean is noisy, and taking it off parts true copies.
    """
    residuals = regress_out(values, covariates, [np.ones(len(values), bool)])
    furthest = LARGEST_RATIO * _usual_distance(residuals, covariates)
    close = [(one, other) for one, other in pairs if np.std(values[one] - values[other]) < furthest]
    return sorted({*close, *near_copies(unit_profiles(residuals), rng)})


def _usual_distance(residuals: np.ndarray, covariates: np.ndarray) -> float:
    """Between two samples that have the same covariates."""
    n_samples = len(residuals)
    n_free = n_samples - np.linalg.matrix_rank(covariates - covariates.mean(axis=0)) - 1
    noise = np.median(residuals.var(axis=1)) * n_samples / max(n_free, 1)
    return float(np.sqrt(2 * noise))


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
