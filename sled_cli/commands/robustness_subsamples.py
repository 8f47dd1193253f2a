"""Which genes a test selects when it sees only a part of the samples."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sled_cli.commands.focus import FEWEST_IN_A_GROUP, has_enough_of_each_group, ranking_of
from sled_cli.errors import DataError
from sled_cli.pipeline.follow_up import FocusedStudy, refit
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.streams import Stream, generator

# A subsample leaves out one of so many folds. That is a half, unless a small study has to keep more of its samples.
FOLD_COUNTS = (2, 3, 4, 5)


class Selection(NamedTuple):
    """Positions within the module."""

    selected: np.ndarray  # the genes with any leverage
    primary: np.ndarray


@dataclass(frozen=True)
class Subsampler:
    """Refits one setting on random parts of the samples."""

    focus: FocusedStudy
    test: Setting

    def selection(self, number: int) -> Selection:
        """That of one subsample, which depends only on the seed and on `number`.

        Raises DataError if the study is too small to subsample.
        """
        design = self.focus.study.design
        kept = _draw_subsample(design, generator(self.focus.settings.seed, Stream.SUBSAMPLES, number))
        (fit,) = refit(self._prepared_values, design, kept, (self.test,))
        ranking = ranking_of(fit)
        return Selection(ranking.order[: ranking.n_selected], ranking.order[: ranking.n_primary])

    @cached_property
    def _prepared_values(self) -> np.ndarray:
        """Made on first use, and so within the runner, whose single BLAS thread fixes the rounding."""
        return self.focus.prepared_values(self.test)


def _draw_subsample(design: Design, rng: np.random.Generator) -> np.ndarray:
    """A mask of the samples that are kept."""
    for n_folds in FOLD_COUNTS:
        kept = design.folds(rng, n_folds) != 0
        if has_enough_of_each_group(design, kept):
            return kept
    raise DataError(
        f"Leaving out a subject leaves a group with under {FEWEST_IN_A_GROUP} samples. The study is too small to "
        "subsample."
    )
