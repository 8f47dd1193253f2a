"""Evens raw counts: first the samples' depths, and then each gene's level."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.notices import Notices
from sled_cli.stats.design import Design
from sled_cli.stats.preparation import counts
from sled_cli.stats.preparation.imbalance import CLEARLY_UNEVEN, UNEVEN, labellings_of
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.draft import Draft
from sled_cli.study.evening.record import Evening
from sled_cli.study.run_options import seed_of, tests_groups
from sled_cli.study.scale import inspected_values, look_like_reads, look_logged

DEPTH = "sequencing depth"
LEVELS = "their genes' expression levels"


class Level(NamedTuple):
    """The tested samples of one level of --by, or of a pair of --groups, or else all of them."""

    samples: np.ndarray
    design: Design
    labellings: np.ndarray


def even_reads(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Under `--transform counts`, thins all of the matrix's genes in place, whichever of them are to be tested."""
    if not settings.models_counts:
        return
    rng = generator(seed_of(settings), Stream.READS)
    levels = list(tested_levels(draft, settings, rng))
    for kind, difference, even in (("depth", DEPTH, _even_depth), ("expression", LEVELS, _even_expression)):
        n_before = 0.0
        n_after = 0.0
        for level in levels:
            reads = draft.matrix.values[:, level.samples].T
            n_before += np.nansum(reads)
            even(reads, level, rng)
            n_after += np.nansum(reads)
            draft.matrix.values[:, level.samples] = reads.T
        if n_left_out := round(n_before - n_after):
            draft.record_evening(Evening(kind, difference, n_left_out, round(n_before), "reads"), notices)


def _even_depth(reads: np.ndarray, level: Level, rng: np.random.Generator) -> None:
    depths = counts.size_factors(reads)
    if counts.depth_p_value(depths, level.labellings) <= UNEVEN:
        counts.even_depths(reads, depths, level.design, rng)


def _even_expression(reads: np.ndarray, level: Level, rng: np.random.Generator) -> None:
    if counts.expression_p_value(reads, level.labellings) <= UNEVEN:
        counts.even_expression(reads, level.design, rng)


def uneven_reads(draft: Draft, settings: ReadingSettings) -> list[str]:
    """What the groups clearly differ in, under the transforms that take logs of counts as they are."""
    if not _logs_counts_unevened(draft, settings):
        return []
    differences = set()
    for level in tested_levels(draft, settings, generator(seed_of(settings), Stream.READS)):
        totals = np.maximum(draft.library_sizes[level.samples], 1)
        if counts.depth_p_value(totals, level.labellings) <= CLEARLY_UNEVEN:
            differences.add(DEPTH)
        at_one_depth = draft.matrix.values[:, level.samples].T * (np.median(totals) / totals)[:, None]
        if counts.expression_p_value(at_one_depth, level.labellings) <= CLEARLY_UNEVEN:
            differences.add(LEVELS)
    return sorted(differences)


def _logs_counts_unevened(draft: Draft, settings: ReadingSettings) -> bool:
    if settings.transform == "none" or settings.models_counts:
        return False
    inspected = inspected_values(draft.matrix.values)
    if not inspected.size or look_logged(inspected):
        return False
    return settings.transform == "log-cpm" or look_like_reads(draft.matrix.values)


def tested_levels(draft: Draft, settings: ReadingSettings, rng: np.random.Generator) -> Iterator[Level]:
    if not draft.arrangement.comparisons or not tests_groups(settings):
        return
    samples, design = draft.arrangement.tested()
    labellings = labellings_of(design, rng)
    for in_level in draft.arrangement.tested_by_part():
        yield Level(samples[in_level], design.subset(in_level), labellings[:, in_level])
    # There are none where reads are evened, so these serve only the warnings.
    for pair in draft.arrangement.crossing_pairs():
        yield Level(pair.samples, pair.design, labellings_of(pair.design, rng))
