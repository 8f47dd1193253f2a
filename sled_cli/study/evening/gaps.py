"""Evens the groups' gaps before they are imputed. stats/preparation/gaps.py has the reasons and the arithmetic."""

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.notices import Notices
from sled_cli.stats.preparation import gaps
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.draft import Draft, Part
from sled_cli.study.evening.record import Evening
from sled_cli.study.run_options import seed_of


def even_gaps(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Under `--missing impute`, adds gaps in place, and then sets `draft.gaps_evened`."""
    if settings.missing != "impute":
        return
    n_measured = _n_measured(draft)
    for part in draft.arrangement.parts:
        _even_part(draft, part, generator(seed_of(settings), Stream.GAPS), notices)
    if n_left_out := n_measured - _n_measured(draft):
        draft.record_evening(Evening("gaps", "their missing values", n_left_out, n_measured, "values"), notices)


def _n_measured(draft: Draft) -> int:
    return int(np.count_nonzero(~np.isnan(draft.matrix.values)))


def _even_part(draft: Draft, part: Part, rng: np.random.Generator, notices: Notices) -> None:
    block = draft.genes_with_gaps(part)
    values = np.ascontiguousarray(draft.matrix.values[block].T)  # samples by genes
    is_gap = np.isnan(values)
    # Only --groups has pairs, and then the one part has all the samples.
    in_pairs = (gaps.are_uneven(is_gap[pair.samples], pair.design, rng) for pair in draft.arrangement.crossing_pairs())
    if not (gaps.are_uneven(is_gap, part.design, rng) or any(in_pairs)):
        return
    values[gaps.evened(values, part.design.groups, rng)] = np.nan
    draft.matrix.values[block] = values.T
    draft.gaps_evened = True

    shares = [is_gap[group].mean() for group in part.design.groups]
    notices.warn(
        f"The gaps differ by group ({min(shares):.0%} to {max(shares):.0%} of the values of genes with gaps). Evening "
        "them costs power and is approximate: confirm a finding on genes with few gaps."
    )
