"""Evens the number of samples that the groups' subjects have."""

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


def even_visits(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """With `--subject`, drops samples but never a subject. It drops none if the user's own relabellings name them."""
    if not settings.subject or not tests_groups(settings) or has_own_relabellings(settings):
        return
    unheard = Notices()  # The samples that remain are arranged again, aloud.
    arrangement = arrangement_of(draft, settings, unheard)
    samples, design = arrangement.tested()
    rng = generator(seed_of(settings), Stream.VISITS)
    labellings = labellings_of(design, rng)

    is_surplus = np.zeros(len(draft.matrix.samples), bool)
    for in_level in arrangement.tested_by_part():
        if visits.imbalance_p_value(design, in_level, labellings) <= UNEVEN:
            is_surplus[samples] |= visits.surplus(design, in_level, rng)
    if not is_surplus.any():
        return
    difference = "the number of samples (visits) of each subject"
    draft.record_evening(Evening(VISITS, difference, int(is_surplus.sum()), len(samples), "samples"), notices)
    draft.drop_samples(is_surplus, "to even the groups' visits", notices)
