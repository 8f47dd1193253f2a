"""Which work of older formats still holds. Values from before and after a correction never meet in one p-value."""

from collections.abc import Callable

import numpy as np

from sled_cli.execution.plan import Block, Job, Plan
from sled_cli.notices import Notices
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.registry import method_named
from sled_cli.stats.preparation.alignment import FEW_UNITS, has_few_repeated_units
from sled_cli.study.evening.record import VISITS
from sled_cli.study.study import Study
from sled_cli.version import FORMAT_VERSION

REDONE = "Some stored work came from before a correction to the test, and is computed again."
# By format: statistics this close, relatively, differ by rounding and not by their data. Format 2 has the
# adaptive test, whose yardstick may be found in float32.
SAME_STATISTIC = {1: 1e-7, 2: 1e-3}
# Null statistics are found less precisely. This is a share of the largest, since some may be near 0.
SAME_NULL = 1e-3
# Whether a block can be used, given the format that stored it.
BlockJudge = Callable[[Block, int], bool]


def was_corrected_in_format_2(settings: tuple[Setting, ...], design: Design, align: str) -> bool:
    """Whether a correction in format 2 changed the null of any of these settings."""
    # The choice of alignment now allows for a small group's low kurtosis.
    if align == "auto" and design.fewest_units < FEW_UNITS:
        return True
    return any(method_named(setting.method).needs_allowance(setting, design, align) for setting in settings)


def block_judge(study: Study, plan: Plan, notices: Notices, run_format: int = FORMAT_VERSION) -> BlockJudge:
    """For a run by the rules of `run_format`. Each block that does not hold gets a note."""

    verdicts: dict[tuple[int, int], bool] = {}  # by job and format

    def still_holds(block: Block, stored_format: int) -> bool:
        """The first block of each job and format decides for the rest."""
        if stored_format == run_format:
            return True
        key = (block.job, stored_format)
        if key not in verdicts:
            is_touched = _is_outdated(study, plan.jobs[block.job], plan.engine.align, stored_format)
            verdicts[key] = stored_format < run_format and not is_touched and _is_reproduced(plan, block, stored_format)
        if not verdicts[key]:
            notices.note(REDONE)
        return verdicts[key]

    return still_holds


def _is_reproduced(plan: Plan, block: Block, stored_format: int) -> bool:
    """The inputs may now be read otherwise. A column that is no longer a gene can change the null alone."""
    statistic = plan.statistic(block.job)
    if not np.allclose(block.observed, statistic.observed, SAME_STATISTIC[stored_format], atol=0):
        return False
    null = statistic.null(plan.jobs[block.job].relabellings, block.index).statistics
    stored = block.null.statistics
    return np.allclose(stored, null, rtol=0, atol=SAME_NULL * np.abs(null).max())


def _is_outdated(study: Study, job: Job, align: str, stored_format: int) -> bool:
    if _was_corrected_in_format_3(study, job, align):
        return True
    if stored_format > 1:
        return False
    return study.revised or was_corrected_in_format_2(job.settings, job.comparison.design, align)


def _was_corrected_in_format_3(study: Study, job: Job, align: str) -> bool:
    if any(evening.kind == VISITS for evening in study.evenings):
        return True
    designs = [job.comparison.design_of(contrast) for contrast in job.comparison.contrasts]
    if align == "auto" and any(map(has_few_repeated_units, designs)):
        return True
    return any(map(method_named(job.method).stretches_null, designs))
