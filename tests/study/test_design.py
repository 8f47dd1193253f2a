"""What is compared with what, and who may trade labels with whom."""

import numpy as np
import pytest

from tests.study.support import NO_GROUPS, compared_samples, halves, reasons, refusal, said, two_files
from tests.support import ONE_FILE, load, refused, save, small_study, write

THREE_GROUPS = {"case": None, "control": None, "groups": "a,b,c"}


def ids(*ranges):
    return [f"S{number:02d}" for numbers in ranges for number in numbers]


def contrasts_of(study):
    return {
        contrast.name: compared_samples(study, comparison, contrast)
        for comparison in study.comparisons
        for contrast in comparison.contrasts
    }


def shuffles(study):
    return study.design.shuffle(np.random.default_rng(0), 50)


def test_several_groups_are_each_compared_with_the_rest_and_then_in_pairs(study):
    save(sheet=study[1].assign(group=list("aaaaabbbbbcccccc")))
    a, b, c = ids(range(5)), ids(range(5, 10)), ids(range(10, 16))
    found, _ = load(**THREE_GROUPS)
    assert contrasts_of(found) == {
        "a vs rest": (a, b + c),
        "b vs rest": (b, a + c),
        "c vs rest": (c, a + b),
        "a vs b": (a, b),
        "a vs c": (a, c),
        "b vs c": (b, c),
    }
    assert [len(comparison.design.labels) for comparison in found.comparisons] == [16, 10, 11, 11]


def test_a_pair_of_groups_that_share_no_stratum_is_not_tested(study):
    save(sheet=study[1].assign(group=list("aaaaabbbbbcccccc"), site=list("uuuuuuuvvvvvvvvv")))
    found, notices = load(**THREE_GROUPS, strata="site")
    assert list(contrasts_of(found))[3:] == ["a vs b", "b vs c"]
    assert said(notices.warnings, "The pair 'a vs c' is not tested") == 1


def test_labels_never_leave_their_level_or_stratum():
    _, sheet = small_study(n_samples=32)
    save(sheet=sheet.assign(tissue=list("xy") * 16, site=list("uuvv") * 8))
    found, _ = load(by="tissue", strata="site")
    assert contrasts_of(found)["y"] == (ids(range(1, 16, 2)), ids(range(17, 32, 2)))
    for first in range(4):
        assert set(shuffles(found)[:, first::4].sum(axis=1)) == {4}


def test_a_level_that_cannot_be_tested_is_skipped_with_its_samples():
    _, sheet = small_study(n_samples=32)
    save(sheet=sheet.assign(tissue=list("xy") * 16, site=list("uv") * 8 + list("uw") * 8))
    found, notices = load(by="tissue", strata="site")
    assert list(contrasts_of(found)) == ["x"]
    assert [level for level, _ in found.skipped_levels] == ["y"]
    assert found.skipped_levels[0][1].startswith("within 'site', 'tissue', no case can trade places")
    assert reasons(notices, "sample") == dict.fromkeys(ids(range(1, 32, 2)), "in a skipped level")


def test_a_study_without_a_testable_level_is_refused(study):
    save(sheet=study[1].assign(tissue=list("wxyz") * 4))
    assert "no level of 'tissue' can be tested. 'w': too few samples (2 tumour and 2 normal" in refusal(by="tissue")


def test_a_trait_compares_its_highest_third_with_its_lowest():
    _, sheet = small_study(n_samples=18)
    save(sheet=sheet.assign(age=range(38, 20, -1)))
    found, _ = load(**NO_GROUPS, trait="age")
    assert contrasts_of(found) == {"age": (ids(range(6)), ids(range(12, 18)))}
    assert found.comparisons[0].contrasts[0].names == ("age >= 33", "age <= 26")
    assert [rows.tolist() for rows in found.group_rows] == [[*range(6, 12)], [*range(12, 18)], [*range(6)]]


def test_a_trait_of_two_values_is_two_groups_with_no_trend_to_remove(study):
    save(sheet=study[1].assign(dose=[10] * 8 + [0] * 8))
    found, _ = load(**NO_GROUPS, trait="dose")
    np.testing.assert_array_equal(found.values, study[0].T)
    assert found.design.is_case.tolist() == [True] * 8 + [False] * 8


@pytest.mark.parametrize(
    ("cells", "message"),
    [([0] * 13 + [1, 2, 3], "cannot be cut into a low and a high part"), ([*range(15), "old"], "'old' for 'S15'")],
)
def test_a_trait_that_is_no_usable_quantity_is_refused(study, cells, message):
    save(sheet=study[1].assign(age=cells))
    assert message in refusal(**NO_GROUPS, trait="age")


@pytest.mark.parametrize("cells", [list("uv") * 8, [0, 1] * 8])
def test_labels_are_permuted_within_a_covariate_of_few_levels(study, cells):
    save(sheet=study[1].assign(site=cells, dose=np.sqrt(range(16)) % 1))
    found, _ = load(covariates="site,dose")
    assert found.permuted_within == ("site",)
    assert set(shuffles(found)[:, ::2].sum(axis=1)) == {4}
    assert found.design.covariates.shape == (16, 1)


def test_the_users_own_relabellings_are_not_held_to_a_covariate(study):
    save(sheet=study[1].assign(site=list("uv") * 8))
    found, _ = load(covariates="site", permutation_file="unread.tsv")
    assert found.permuted_within == ()
    assert found.design.covariates.shape == (16, 1)


def test_a_covariate_of_many_small_levels_is_regressed_out_with_two_warnings(study):
    save(sheet=study[1].assign(batch=list("abcdefghabcdefgh")))
    found, notices = load(covariates="batch")
    assert found.permuted_within == ()
    assert said(notices.warnings, "Too few samples could trade places within 'batch'") == 1
    assert said(notices.warnings, "With 7 covariate terms for 16 samples") == 1


@pytest.mark.parametrize("value", ["same", 1.5])
def test_a_covariate_that_never_varies_changes_nothing(study, value):
    save(sheet=study[1].assign(site=value))
    found, notices = load(covariates="site")
    np.testing.assert_array_equal(found.values, study[0].T)
    assert said(notices.warnings, "'site' is the same for every sample") == 1


def test_a_covariate_that_nearly_gives_the_group_away_gets_a_warning(study):
    is_case = np.arange(16) < 8
    dose = is_case + 0.3 * np.sqrt(range(16)) % 0.4
    save(sheet=study[1].assign(dose=dose))
    r_squared = np.corrcoef(dose, is_case)[0, 1] ** 2
    assert said(load(covariates="dose")[1].warnings, f"nearly confounded with the group (R^2 {r_squared:.2f})") == 1


def test_covariates_that_give_the_group_away_only_together_are_refused(study):
    noise = 9 * np.sin(range(16))
    save(sheet=study[1].assign(before=noise, after=noise + (np.arange(16) < 8)))
    assert "the covariate 'before', 'after' is confounded" in refusal(covariates="before,after")


@pytest.mark.parametrize(
    ("column", "cells", "advice"),
    [
        ("donor", "aabbccddeeffgghh", "16 samples from 8. They are not independent"),
        ("code", "aabbccddeeffgghh", "Add --subject code"),
        ("code", "abcdefghabcdefgh", "Add --subject code"),
        ("patient", "aaaabbbbccccdddd", "With so few subjects no test is possible"),
    ],
)
def test_an_unused_column_of_repeated_subjects_gets_a_warning(study, column, cells, advice):
    save(sheet=study[1].assign(**{column: list(cells)}))
    assert said(load()[1].warnings, advice) == 1


@pytest.mark.parametrize(
    ("column", "cells", "options"),
    [
        ("donor", "abcdefghijklmnop", {}),
        ("donor", "aabbccddeeffgghh", {"subject": "donor"}),
        ("donor", "abcdefghabcdefgh", {"strata": "donor"}),
        ("site", "aaaabbbbccccdddd", {}),
    ],
)
def test_subjects_that_are_single_or_in_the_design_and_a_few_batches_get_no_warning(study, column, cells, options):
    save(sheet=study[1].assign(**{column: list(cells)}))
    assert not said(load(**options)[1].warnings, "repeated subjects")


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (ids(range(16)), [1] * 13 + [0] * 3, "line 2: each group needs at least 4"),
        (ids(range(16)), [1] * 8 + [0] * 7 + [2], "line 2: found '2'"),
        (ids(range(17)), [1] * 8 + [0] * 9, "'S16' are not among the samples tested"),
        (ids(range(1, 17)), [1] * 8 + [0] * 8, "exactly one column for each of 'S00'"),
    ],
)
def test_relabellings_that_do_not_fit_the_study_are_refused(study, header, row, message):
    write("mine.csv", ",".join(header) + "\n" + ",".join(map(str, row)) + "\n")
    refused(f"run {ONE_FILE} --permutation-file mine.csv --dry-run", message)


def test_relabellings_cannot_name_samples_whose_ids_are_in_both_files(study):
    cases, controls = halves(study[0])
    two_files(cases, controls.set_axis(cases.columns, axis=1))
    write("mine.csv", ",".join(ids(range(8)) * 2) + "\n" + ",".join("10" * 8) + "\n")
    refused("run --cases a.csv --controls b.csv --permutation-file mine.csv --dry-run", "its columns are ambiguous")


def test_a_level_in_which_a_covariate_gives_the_group_away_is_skipped():
    _, sheet = small_study(n_samples=32)
    site = [group if number % 2 else "uv"[number // 2 % 2] for number, group in enumerate(sheet.group)]
    save(sheet=sheet.assign(tissue=list("xy") * 16, site=site))
    found, _ = load(by="tissue", covariates="site")
    assert list(contrasts_of(found)) == ["x"]
    assert found.skipped_levels[0][1].startswith("the covariate 'site' is confounded with the group")
