"""Each check fails on its own kind of fault, passes on a clean study, and changes nothing."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from sled_cli import SledError
from sled_cli.stats.description import near_copies
from sled_cli.study.checks import surveying
from sled_cli.study.checks.table import CHECKS
from tests.study.support import NO_GROUPS, said
from tests.study.wide import WideStudy
from tests.support import DATA, sled, table

ARTEFACTS = pd.read_csv(DATA / "artefacts" / "cases.tsv", sep="\t", dtype=str)
# The check that fails first, and what to put in the command in place of what.
REPAIRS = {
    "depth_unscaled": ("depth", "--transform log2", "--transform counts"),
    "depth_after_cpm": ("depth", "--samples s.csv", "--samples s_clean.csv --covariates log_total"),
    "unused_factor": ("balance", "--method", "--covariates sex --method"),
    "near_copies": ("copies", "--samples s.csv", "--samples s_clean.csv --subject subject"),
    "missing_code": ("codes", "--method", "--missing-value 999 --missing impute --method"),
    "sheet_code": ("codes", "s.csv", "s_clean.csv"),
    "proportions": ("scale", "x.tsv", "x_clean.tsv"),
    "two_scales": ("scale", "a.tsv", "a_clean.tsv"),
}


@pytest.mark.parametrize("case", list(ARTEFACTS.itertuples()), ids=ARTEFACTS.folder)
def test_each_artefact_gets_one_warning_and_its_repair_ends_the_strong_finding(case, tmp_path, monkeypatch):
    monkeypatch.chdir(DATA / "artefacts" / case.folder)
    check, faulty, repaired = REPAIRS[case.folder]
    command = f"run {case.args} --out '{tmp_path}' --force --no-report --workers 1 --permutations 999"
    output = sled(command)
    checks = table("checks", tmp_path)
    failed = checks[checks.status == "warning"]
    assert failed.check.iloc[0] == check
    assert [message in output.err for message in failed.message] == [True] + [False] * (len(failed) - 1)
    assert case.mentions in failed.message.iloc[0]
    assert "Caution: the study failed" in output.out.splitlines()[0]
    assert table("results", tmp_path).n_genes[0] == int(case.n_genes)
    assert table("modules", tmp_path).p_value[0] <= 0.01

    sled(command.replace(faulty, repaired))
    # Two of these studies come near 0.05 by chance. That of `unused_factor` differs among its females alone.
    assert table("modules", tmp_path).p_value[0] > 0.02
    assert table("checks", tmp_path).set_index("check").status[check] != "warning"


def test_a_clean_study_passes_every_check_that_applies():
    study, notices = WideStudy().load()
    statuses = {result.check: result.status for result in study.checks}
    assert list(statuses) == [check.name for check in CHECKS]
    assert {name for name, status in statuses.items() if status != "ok"} == {"balance", "heavy_tails"}
    assert not notices.warnings


@pytest.mark.parametrize(("n_cases", "design"), [(40, {}), (20, {}), (40, {"trait": "age", **NO_GROUPS})])
def test_few_clean_studies_fail(n_cases, design):
    n_failed = 0
    for seed in range(30):
        study = WideStudy(seed, n_genes=200, n_cases=n_cases)
        study.sheet["age"] = study.rng.integers(20, 80, 80)
        n_failed += bool(study.add(study.sheet.age / 20).failed(**design))
    assert n_failed <= 4


@pytest.mark.parametrize("lone", [False, True])
def test_a_module_that_truly_changed_fails_no_check(lone):
    study = WideStudy().with_first_module_lost()
    assert not study.failed(select="m0" if lone else None)


def test_a_hidden_factor_gives_one_warning_whose_flag_ends_it():
    study = WideStudy().with_hidden_factor()
    assert list(study.failed()) == ["spread", "everywhere"]
    (warning,) = study.load()[1].warnings
    assert "as widely in ill as in well" in warning and "--remove-factors 1." in warning and "'everywhere'" in warning
    assert not study.failed(remove_factors=1)


def test_noisier_cases_are_seen_but_cases_that_are_only_wider_are_not():
    (message,) = WideStudy().with_noisier_cases().load()[1].warnings
    assert "times as much in ill as in well" in message and "--background" in message
    wider = WideStudy()
    wider.values[wider.is_case] *= 1.3
    assert not {"noise", "everywhere"} & set(wider.failed())


@pytest.mark.parametrize(
    "design",
    [
        {"groups": ["ill", "well", "other"], "case": None, "control": None},
        {"trait": "dose", **NO_GROUPS},
        {"by": "tissue"},
        {"subject": "donor"},
        {"strata": "tissue"},
    ],
    ids=lambda design: next(iter(design)),
)
def test_the_checks_work_with_every_design(design):
    def with_columns(study):
        numbers = np.arange(120)
        study.sheet = study.sheet.assign(tissue=np.where(numbers % 2, "gut", "skin"))
        if "groups" in design:
            study.sheet.iloc[90:, 0] = "other"
        if "trait" in design:
            study.sheet = study.sheet.drop(columns="group").assign(dose=-numbers)
        if "subject" in design:
            study.sheet["donor"] = numbers % 60
        return study

    assert not with_columns(WideStudy(n_samples=120)).failed(**design)
    for artefact, check in ((WideStudy.with_noisier_cases, "noise"), (WideStudy.with_hidden_factor, "spread")):
        failed = artefact(with_columns(WideStudy(n_samples=120))).failed(**design)
        assert {check, "everywhere"} <= set(failed)


def confounded(name, cells, effect=1.0):
    study = WideStudy()
    study.sheet[name] = cells
    codes = pd.factorize(study.sheet[name], sort=True)[0]
    return study.add(effect * codes / codes.std())


UNEVEN_BATCHES = np.r_[[1] * 22, [2] * 14, [3] * 4, [1] * 4, [2] * 10, [3] * 26]
AGES = np.r_[np.linspace(50, 80, 40), np.linspace(30, 65, 40)].round(1)


@pytest.mark.parametrize(
    ("name", "cells", "flags"),
    [
        ("batch", UNEVEN_BATCHES, "--covariates batch --categorical batch"),
        ("age", AGES, "--covariates age"),
        ("age; ls", np.r_[np.nan, AGES[1:]], "--covariates 'age; ls' --drop-incomplete"),
    ],
)
def test_a_confounder_is_named_with_flags_that_adjust_for_it(name, cells, flags):
    study = confounded(name, cells)
    assert f"use {flags}." in study.failed()["balance"]
    assert "Warning: The column" not in sled(f"run {study.write()} {flags} --dry-run").err
    assert shlex.split(flags)[1] == name


def test_a_column_must_go_with_both_the_groups_and_expression():
    assert not confounded("age", AGES, effect=0).failed()
    assert not confounded("sex", ["F", "M"] * 40).failed()
    assert "balance" not in confounded("batch", UNEVEN_BATCHES).failed(strata="batch")


@pytest.mark.parametrize(
    ("name", "fails"),
    [
        ("study_group", False),
        ("antiplatelet", False),
        ("Seq batch", True),
        ("PlateNumber", True),
        ("batch_group", True),
        ("SRA_study", True),
        ("pharmacy_site", True),
        ("hospital_status", False),
        ("tumor_sites", False),
        ("study_drug", False),
        ("tumor_site_batch", True),
        ("treatment_center", True),
    ],
)
def test_a_column_that_repeats_the_groups_fails_only_if_it_is_technical(name, fails):
    failed = confounded(name, ["a"] * 40 + ["b"] * 40, effect=0).failed()
    assert ("no flag can tell them apart" in failed.get("balance", "")) == fails


def test_a_sheets_column_of_depths_gives_no_second_warning():
    study = WideStudy()
    depths = np.where(study.is_case, 3, 12) * study.rng.uniform(0.6, 1.6, 80)
    study.values[:] = study.rng.poisson(2 ** (study.values / 2 - 3) * depths[:, None])
    study.sheet["reads"] = study.values.sum(axis=1)
    assert {"depth", "balance"} <= set(study.failed(transform="log2"))
    assert len(study.load(transform="log2")[1].warnings) == 1


def test_levels_that_vary_more_in_one_group_fail_but_a_shift_does_not():
    study = WideStudy()
    levels = study.rng.normal(size=(80, 1))
    shifted = WideStudy()
    shifted.values += levels + 3 * study.is_case[:, None]
    assert not shifted.failed()
    study.values += levels * np.where(study.is_case, 2, 0.5)[:, None]
    assert "overall level varies" in study.failed()["depth"]


@pytest.mark.parametrize(
    ("scale", "code"),
    [
        (lambda logs: logs, -999),
        (lambda logs: logs + 12, 40),
        (lambda logs: logs, -1),
        (lambda logs: 4**logs, -9),
        (lambda logs: logs - 10, -9),
        (lambda logs: (logs - 8).clip(lower=0), -1),
    ],
)
def test_a_code_is_found_on_any_scale(scale, code):
    study = WideStudy()
    study.values = scale(study.values)
    study.values.iloc[[3, 50, 7], [0, 1]] = code
    assert f"--missing-value {code} " in study.failed()["codes"]
    assert "codes" not in study.failed(missing_value=code, missing="impute")


def test_counts_that_happen_to_be_999_and_a_floor_are_no_codes():
    study = WideStudy()
    study.values[:] = study.rng.poisson(100 * study.values)
    assert (study.values.iloc[:, :100] == 999).sum().sum() > 5
    assert "codes" not in study.failed(transform="log2")
    floored = WideStudy()
    floored.values = floored.values.clip(lower=8.5)
    assert not floored.failed()


@pytest.mark.parametrize(("last", "fails"), [([999], True), ([-9], True), ([-999, 999], True), ([99], False)])
def test_a_code_in_a_covariate_or_a_trait_stands_apart(last, fails):
    study = WideStudy()
    study.sheet["age"] = [*study.rng.integers(20, 90, 80 - len(last)), *last]
    assert ("codes" in study.failed(covariates="age")) == fails
    assert ("codes" in study.failed(trait="age", **NO_GROUPS)) == fails


@pytest.mark.parametrize("log", [np.log2, np.log10])
def test_raw_values_beside_logs_are_two_scales(log):
    study = WideStudy()
    raw = 2 ** (study.values - 4)
    study.values = raw.where(np.tile(study.is_case[:, None], 400), log(raw + 1))
    assert "differ in scale" in study.failed()["scale"]
    assert len(study.load()[1].warnings) == 1


def test_a_group_that_is_only_higher_is_on_the_same_scale():
    study = WideStudy()
    study.values = 2 ** (study.values / 2 - 3)
    study.values[study.is_case] *= 8
    assert "differ in scale" not in study.failed().get("scale", "")


@pytest.mark.parametrize("whole", [1, 100])
def test_rounded_proportions_are_seen(whole):
    study = WideStudy()
    amounts = 2**study.values
    study.values = (whole * amounts.div(amounts.sum(axis=1), axis=0)).round(4)
    assert "proportions" in study.failed()["scale"]


def with_lanes(study):
    study.values.iloc[1::2] = study.values.iloc[::2].to_numpy() + 0.3 * study.rng.normal(size=(40, 400))
    return study


def test_lanes_are_near_copies_unless_the_run_joins_them():
    study = with_lanes(WideStudy())
    assert "in 40 pairs: 'S0 and S1'" in study.failed()["copies"]
    study.sheet["donor"] = np.arange(80) // 2
    (warning,) = study.load()[1].warnings
    assert "--subject donor" in warning
    assert "copies" not in study.failed(subject="donor")


def test_copies_are_found_without_all_the_pairs(monkeypatch):
    monkeypatch.setattr(near_copies, "MOST_IN_A_BLOCK", 40)
    rng = np.random.default_rng(0)
    profiles = np.repeat(rng.normal(size=(160, 60)), 2, axis=0) + 0.1 * rng.normal(size=(320, 60))
    pairs = near_copies.near_copies(profiles / np.linalg.norm(profiles, axis=1, keepdims=True), rng)
    assert len(pairs) > 120 and all(one // 2 == other // 2 for one, other in pairs)


def test_a_large_study_is_judged_by_some_of_its_samples(monkeypatch):
    monkeypatch.setattr(surveying, "MOST_SAMPLES", 60)
    study, notices = WideStudy(n_samples=200, n_cases=30).with_noisier_cases().load()
    assert np.bincount(study.portrait.groups).tolist() == [30, 30] and study.portrait.n_samples == 200
    assert said(notices.warnings, "times as much in ill") == 1


def test_the_checks_leave_the_values_as_they_are():
    study = WideStudy().with_hidden_factor()
    np.testing.assert_array_equal(study.load()[0].values, study.values.iloc[:, :100])


@given(
    arrays.arrays(float, (24, 6), elements=st.sampled_from([0, 1, 2.5, 7, 999, -999, 1e12, 1e-200, np.nan])),
    st.lists(st.sampled_from(["a", "b", "", "1", "2,5", "1e999", "NA", "inf"]), min_size=24, max_size=24),
    st.sampled_from([{}, {"missing": "impute"}, {"transform": "log2"}, {"transform": "log-cpm"}]),
    st.sampled_from([0, 25]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_no_values_make_a_check_crash(values, cells, options, n_repeats):
    study = WideStudy(n_samples=24, n_genes=20)
    sound = study.values.to_numpy()[:, :4]
    study.values = pd.DataFrame(np.hstack([sound, values, *[values] * n_repeats]), study.values.index).add_prefix("G")
    study.sheet["note"] = cells
    try:
        checks = study.load(modules=None, **options)[0].checks
    except SledError:
        return
    assert len(checks) == len(CHECKS)
    assert all(result.value is None or np.isfinite(result.value) for result in checks)


def counts_of(study, n_lanes):
    """Each of the first samples as several lanes, with from a few reads a gene to thousands."""
    means = 2 ** (study.values.to_numpy() / 2 - 5) * np.geomspace(1, 3000, study.values.shape[1])
    return study.rng.poisson(np.repeat(means, n_lanes, axis=0)[: len(means)])


@pytest.mark.parametrize("transform", ["counts", "log-cpm"])
@pytest.mark.parametrize(("n_samples", "n_lanes"), [(60, 3), (12, 2), (24, 4)])
def test_lanes_of_counts_get_the_one_warning_even_from_few_subjects(n_samples, n_lanes, transform):
    study = WideStudy(n_samples=n_samples)
    study.values[:] = counts_of(study, n_lanes)
    warnings = study.load(transform=transform, align="plain")[1].warnings
    assert said(warnings, "nearly copies") == 1 and not said(warnings, "uneven")
    study.values[:] = counts_of(WideStudy(n_samples=n_samples), 1)
    assert "copies" not in study.failed(transform=transform)


def test_an_exact_copy_does_not_hide_near_ones():
    study = with_lanes(WideStudy())
    study.values.iloc[1] = study.values.iloc[0]
    message = study.failed()["copies"]
    assert "'S0 = S1'" in message and "in 39 pairs: 'S2 and S3'" in message


@pytest.mark.parametrize("pseudocount", [0.5, 0.01, 0.001, 1e-8, np.finfo(float).eps])
def test_a_logged_zero_is_no_code(pseudocount):
    study = WideStudy()
    study.values[:] = np.log2(counts_of(study, 1) + pseudocount)
    assert "codes" not in study.failed()


def test_one_code_does_not_hide_another_and_neither_need_be_in_a_module():
    study = WideStudy()
    study.values.iloc[:6, -5:] = -999
    study.values.iloc[50:56, -5:] = -888
    message = study.failed()["codes"]
    assert "--missing-value -999 " in message and "--missing-value -888 " in message


@pytest.mark.parametrize("doses", [[0, 1, 10, 100], [0, 1, 2, 9]])
def test_the_highest_of_a_few_doses_is_no_code(doses):
    study = WideStudy()
    study.sheet["dose"] = doses * 20
    assert "codes" not in study.failed(covariates="dose")


def test_a_large_modules_new_factor_is_not_taken_for_depth_or_for_a_hidden_one():
    study = WideStudy().add(np.random.default_rng(1).normal(size=80), loading=0.4)
    study.values.iloc[:40, :40] += 2.5 * study.rng.normal(size=(40, 1))
    assert not {"depth", "spread"} & set(study.failed())


def test_a_column_that_explains_the_samples_level_is_named_in_its_place():
    study = WideStudy()
    study.sheet["age"] = 50 + study.rng.normal(size=80) * np.where(study.is_case, 15, 3)
    study.values += study.sheet.age.to_numpy()[:, None] / 10
    (warning,) = study.load()[1].warnings
    assert "--covariates age" in warning and "'depth'" in warning


@pytest.mark.parametrize(
    ("values", "code", "fails"),
    [([0, 1], 9, True), ([1, 2, 5], 77, True), ([0, 9, 59], -9, True), ([0, 0.5], -1, False)],
)
def test_a_questionnaires_code_is_seen_among_few_values(values, code, fails):
    study = WideStudy()
    study.sheet["answer"] = [code] * 4 + list(np.resize(values, 76))
    assert ("codes" in study.failed(covariates="answer")) == fails


def test_small_batches_that_are_adjusted_for_are_no_copies():
    study = WideStudy()
    batches = np.arange(80) % 16
    study.sheet["batch"] = [f"b{batch}" for batch in batches]
    study.values += 5 * study.rng.normal(size=(16, 400))[batches]
    assert "copies" in study.failed()
    assert "copies" not in study.failed(covariates="batch")


@pytest.mark.parametrize("shift", [0, 5])
@pytest.mark.parametrize(("n_batches", "copy"), [(4, 1), (4, 4), (12, 12)])
def test_adjusting_for_batches_hides_no_copy(n_batches, copy, shift):
    study = WideStudy(n_samples=24)
    batches = np.arange(24) % n_batches
    study.sheet["batch"] = [f"b{batch}" for batch in batches]
    study.values += shift * study.rng.normal(size=(n_batches, 400))[batches]
    study.values.iloc[copy] = study.values.iloc[0] + 0.1 * study.rng.normal(size=400)
    assert f"in 1 pair: 'S0 and S{copy}'" in study.failed(covariates="batch")["copies"]


def test_a_sample_that_was_measured_again_in_another_large_batch_is_found_once_batches_are_adjusted_for():
    study = WideStudy()
    batches = np.arange(80) % 4
    study.sheet["batch"] = [f"b{batch}" for batch in batches]
    study.values.iloc[1] = study.values.iloc[0] + 0.1 * study.rng.normal(size=400)
    study.values += 2 * study.rng.normal(size=(4, 400))[batches]
    assert "in 1 pair: 'S0 and S1'" in study.failed(covariates="batch")["copies"]
