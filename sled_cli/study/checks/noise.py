"""Looks for a group whose samples are noisier in all genes."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.stats.preparation.factors import Components, leading_components
from sled_cli.study.checks.everywhere import advice_on_decoys
from sled_cli.study.checks.survey import ALARM, CAUSES_IN_THE_DATA, N_COMPONENTS, Survey
from sled_cli.study.checks.verdict import NO_GROUPS, TOO_FEW_GENES, Verdict, failed, passed
from sled_cli.study.draft import Draft

# A group is noisier if it has this many times the residual variance, and so much of that is left once the groups are
# scaled alike. A group that is wider in everything has the same correlations.
NOISIER = 1.15
NOISIER_IN_SHARE = 1.05
TINY_VARIANCE = 1e-12


def check_noise(draft: Draft, settings: StudySettings) -> Verdict:
    """Its value is the ratio of the noisiest group's residual variance to the quietest's."""
    survey = draft.survey
    if survey is None or not survey.can_judge_groups:
        return NO_GROUPS
    if not survey.is_wide:
        return TOO_FEW_GENES
    residuals = _log_residual_variances(survey.scores, survey.components)
    for cell in survey.cells:  # The mean of a small cell has absorbed more.
        residuals[cell] += np.log(cell.sum() / max(cell.sum() - 1, 1))
    means = survey.group_means(residuals)
    quietest, *_, noisiest = sorted(means, key=means.__getitem__)
    ratio = float(np.exp(means[noisiest] - means[quietest]))
    is_clear = ratio >= NOISIER and survey.differences.p_values(residuals[:, None])[0] <= ALARM
    if not is_clear or _ratio_once_aligned(noisiest, quietest, survey) < NOISIER_IN_SHARE:
        return passed(ratio, "No group is clearly noisier than another.")
    return failed(
        ratio,
        f"Beyond the leading components, genes vary {ratio:.1f} times as much in {noisiest} as in {quietest}. Such "
        "noise, from a batch or from biology, weakens all correlations there, so a small p-value does not show that a "
        f"module is special. {advice_on_decoys(draft, settings)}",
        may_follow=(*CAUSES_IN_THE_DATA, "depth", "balance"),
    )


def _ratio_once_aligned(noisiest: str, quietest: str, survey: Survey) -> float:
    components = leading_components(survey.aligned, N_COMPONENTS)
    means = survey.group_means(_log_residual_variances(survey.aligned, components))
    return float(np.exp(means[noisiest] - means[quietest]))


def _log_residual_variances(scores: np.ndarray, components: Components) -> np.ndarray:
    """Of each sample."""
    residuals = scores - components.scores @ components.loadings.T
    return np.log(np.square(residuals).mean(axis=1).clip(TINY_VARIANCE))
