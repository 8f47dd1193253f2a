"""Looks for a factor that many genes share, and that varies more in one group."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.study.checks.survey import ALARM, CAUSES_IN_THE_DATA
from sled_cli.study.checks.verdict import NO_GROUPS, TOO_FEW_GENES, Verdict, failed, passed
from sled_cli.study.draft import Draft

# A component is broad if it has, in effect, this share of the genes. With normal loadings on all, that is a third.
LEAST_BREADTH = 0.15
# In a large study a smaller ratio of standard deviations is significant, but does not stand out from the rest.
LEAST_RATIO = 1.25


def check_spread(draft: Draft, settings: StudySettings) -> Verdict:
    survey = draft.survey
    if survey is None or not survey.can_judge_groups:
        return NO_GROUPS
    if not survey.is_wide:
        return TOO_FEW_GENES
    scores, loadings, shares = survey.components
    broad = np.flatnonzero(_breadths(loadings) >= LEAST_BREADTH)
    if not len(broad):
        return passed(None, "No leading component runs through many genes.")
    p_values = survey.differences.p_values(survey.spreads_of(scores[:, broad]))
    uneven = [
        component
        for component, p_value in zip(broad, p_values)
        if p_value <= ALARM and survey.widest_and_narrowest(scores[:, component])[2] >= LEAST_RATIO
    ]
    if not uneven:
        return passed(p_values.min(), "No leading component varies much more in one group.")

    first = uneven[0]
    widest, narrowest, ratio = survey.widest_and_narrowest(scores[:, first])
    return failed(
        p_values.min(),
        f"Principal component {first + 1} of all genes, with {shares[first]:.0%} of their variance, spreads "
        f"{ratio:.1f} times as widely in {widest} as in {narrowest}. Whether it is a batch, a mix of cell types or "
        "biology, it changes the correlations of every module that it touches. See what stands with "
        f"--remove-factors {settings.remove_factors + uneven[-1] + 1}.",
        may_follow=(*CAUSES_IN_THE_DATA, "depth", "balance", "noise"),
    )


def _breadths(loadings: np.ndarray) -> np.ndarray:
    """For each column, the share of the genes that would give its fourth moment if they loaded equally."""
    squares = loadings**2
    return squares.mean(axis=0) ** 2 / (squares**2).mean(axis=0)
