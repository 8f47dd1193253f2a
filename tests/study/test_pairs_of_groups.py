"""Pairs of `--groups` whose subjects are in a third group too, and so trade labels otherwise than overall."""

import numpy as np
import pandas as pd
import pytest

from tests.cells import atlas, donor_numbers, study_of
from tests.study.support import said
from tests.support import load, save, small_study

GROUPS = {"case": None, "control": None, "groups": "healthy,pre,post"}
UNSEEN = "can miss a difference in 'healthy vs pre', 'healthy vs post'."


def write_trial(n_visits=1, n_genes=12):
    """Twelve healthy subjects with a sample each, and twelve patients seen before and after treatment."""
    groups = np.repeat(["healthy", "pre", "post"], [12, 12 * n_visits, 12 * n_visits])
    subjects = np.r_[range(12), np.tile(range(12, 24), 2 * n_visits)]
    matrix, _ = small_study(n_genes, len(groups))
    sheet = pd.DataFrame({"group": groups, "subject": subjects}, matrix.columns.rename("sample"))
    save(sheet=sheet)
    return matrix, sheet


def write_counts_with_shallow_healthy():
    matrix, sheet = write_trial(n_genes=200)
    means = np.geomspace(20, 3000, 200)[:, None] * np.where(sheet.group == "healthy", 0.2, 1)
    save(pd.DataFrame(np.random.default_rng(0).poisson(means), matrix.index, matrix.columns))


def pairs_of(study):
    return {pair.contrasts[0].name: len(pair.samples) for pair in study.comparisons[1:]}


def test_groups_that_never_trade_labels_overall_are_warned_of():
    write_trial()
    study, notices = load(subject="subject", **GROUPS)
    assert pairs_of(study) == {"healthy vs pre": 24, "healthy vs post": 24, "pre vs post": 24}
    assert said(notices.warnings, UNSEEN) == 1


def test_one_missed_visit_in_each_group_does_not_end_that_warning():
    matrix, sheet = write_trial()
    missed = sheet.index[[12, 35]]
    save(matrix.drop(columns=missed), sheet.drop(missed))
    assert said(load(subject="subject", **GROUPS)[1].warnings, UNSEEN) == 1


def test_subjects_in_every_group_get_no_such_warning():
    _, sheet = write_trial()
    save(sheet=sheet.assign(subject=np.arange(36) % 12))
    assert not said(load(subject="subject", **GROUPS)[1].warnings, "can miss a difference")


def test_visits_are_evened_for_such_pairs_too():
    _, sheet = write_trial(n_visits=3)
    study, _ = load(subject="subject", **GROUPS)
    assert sheet.loc[study.samples].value_counts().tolist() == [1] * 36


def test_a_subject_in_two_such_pairs_keeps_a_sample():
    groups = np.repeat(["healthy", "pre", "post"], [24, 24, 12])
    subjects = np.r_[np.tile(range(12), 2), np.tile(range(12, 24), 3)]
    matrix, _ = small_study(n_samples=len(groups))
    sheet = pd.DataFrame({"group": groups, "subject": subjects}, matrix.columns.rename("sample"))
    save(sheet=sheet)
    study, _ = load(subject="subject", **GROUPS)
    assert sheet.loc[study.samples].value_counts().tolist() == [1] * 36


def test_gaps_are_evened_for_such_pairs_too():
    matrix, sheet = write_trial(n_genes=20)
    is_lost = np.random.default_rng(1).random(matrix.shape) < 0.25
    save(matrix.mask(is_lost & (sheet.group == "healthy").to_numpy()))
    _, notices = load(subject="subject", missing="impute", **GROUPS)
    assert said(notices.warnings, "The gaps differ by group") == 1


def test_uneven_counts_are_warned_of_for_such_pairs_too():
    write_counts_with_shallow_healthy()
    _, notices = load(subject="subject", transform="log-cpm", **GROUPS)
    assert said(notices.warnings, "The counts are uneven") == 1


def test_counts_that_were_not_evened_with_each_other_are_not_compared():
    write_counts_with_shallow_healthy()
    study, notices = load(subject="subject", transform="counts", **GROUPS)
    assert pairs_of(study) == {"pre vs post": 24}
    assert said(notices.warnings, "The pair 'healthy vs pre' is not tested: its subjects' reads") == 1
    assert said(notices.warnings, UNSEEN) == 1


@pytest.mark.parametrize("cells", ["within", "pseudobulk"])
def test_a_donor_who_lacks_one_of_a_pairs_groups_is_left_out_of_that_pair(cells):
    data = atlas(n_donors=10, n_cells=150)
    donors = donor_numbers(data).to_numpy()
    visits = np.resize(list("abc"), data.n_obs)
    data.obs["condition"] = visits
    is_missed = ((donors == 0) & (visits == "a")) | ((donors == 1) & (visits == "b"))
    study, notices = study_of(data[~is_missed].copy(), cells=cells, case=None, control=None, groups="a,b,c")
    assert pairs_of(study) == {"a vs b": 16, "a vs c": 18, "b vs c": 18}
    assert said(notices.warnings, "The pair 'a vs b' leaves out 2 subjects") == 1


def test_a_pair_whose_groups_differ_exactly_by_a_covariate_is_not_tested_within_donors():
    data = atlas(n_donors=8, n_cells=150)
    years = np.arange(data.n_obs) % 3
    data.obs["condition"] = np.array(list("abc"))[years]
    data.obs["age"] = 30.0 + 4 * donor_numbers(data) + years
    study, notices = study_of(data, covariates="age", case=None, control=None, groups="a,b,c")
    assert not pairs_of(study)
    assert said(notices.warnings, "is not tested: --covariates are confounded") == 3
