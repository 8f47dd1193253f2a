"""Which blocks of format 1 may be reused."""

import numpy as np
import pytest

from sled_cli.execution.plan import Block
from sled_cli.notices import Notices
from sled_cli.pipeline.migration import block_judge
from tests.pipeline.studies import noise, plan_of, study_of, two_groups

REDONE = "Some stored work came from before a correction to the test, and is computed again."


def study_with(size, revised=False, **design):
    return study_of(noise(2 * size, 4), two_groups(size, size, **design), revised=revised)


def is_reused(study, drift=0, **options):
    plan = plan_of(study, **options)
    notices = Notices()
    stored = Block(job=0, index=0, observed=plan.statistic(0).observed * (1 + drift), null=None)
    reused = block_judge(study, plan, notices)(stored)
    assert notices.notes == ([] if reused else [REDONE])
    return reused


@pytest.mark.parametrize(
    ("study", "options", "reused"),
    [
        (study_with(12), {}, True),
        (study_with(11), {}, False),
        (study_with(11), {"align": "none"}, True),
        (study_with(11), {"method": "max"}, False),
        (study_with(11), {"method": "max", "align": "plain"}, True),
        (study_with(22, subjects=np.arange(44) // 2), {}, False),
        (study_with(12), {"whiten": "both"}, False),
        (study_with(12), {"whiten": "on", "align": "none"}, True),
        (study_with(12, covariates=noise(24, 1, seed=1)), {"align": "none"}, False),
        (study_with(12, revised=True), {}, False),
    ],
)
def test_work_that_a_correction_touches_is_redone_with_a_note(study, options, reused):
    assert is_reused(study, **options) == reused


@pytest.mark.parametrize(("drift", "reused"), [(1e-9, True), (1e-6, False)])
def test_work_is_redone_if_its_observed_statistic_differs_by_more_than_rounding(drift, reused):
    assert is_reused(study_with(12), drift) == reused
