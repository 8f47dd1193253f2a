"""Groups whose subjects have unequal numbers of samples."""

import numpy as np
import pandas as pd
import pytest

from tests.study.support import NO_GROUPS, reasons, said
from tests.support import ONE_FILE, QUICK, load, record, save, sled, small_study, table, table_digests, write

EVENED = "The groups differ in the number of samples (visits) of each subject"
RUN = f"run {ONE_FILE} --subject subject {QUICK}"


def visits(group, subjects, count, **columns):
    return pd.DataFrame({"group": group, "subject": np.repeat(subjects, count), **columns})


def write_study(*parts):
    rows = pd.concat(parts)
    matrix, _ = small_study(n_samples=len(rows))
    sheet = rows.set_axis(matrix.columns.rename("sample"))
    save(sheet=sheet)
    return sheet


def nested(case_visits=4, control_visits=2):
    return write_study(visits("tumour", range(10), case_visits), visits("normal", range(10, 22), control_visits))


def kept_visits(sheet, by="group", **options):
    """For each value of `by`, its subjects' numbers of samples in ascending order."""
    study, _ = load(subject="subject", **options)
    kept = sheet.loc[study.samples]
    return {name: sorted(rows.subject.value_counts()) for name, rows in kept.groupby(by)}


def test_nested_subjects_keep_as_many_visits_as_the_other_groups_have():
    assert kept_visits(nested()) == {"tumour": [2] * 10, "normal": [2] * 12}


def test_a_subject_in_both_groups_keeps_as_many_in_each():
    sheet = write_study(visits("tumour", range(10), 4), visits("normal", range(10), [1] * 5 + [2] * 5))
    assert kept_visits(sheet) == {"tumour": [1] * 5 + [2] * 5, "normal": [1] * 5 + [2] * 5}


def test_paired_and_nested_subjects_that_lean_opposite_ways_are_both_evened():
    paired = [visits("tumour", range(8), 3), visits("normal", range(8), 1)]
    sheet = write_study(*paired, visits("tumour", range(8, 16), 1), visits("normal", range(16, 24), 3))
    assert kept_visits(sheet) == {"tumour": [1] * 16, "normal": [1] * 16}


def test_visits_that_differ_only_in_spread_are_evened():
    sheet = write_study(visits("tumour", range(60), [1, 9] * 30), visits("normal", range(60, 120), 5))
    assert kept_visits(sheet) == {"tumour": [1] * 30 + [5] * 30, "normal": [1] * 30 + [5] * 30}


def test_several_groups_are_evened_to_the_poorest():
    sheet = write_study(visits("a", range(8), 5), visits("b", range(8, 16), 3), visits("c", range(16, 24), 2))
    assert kept_visits(sheet, case=None, control=None, groups="a,b,c") == dict.fromkeys("abc", [2] * 8)


def test_each_level_is_evened_by_itself():
    liver = [visits("tumour", range(8), 3, tissue="liver"), visits("normal", range(8, 16), 1, tissue="liver")]
    lung = [visits("tumour", range(8), 2, tissue="lung"), visits("normal", range(8, 16), 4, tissue="lung")]
    sheet = write_study(*liver, *lung)
    study, _ = load(subject="subject", by="tissue")
    sizes = sheet.loc[study.samples].groupby(["tissue", "subject"]).size()
    assert sizes["liver"].tolist() == [1] * 16
    assert sizes["lung"].tolist() == [2] * 16


@pytest.mark.parametrize("option", ["covariates", "strata"])
@pytest.mark.parametrize("seed", range(12))
def test_subjects_that_span_batches_have_the_visits_of_those_they_trade_places_with(option, seed):
    sheet = write_study(visits("tumour", range(24), 6), visits("normal", range(24, 48), 2))
    sheet["batch"] = np.random.default_rng(seed).choice(list("xyz"), len(sheet))
    save(sheet=sheet)
    study, _ = load(subject="subject", **{option: "batch"})
    design = study.design
    sizes = np.bincount(design.unit_of_sample)
    for units in design.exchange_sets:
        assert len(set(sizes[units])) == 1
    if option == "strata":
        batches_seen = sheet.loc[study.samples].groupby("subject").batch.nunique()
        assert batches_seen.equals(sheet.groupby("subject").batch.nunique())


def test_the_outer_thirds_of_a_trait_are_evened():
    subjects = np.repeat(range(42), [2] * 18 + [3] * 12 + [6] * 6 + [0] * 6)
    sheet = write_study(pd.DataFrame({"subject": subjects, "age": 20 + subjects}))
    study, _ = load(subject="subject", trait="age", **NO_GROUPS)
    sizes = sheet.loc[study.samples].groupby("subject").size()
    assert sizes.tolist() == [2] * 18 + [3] * 12 + [2] * 6
    assert study.design.is_case.sum() == 12


@pytest.mark.parametrize(
    ("cases", "controls"), [(3, 3), ([1, 2, 3, 4, 5] * 2, [1, 2, 3, 4, 5, 3] * 2), (3, [3] * 11 + [1])]
)
def test_groups_that_are_alike_keep_every_sample(cases, controls):
    sheet = nested(cases, controls)
    study, notices = load(subject="subject")
    assert study.samples == list(sheet.index)
    assert not study.evenings and not said(notices.notes, EVENED)


def test_the_seed_chooses_the_visits():
    nested()
    first, again, other = (load(subject="subject", seed=seed)[0].samples for seed in (1, 1, 2))
    assert first == again != other


def test_what_was_given_up_is_said_listed_and_recorded(quick_figures):
    nested()
    output = sled(RUN.replace("--no-report", ""))
    assert f"{EVENED}, which alone" in output.err
    assert "20 of 64 samples were left out at random" in output.err
    assert table("dropped").reason.tolist() == ["to even the groups' visits"] * 20
    (entry,) = record()["evening"]
    assert (entry["kind"], entry["left_out"], entry["total"], entry["unit"]) == ("visits", 20, 64, "samples")
    with open("sled_results/report.html") as page:
        assert entry["sentence"] in page.read()


def test_the_result_is_that_of_a_study_with_only_the_kept_visits():
    sheet = nested()
    sled(f"{RUN} --method sled,adaptive,max --out evened")
    save(sheet=sheet.drop(table("dropped", "evened").iloc[:, 1]))
    sled(f"{RUN} --method sled,adaptive,max --out kept")
    pd.testing.assert_frame_equal(table("results", "evened"), table("results", "kept"))


def test_shards_give_the_results_of_one_run():
    nested()
    sled(f"{RUN} --permutations 120 --out whole")
    for shard in (1, 2):
        sled(f"{RUN} --permutations 120 --out parts --shard {shard}/2")
    sled("merge parts --workers 1")
    assert table_digests("parts") == table_digests("whole")


def test_follow_ups_even_too():
    nested()
    sled(f"{RUN} --sparsity 0.5")
    robust = sled(f"robustness sled_results --subsamples 2 --repeats 1 {QUICK}")
    assert EVENED in robust.err
    assert table("robustness").statistic[0] == pytest.approx(table("results").statistic[0])
    second = sled(f"replicate sled_results {ONE_FILE} --subject subject --select all {QUICK} --seed 5")
    assert EVENED in second.err
    assert "64 samples have ids that the first study has too" in second.err
    assert table("replication")[["n_cases", "n_controls"]].to_numpy().tolist() == [[20, 24]]


def test_the_users_own_relabellings_keep_every_visit_with_a_warning():
    nested()
    write("own.tsv", "unread")
    study, notices = load(subject="subject", permutation_file="own.tsv")
    assert len(study.samples) == 64
    assert not reasons(notices, "sample")
    assert said(notices.warnings, "sled cannot even them")


def test_modules_are_built_from_every_visit():
    nested()
    assert EVENED not in sled(f"modules {ONE_FILE} --subject subject --min-size 3").err
