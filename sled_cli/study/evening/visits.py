"""Evens the number of samples that the groups' subjects have."""

from dataclasses import replace

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.preparation import visits
from sled_cli.stats.preparation.imbalance import UNEVEN, labellings_of
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.draft import Draft
from sled_cli.study.evening.record import VISITS, Evening
from sled_cli.study.run_options import has_own_relabellings, seed_of, tests_groups
from sled_cli.study.stages.arrangement import arrangement_of
from sled_cli.study.stages.untestable_levels import drop_untestable_levels

DIFFERENCE = "the number of samples (visits) of each subject"
REASON = "to even the groups' visits"


def even_visits(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """With `--subject`, drops samples but never a subject. It only warns if the user's own relabellings name them."""
    if not settings.subject or not tests_groups(settings):
        return
    rng = generator(seed_of(settings), Stream.VISITS)
    if has_own_relabellings(settings):
        if _surplus(draft, settings, rng).any():
            notices.warn(
                f"The groups differ in {DIFFERENCE}, so p-values can be far too small. sled cannot even them, since "
                "--permutation-file names every sample: do without it, or leave out samples yourself."
            )
        return
    left_out = _surplus_until_even(draft, settings, rng)
    if not left_out:
        return
    draft.record_evening(Evening(VISITS, DIFFERENCE, len(left_out), len(draft.matrix.samples), "samples"), notices)
    draft.surplus_visits = left_out
    draft.drop_samples(np.isin(draft.matrix.samples, left_out), REASON, notices)
    drop_untestable_levels(draft, settings, notices)


def _surplus_until_even(draft: Draft, settings: StudySettings, rng: np.random.Generator) -> list[str]:
    """Fewer samples may be arranged otherwise, with other covariates as strata, so each new design is judged again."""
    trial = replace(draft, matrix=draft.matrix.take_genes([]), skipped_levels=[])
    unheard = Notices()
    left_out = []
    while (is_surplus := _surplus(trial, settings, rng)).any():
        left_out += [trial.matrix.samples[column] for column in np.flatnonzero(is_surplus)]
        trial.drop_samples(is_surplus, REASON, unheard)
        drop_untestable_levels(trial, settings, unheard)
    return left_out


def _surplus(draft: Draft, settings: StudySettings, rng: np.random.Generator) -> np.ndarray:
    """A mask of the draft's samples."""
    unheard = Notices()  # The samples that remain are arranged again, aloud.
    arrangement = arrangement_of(draft, settings, unheard)
    samples, design = arrangement.tested()
    labellings = labellings_of(design, rng)

    is_surplus = np.zeros(len(draft.matrix.samples), bool)
    for in_level in arrangement.tested_by_part():
        if visits.imbalance_p_value(design, in_level, labellings) <= UNEVEN:
            is_surplus[samples] |= visits.surplus(design, in_level, rng)
    for pair in arrangement.crossing_pairs():
        # Each is judged on what the others leave, or two could take all of a subject's samples between them.
        if is_surplus.any():
            break
        everyone = np.ones(len(pair.samples), bool)
        if visits.imbalance_p_value(pair.design, everyone, labellings_of(pair.design, rng)) <= UNEVEN:
            is_surplus[pair.samples] = visits.surplus(pair.design, everyone, rng)
    return is_surplus
