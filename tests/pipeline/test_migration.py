"""Which blocks of older formats may be reused."""

from dataclasses import replace

import numpy as np
import pytest

from sled_cli.execution.plan import Task, compute_blocks
from sled_cli.notices import Notices
from sled_cli.pipeline.migration import block_judge
from sled_cli.study.evening.record import Evening
from tests.pipeline.studies import noise, plan_of, study_of, two_groups

REDONE = "Some stored work came from before a correction to the test, and is computed again."


def study_with(size, revised=False, evened=(), **design):
    evenings = tuple(Evening(kind, "some way", 1, 2, "things") for kind in evened)
    return study_of(noise(2 * size, 4), two_groups(size, size, **design), revised=revised, evenings=evenings)


def first_block(plan):
    return compute_blocks(plan, Task(job=0, blocks=[0], exceedances=np.zeros(1)))[0]


def is_reused(study, drift=0, stored_format=1, run_format=3, **options):
    plan = plan_of(study, **options)
    notices = Notices()
    block = first_block(plan)
    stored = replace(block, observed=block.observed * (1 + drift))
    reused = block_judge(study, plan, notices, run_format)(stored, stored_format)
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


@pytest.mark.parametrize(
    ("stored_format", "drift", "reused"), [(1, 1e-9, True), (1, 1e-6, False), (2, 1e-5, True), (2, 1e-2, False)]
)
def test_work_is_redone_if_its_observed_statistic_differs_by_more_than_rounding(stored_format, drift, reused):
    assert is_reused(study_with(12), drift, stored_format) == reused


@pytest.mark.parametrize(("stored_format", "reused"), [(1, False), (2, False), (3, True)])
def test_work_from_before_visits_were_evened_is_redone_whatever_its_statistic(stored_format, reused):
    assert is_reused(study_with(12, evened=["visits"]), stored_format=stored_format) == reused


@pytest.mark.parametrize(
    ("study", "options", "reused"),
    [
        (study_with(38, subjects=np.arange(76) // 2), {}, False),
        (study_with(38, subjects=np.arange(76) // 2), {"align": "plain"}, True),
        (study_with(40, subjects=np.arange(80) // 2), {}, True),
        (study_with(12, subjects=np.arange(24) % 12), {}, True),
        (study_with(15, covariates=noise(30, 3, seed=1)), {}, False),
        (study_with(15, covariates=noise(30, 3, seed=1)), {"method": "gsca"}, True),
        (study_with(15, covariates=noise(30, 2, seed=1)), {}, True),
    ],
)
def test_work_of_format_2_is_redone_for_few_repeated_subjects_or_many_covariates(study, options, reused):
    assert is_reused(study, stored_format=2, **options) == reused


def test_format_2_had_the_corrections_of_format_1_and_evened_gaps():
    assert is_reused(study_with(11, revised=True, evened=["gaps"]), stored_format=2, whiten="both")


@pytest.mark.parametrize(("stored_format", "reused"), [(1, False), (2, True), (3, False)])
def test_a_run_by_older_rules_takes_no_work_from_after_them(stored_format, reused):
    assert is_reused(study_with(11), stored_format=stored_format, run_format=2) == reused


def test_work_is_redone_if_a_column_that_is_no_longer_a_gene_changed_only_the_null():
    values = noise(24, 5)
    values[:12, 1] = values[:12, 0] + 0.1 * values[:12, 1]
    values[12:, 1] = -values[12:, 0] + 0.1 * values[12:, 1]
    then, now = (study_of(values[:, :n_genes], two_groups(12, 12)) for n_genes in (5, 4))
    plan = plan_of(now, method="max", align="none")
    stored = first_block(plan_of(then, method="max", align="none"))
    assert stored.observed == pytest.approx(plan.statistic(0).observed)
    assert not block_judge(now, plan, Notices())(stored, 2)
