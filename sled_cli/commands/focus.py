"""The steps that `sled robustness` and `sled tune` share."""

from collections.abc import Collection, Sequence

import numpy as np

from sled_cli.execution.costs import fitting_workers
from sled_cli.notices import Notices
from sled_cli.outputs.drawing import shortened
from sled_cli.pipeline.follow_up import FocusedStudy
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Fit, Setting

# In a group of two, every correlation is 1 or -1.
FEWEST_IN_A_GROUP = 3
# A longer name is cut, to leave a figure's title on one line.
TITLE_CHARACTERS = 50
# The study's values, and the prepared copy that refits start from.
COPIES_OF_VALUES = 2


def grid_tests(focus: FocusedStudy, grid: Collection[float], notices: Notices) -> tuple[Setting, ...]:
    """The module's tests, by rising sparsity. Only a grid that the user gave is worth a warning."""
    listener = notices if "grid" in focus.settings.given else Notices()
    return focus.tests(len(focus.module.genes), tuple(sorted(grid)), listener)


def workers_for(focus: FocusedStudy, work: Sequence[tuple[tuple[Setting, ...], int]], notices: Notices) -> int:
    """`work` has the tests and the number of genes of each kind of task. Raises SledError if memory is too small."""
    n_samples = len(focus.study.samples)
    shapes = [(tests, n_samples, n_genes) for tests, n_genes in work]
    return fitting_workers(focus.settings, shapes, COPIES_OF_VALUES * focus.study.values.nbytes, notices)


def has_enough_of_each_group(design: Design, samples: np.ndarray) -> bool:
    """`samples` is a mask."""
    is_case = design.is_case[samples]
    return min(is_case.sum(), (~is_case).sum()) >= FEWEST_IN_A_GROUP


def ranking_of(fit: Fit) -> Ranking:
    assert fit.loading is not None  # Both commands follow a method that names genes.
    return Ranking(fit.loading)


def figure_title(focus: FocusedStudy) -> str:
    return shortened(focus.title, TITLE_CHARACTERS)
