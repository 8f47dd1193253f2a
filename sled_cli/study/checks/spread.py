"""Looks for a factor that many genes share, and that varies more in one group."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.stats.preparation.factors import Components, leading_components
from sled_cli.study.checks.survey import ALARM, CAUSES_IN_THE_DATA, N_COMPONENTS, Survey
from sled_cli.study.checks.verdict import NO_GROUPS, TOO_FEW_GENES, Verdict, failed, passed
from sled_cli.study.draft import Draft

# A component is broad if it has, in effect, this share of the genes. With normal loadings on all, that is a third.
LEAST_BREADTH = 0.15
# In a large study a smaller ratio of standard deviations is significant, but does not stand out from the rest.
LEAST_RATIO = 1.25
# The finding must hold, at this lenient p-value, without this share of the genes that load most.
CONFIRMATION = 0.05
LARGEST_MODULE = 0.12


def check_spread(draft: Draft, settings: StudySettings) -> Verdict:
    survey = draft.survey
    if survey is None or not survey.can_judge_groups:
        return NO_GROUPS
    if not survey.is_wide:
        return TOO_FEW_GENES
    scores, loadings, shares = survey.components
    p_value, uneven = _uneven_components(survey.components, survey, ALARM)
    if not uneven or not _is_beyond_one_module(loadings[:, uneven], survey):
        return passed(p_value, "No leading component runs through many genes and varies much more in one group.")

    first = uneven[0]
    widest, narrowest, ratio = survey.widest_and_narrowest(scores[:, first])
    return failed(
        p_value,
        f"Principal component {first + 1} of all genes, with {shares[first]:.0%} of their variance, spreads "
        f"{ratio:.1f} times as widely in {widest} as in {narrowest}. Whether it is a batch, a mix of cell types or "
        "biology, it changes the correlations of every module that it touches. See what stands with "
        f"--remove-factors {settings.remove_factors + uneven[-1] + 1}.",
        may_follow=(*CAUSES_IN_THE_DATA, "depth", "balance", "noise"),
    )


def _uneven_components(components: Components, survey: Survey, alarm: float) -> tuple[float | None, list[int]]:
    """The smallest p-value of the broad ones, and which of those are wider in a group."""
    broad = np.flatnonzero(_breadths(components.loadings) >= LEAST_BREADTH)
    if not len(broad):
        return None, []
    p_values = survey.differences.p_values(survey.spreads_of(components.scores[:, broad]))
    uneven = []
    for component in broad[p_values <= alarm]:
        _, _, ratio = survey.widest_and_narrowest(components.scores[:, component])
        if ratio >= LEAST_RATIO:
            uneven.append(int(component))
    return float(p_values.min()), uneven


def _is_beyond_one_module(loadings: np.ndarray, survey: Survey) -> bool:
    """A module's new factor can merge with a broad component. It goes with its genes, as an artefact does not."""
    weights = np.square(loadings).sum(axis=1)
    others = weights <= np.quantile(weights, 1 - LARGEST_MODULE)
    components = leading_components(survey.scores[:, others], 2 * N_COMPONENTS)
    _, uneven = _uneven_components(components, survey, CONFIRMATION)
    return bool(uneven)


def _breadths(loadings: np.ndarray) -> np.ndarray:
    """For each column, the share of the genes that would give its fourth moment if they loaded equally."""
    squares = loadings**2
    return squares.mean(axis=0) ** 2 / (squares**2).mean(axis=0)
