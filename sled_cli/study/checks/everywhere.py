"""Looks at whether random gene sets differ between the groups too."""

import numpy as np

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.study import StudySettings
from sled_cli.stats.description.random_sets import SetChanges, changes_of_sets
from sled_cli.stats.inference.decoys import draw_decoys
from sled_cli.stats.inference.group_differences import family_wise_p_values, standard_scores
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.checks.survey import ALARM, CAUSES_IN_THE_DATA
from sled_cli.study.checks.verdict import NO_GROUPS, TOO_FEW_GENES, Verdict, failed, passed
from sled_cli.study.draft import Draft

N_SETS = 40
SET_SIZE = 16
RELABELLINGS = 199
# A few modules that truly changed move the sets' mean too, but reach only a few of them.
LEAST_SHARE = 0.15


def check_everywhere(draft: Draft, settings: StudySettings) -> Verdict:
    survey = draft.survey
    if survey is None or not survey.can_judge_groups:
        return NO_GROUPS
    if not survey.is_wide:
        return TOO_FEW_GENES
    sets = draw_decoys(survey.aligned, np.full(N_SETS, SET_SIZE), generator(survey.seed, Stream.CHECKS, 1))
    splits = [split.first(RELABELLINGS) for split in survey.differences.splits]
    changes = [changes_of_sets(survey.aligned, survey.scores, survey.fitted, sets, split) for split in splits]
    return verdict_on_sets(changes, draft, settings)


def verdict_on_sets(changes: list[SetChanges], draft: Draft, settings: StudySettings) -> Verdict:
    """`changes` has the random sets' z-scores in each contrast."""
    p_value, share = _evidence(changes)
    seen = f"Of {N_SETS} random sets of {SET_SIZE} genes, {share:.0%} differ in co-expression at {SIGNIFICANCE}"
    if p_value > ALARM or share < LEAST_SHARE:
        return passed(share, f"{seen}, which does not show a change throughout the matrix.")
    return failed(
        share,
        f"{seen}. A batch or a hidden factor would do that, as would groups that differ throughout, so a small p-value "
        f"does not show that a module is special. {advice_on_decoys(draft, settings)}",
        may_follow=(*CAUSES_IN_THE_DATA, "depth", "balance", "noise", "spread"),
    )


def _evidence(changes: list[SetChanges]) -> tuple[float, float]:
    """In the view that shows most: the p-value of all the sets together, and the share that differ by themselves."""
    overall, misfit, residual = zip(*changes)
    views = [_of_view(overall, two_sided=False), _of_view(misfit, two_sided=True), _of_view(residual, two_sided=False)]
    return max(views, key=lambda view: (view[0] <= ALARM, view[1]))


def _of_view(by_split: tuple[np.ndarray, ...], two_sided: bool) -> tuple[float, float]:
    """Each split has z-scores by labelling and set."""
    of_each = np.array(by_split)
    of_all = standard_scores(of_each.mean(axis=2).T)
    if two_sided:
        of_each = np.abs(of_each)
        of_all = np.abs(of_all)
    largest = of_each.max(axis=0)
    p_values_of_sets = (largest >= largest[0]).mean(axis=0)
    return float(family_wise_p_values(of_all).min()), float(np.mean(p_values_of_sets <= SIGNIFICANCE))


def advice_on_decoys(draft: Draft, settings: StudySettings) -> str:
    if settings.n_decoys:
        return "p_specific says which modules changed more than the rest."
    if draft.gene_source is None:
        return "To see whether some genes changed more than the rest, give them to --modules, with --background 1000."
    return "To see which changed more than the rest, add --background 1000 to `sled run`."
