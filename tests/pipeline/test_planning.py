"""What is permuted, and what a user hears before any work."""

import numpy as np
import pytest

from sled_cli.notices import Notices
from sled_cli.pipeline import planning
from tests.pipeline.studies import module, noise, plan_of, run_settings, study_of, three_groups, two_groups

HOLM = "With --stop-after, modules do not share all permutations, so p_fwer is Holm's, not Westfall-Young's."
UNCHECKED = "--permutation-file is used as it is. It is not checked against --strata or --subject."
COVARIANCE = (
    "With 15 or fewer samples in a group, centred covariance rejects too often (up to 0.11 at 0.05). Prefer a test of "
    "correlation, or --align none."
)


def study_with(size, n_modules=1, **design):
    modules = [module(f"M{number}", range(4)) for number in range(n_modules)]
    skipped = module("tiny", [0], skipped="too few genes")
    return study_of(noise(2 * size, 4), two_groups(size, size, **design), [skipped, *modules])


def limits_of(study, own_labels=None, **options):
    settings = run_settings(**options)
    notices = Notices()
    plan = planning.plan_run(study, settings, own_labels, Notices())
    planning.warn_of_limits(study, settings, plan, notices)
    return notices


def own_labels(study, count):
    return study.design.shuffle(np.random.default_rng(0), count)


def test_jobs_go_by_comparison_then_module_then_method():
    """Checkpoints know a job by its place in this order."""
    modules = [module("first", range(3)), module("tiny", [0], skipped="too few"), module("second", range(3, 6))]
    plan = plan_of(study_of(noise(42, 6), three_groups(14)[:2], modules), method="max,sled")
    order = [(job.comparison.contrasts[0].kind, job.module, job.method) for job in plan.jobs]
    assert order == [
        (kind, name, method) for kind in ("rest", "pair") for name in ("first", "second") for method in ("max", "sled")
    ]


def test_an_enumeration_is_never_stopped_early_and_a_bootstrap_never_enumerates():
    permuted, bootstrap = plan_of(study_with(4), method="max,mboot", permutations=100, stop_after=5).jobs
    assert (permuted.relabellings.exact, permuted.relabellings.count, permuted.stop_after) == (True, 69, None)
    assert (bootstrap.relabellings.exact, bootstrap.relabellings.count, bootstrap.stop_after) == (False, 100, 5)


def test_the_users_own_relabellings_are_used_whatever_the_permutations():
    study = study_with(4)
    labels = own_labels(study, 7)
    plan = planning.plan_run(study, run_settings(permutations=1000), labels, Notices())
    assert plan.jobs[0].relabellings.count == 7
    np.testing.assert_array_equal(plan.jobs[0].relabellings.labels(0), labels)


@pytest.mark.parametrize(("n_modules", "permutations"), [(1, 19), (4, 79)])
def test_just_enough_permutations_get_no_remark(n_modules, permutations):
    notices = limits_of(study_with(20, n_modules), permutations=permutations)
    assert notices.warnings == notices.notes == []


@pytest.mark.parametrize(
    ("n_modules", "permutations", "shortfall", "advised"),
    [
        (1, 18, "0.053, above the 0.05 needed", 20),
        (5, 49, "0.02, above the 0.01 that a lone module among 5 needs", 100),
    ],
)
def test_too_few_permutations_are_warned_of_with_a_number_that_would_do(n_modules, permutations, shortfall, advised):
    assert limits_of(study_with(20, n_modules), permutations=permutations).warnings == [
        f"With {permutations} permutations the smallest p-value is {shortfall} to pass at 0.05. Use at least "
        f"--permutations {advised}, or --permutations auto."
    ]


def test_more_permutations_are_not_advised_once_every_labelling_is_used():
    notices = limits_of(study_with(4, n_modules=5), permutations=1000, stop_after=5)
    assert notices.notes == ["The design allows only 70 labellings, so all are used."]
    assert notices.warnings == [
        "With 69 permutations the smallest p-value is 0.014, above the 0.01 that a lone module among 5 needs to pass "
        "at 0.05."
    ]


def test_the_users_own_relabellings_are_judged_by_their_number_alone():
    study = study_with(3)
    assert limits_of(study, own_labels(study, 9), permutation_file="own.tsv").warnings == [
        "With 9 permutations the smallest p-value is 0.1, above the 0.05 needed to pass at 0.05."
    ]


@pytest.mark.parametrize(
    ("study", "ending"),
    [(study_with(3), ""), (study_with(6, subjects=np.arange(12) // 2), " With so few subjects, no test is possible.")],
)
def test_a_design_that_cannot_reach_significance_is_warned_of(study, ending):
    """Three against three have 20 labellings, and the mirror image always ties."""
    assert limits_of(study).warnings == [
        f"The design allows too few relabellings (20) to reach 0.05: the smallest possible p-value is 0.1.{ending}"
    ]


def test_stopping_early_is_said_to_change_the_family_wise_method():
    assert limits_of(study_with(20), stop_after=5).notes == [HOLM]


@pytest.mark.parametrize(
    ("design", "warnings"), [({}, []), ({"strata": "batch"}, [UNCHECKED]), ({"subject": "donor"}, [UNCHECKED])]
)
def test_the_users_own_relabellings_are_said_to_ignore_the_design(design, warnings):
    study = study_with(20)
    options = {"permutation_file": "own.tsv", "samples": "sheet.tsv", **design}
    assert limits_of(study, own_labels(study, 39), **options).warnings == warnings


@pytest.mark.parametrize(
    ("study", "options", "warned"),
    [
        (study_with(15), {"relation": "covariance"}, True),
        (study_with(15), {"method": "sled,max"}, True),
        (study_with(30, subjects=np.arange(60) // 2), {"relation": "covariance"}, True),
        (study_with(16), {"relation": "covariance"}, False),
        (study_with(15), {"relation": "covariance", "align": "none"}, False),
        (study_with(15), {}, False),
    ],
)
def test_centred_covariance_is_warned_of_in_groups_of_15_or_fewer(study, options, warned):
    assert (COVARIANCE in limits_of(study, **options).warnings) == warned


def test_a_methods_own_caution_is_passed_on():
    study = study_with(16)
    caution = run_settings(method="mboot").methods[0].caution(study.design)
    assert limits_of(study, method="sled,mboot").warnings == [caution]


@pytest.mark.parametrize(
    ("options", "expected"), [({}, 1000), ({"stop_after": 1000}, 1000), ({"stop_after": 10}, 100 + 10 * np.log(100))]
)
def test_the_estimate_of_work_allows_for_early_stopping(options, expected):
    job = plan_of(study_with(20), permutations=1000, **options).jobs[0]
    assert planning.expected_permutations(job) == pytest.approx(expected)


def test_the_estimate_of_memory_counts_the_data_twice_and_every_statistic():
    plan = plan_of(study_with(20, n_modules=3), permutations=1000, sparsity="0.8,1")
    assert planning.shared_bytes(plan) == 2 * (40 * 4 * 8) + 28 * (3 * 2 * 1000) + 40 * 1000
