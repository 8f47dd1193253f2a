"""For designs beyond two groups: how the top genes correlate in each group or level, or along a trait."""

from typing import NamedTuple

import numpy as np

from sled_cli.pipeline.outcomes import Outcome, is_unsigned, rows_of_groups
from sled_cli.stats.comparison import Comparison
from sled_cli.stats.description.change import pattern_effect
from sled_cli.study.study import Study

# Enough to draw a curve.
TRAIT_WINDOWS = 15
# A correlation among fewer samples says next to nothing.
NARROWEST_WINDOW = 4


class Profile(NamedTuple):
    """An entry of each for every point."""

    places: np.ndarray  # a group's or a level's name, or a value of the trait
    series: np.ndarray  # the group within a level, and otherwise ""
    values: np.ndarray  # the mean correlation, with pairs weighted by their loadings


class _Subset(NamedTuple):
    """The samples behind one point."""

    place: str | float | None
    samples: np.ndarray
    series: str = ""


def profile_of(study: Study, outcome: Outcome, genes: np.ndarray, loading: np.ndarray) -> Profile | None:
    """`genes` are columns of the study. None for a plain design, or without a pair of genes."""
    if len(genes) < 2:
        return None
    if study.trait is not None and study.donors is not None:
        return None  # The middle third was not evened, so it would stand out for its reads alone.
    if study.trait is not None:
        subsets = _trait_windows(study.trait)
    elif outcome.contrast.kind is not None:
        subsets = _groups_or_levels(outcome.job.comparison)
    else:
        return None

    values = []
    for subset in subsets:
        matrix = study.measurements.correlations(subset.samples, genes, outcome.setting.relation.estimator)
        uncorrelated = np.zeros_like(matrix)
        values.append(pattern_effect(matrix, uncorrelated, loading, is_unsigned(outcome.setting)))
    return Profile(
        places=np.array([subset.place for subset in subsets]),
        series=np.array([subset.series for subset in subsets]),
        values=np.array(values),
    )


def _trait_windows(trait: np.ndarray) -> list[_Subset]:
    """Each holds a third of the samples, as the groups that were tested do."""
    order = np.argsort(trait, kind="stable")
    width = max(NARROWEST_WINDOW, len(trait) // 3)
    starts = np.unique(np.linspace(0, len(trait) - width, TRAIT_WINDOWS).astype(int))
    windows = [order[start : start + width] for start in starts]
    return [_Subset(np.median(trait[window]), window) for window in windows]


def _groups_or_levels(comparison: Comparison) -> list[_Subset]:
    subsets = []
    for contrast in comparison.contrasts:
        cases, controls = rows_of_groups(comparison, contrast)
        case_name, control_name = contrast.names
        if contrast.kind == "level":
            subsets.append(_Subset(contrast.name, cases, series=case_name))
            subsets.append(_Subset(contrast.name, controls, series=control_name))
        else:
            subsets.append(_Subset(case_name, cases))
    return subsets
