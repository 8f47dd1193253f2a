"""Which work of format 1 still holds. Values from before and after a correction never meet in one p-value."""

from collections.abc import Callable
from functools import cache

import numpy as np

from sled_cli.execution.plan import Block, Plan
from sled_cli.notices import Notices
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.registry import method_named
from sled_cli.stats.preparation.alignment import FEW_UNITS
from sled_cli.study.study import Study

REDONE = "Some stored work came from before a correction to the test, and is computed again."
# Observed statistics this close, relatively, differ by rounding and not by their data.
SAME_STATISTIC = 1e-7


def is_corrected(settings: tuple[Setting, ...], design: Design, align: str) -> bool:
    """Whether a correction since format 1 changes the null of any of these settings."""
    # The choice of alignment now allows for a small group's low kurtosis.
    if align == "auto" and design.fewest_units < FEW_UNITS:
        return True
    return any(method_named(setting.method).needs_allowance(setting, design, align) for setting in settings)


def block_judge(study: Study, plan: Plan, notices: Notices) -> Callable[[Block], bool]:
    """Gives a function that says whether a block of format 1 still holds, with a note if it does not."""

    @cache
    def observed_today(number: int) -> np.ndarray | None:
        """None for a job that a correction touches."""
        job = plan.jobs[number]
        if study.revised or is_corrected(job.settings, job.comparison.design, plan.engine.align):
            return None
        return plan.statistic(number).observed

    def still_holds(block: Block) -> bool:
        """The observed statistic must also be the same, in case the inputs are now read otherwise."""
        expected = observed_today(block.job)
        if expected is not None and np.allclose(block.observed, expected, rtol=SAME_STATISTIC, atol=0):
            return True
        notices.note(REDONE)
        return False

    return still_holds
