"""Missing values, duplicates, transforms, and the design's columns."""

import numpy as np
import pandas as pd
import pytest

from tests.study.support import said
from tests.support import GROUPS, ONE_FILE, QUICK, load, refused, save, sled, table


def test_one_warning_and_a_dropped_row_for_each_kind(study):
    matrix, sheet = study
    matrix.iloc[[0, 1], 3] = np.nan
    matrix.iloc[2, :8] = 5
    save(pd.concat([matrix, matrix[3:5] - 1]), sheet.assign(group=[*sheet.group[:-1], "other"]))
    output = sled(f"run {ONE_FILE} {QUICK}")
    for words in ("missing values", "constant", "duplicated", "1 'other'"):
        assert output.err.count(words) == 1
    assert sorted(table("dropped").name) == ["G0A", "G1A", "G2A", "G3A", "G4A", "S15"]
    assert table("results")[["n_genes", "n_controls"]].to_numpy().tolist() == [[9, 7]]


@pytest.mark.parametrize(("policy", "scale"), [("max-mean", 3), ("mean", 2), ("sum", 4)])
def test_repeated_rows_become_one_by_the_chosen_policy(study, policy, scale):
    save(pd.concat([study[0], 3 * study[0][:1]]))
    np.testing.assert_allclose(load(duplicates=policy)[0].values[:, 0], scale * study[0].iloc[0])
    refused(f"run {ONE_FILE} --duplicates error", "G0A")


def test_two_files_keep_the_same_copy_of_a_duplicate(study):
    matrix = pd.concat([study[0], study[0][:1] + np.r_[[5] * 8, [-1] * 8]])
    matrix.iloc[:, :8].to_csv("a.csv")
    matrix.iloc[:, 8:].to_csv("b.csv")
    np.testing.assert_array_equal(load(cases="a.csv", controls="b.csv")[0].values[:, 0], matrix.iloc[-1])


def test_imputation_uses_the_groups_mean(study):
    study[0].iloc[0, 0] = np.nan
    save(study[0])
    assert load(missing="impute")[0].values[0, 0] == pytest.approx(study[0].iloc[0, 1:8].mean())
    refused(f"run {ONE_FILE} --missing error", "G0A", "S00")


def test_losing_most_genes_names_the_samples(study):
    study[0].iloc[:9, 5] = np.nan
    save(study[0])
    refused(f"run {ONE_FILE}", "'S05' (9)", "9 of 12")


def test_log_cpm_uses_every_gene_but_no_summary_row(study):
    counts = (2 ** study[0]).round()
    save(pd.concat([counts, counts[:1].rename(index={"G0A": "__no_feature"})]))
    counts.index[:3].to_series().to_csv("list.txt", index=False)
    np.testing.assert_allclose(
        load(transform="log-cpm", module="list.txt")[0].values.T, np.log2(counts / counts.sum() * 1e6 + 1)[:3]
    )
    assert said(load()[1].warnings, "raw counts") == 1
    assert said(load(transform="log2")[1].warnings, "raw counts") == 0


def test_negative_values_cannot_be_logged(study):
    save(study[0] - 8)
    refused(f"run {ONE_FILE} --transform log2", "negative")


def test_dates_as_gene_ids_and_copied_samples_get_a_warning(study):
    save(study[0].rename(index={"G1A": "2-Sep"}).assign(S12=study[0].S03.to_numpy()))
    warnings = load()[1].warnings
    assert said(warnings, "'2-Sep'") == said(warnings, "S03 = S12") == 1


def test_ambiguous_mangled_ids_are_not_matched(study):
    save(
        study[0].rename(columns={"S00": "a.1"}),
        pd.concat([study[1][:1].rename(index={"S00": "a-1"}), study[1].rename(index={"S00": "a 1"})]),
    )
    found, notices = load()
    assert len(found.samples) == 15 and said(notices.warnings, "'a.1'")


def test_covariates_are_removed_with_the_group_in_the_model(study):
    matrix, sheet = study
    sheet = sheet.assign(age=np.arange(16) ** 1.5 % 7, site=list("abc" * 6)[:16])
    save(sheet=sheet[::-1])
    model = np.column_stack(
        [np.ones(16), sheet.group == "tumour", sheet.age, sheet.site == "b", sheet.site == "c"]
    ).astype(float)
    effects = np.linalg.lstsq(model, matrix.T, rcond=None)[0][2:]
    expected = matrix.T - (model[:, 2:] - model[:, 2:].mean(axis=0)) @ effects
    np.testing.assert_allclose(load(covariates="age,site")[0].values, expected)


def test_numbered_batches_can_be_declared_categorical(study):
    save(sheet=study[1].assign(number=[1, 2, 3, 4] * 4, letter=list("abcd") * 4))
    np.testing.assert_allclose(
        load(covariates="number", categorical="number")[0].values, load(covariates="letter")[0].values
    )
    assert said(load(covariates="number")[1].warnings, "--categorical")


@pytest.mark.parametrize(
    ("option", "cells", "mention"),
    [
        ("--covariates", ["x"] * 8 + ["y"] * 4 + ["z"] * 4, "confounded"),
        ("--covariates", [*range(15), np.nan], "S15"),
        ("--covariates", [*range(15), "4o"], "4o"),
        ("--covariates", list("abcdefghijklmnop"), "too many"),
        ("--strata", ["x"] * 8 + ["y"] * 8, "confounded"),
        ("--strata", ["x", "y"] * 7 + ["x", "[Not Available]"], "S15"),
        ("--subject", list("aaaaaaab") + list("cccccccd"), "too few subjects"),
    ],
)
def test_unusable_design_columns_are_named(study, option, cells, mention):
    save(sheet=study[1].assign(site=cells))
    refused(f"run {ONE_FILE} {option} site", "'site'", mention)


def test_a_design_that_cannot_reach_significance_gets_a_warning(study):
    save(sheet=study[1].assign(donor=list("aabbccddeeffgghh"), pair=list("aabbccdd") * 2))
    assert "too few relabellings" not in sled(f"run {ONE_FILE} --subject donor --dry-run").err
    assert "too few relabellings (16)" in sled(f"run {ONE_FILE} --subject pair {QUICK}").err
    assert table("results").permutations[0] == 15


def test_a_sheet_serves_two_files(study):
    study[0].iloc[:, :8].to_csv("a.csv")
    study[0].iloc[:, 8:].to_csv("b.csv")
    save(sheet=study[1].assign(batch=list("uuv" * 6)[:16])[::-1])
    design = load(cases="a.csv", controls="b.csv", samples="sheet.tsv", strata="batch")[0].design
    assert design.strata.tolist() == ([0, 0, 1] * 6)[:16]
    sled(f"run --cases a.csv --controls b.csv --samples sheet.tsv {GROUPS} --dry-run")
    refused(f"run --cases b.csv --controls a.csv --samples sheet.tsv {GROUPS}", "S08", "another group")


def test_group_names_survive_retyping(study):
    save(sheet=study[1].assign(group=["tumeur à"] * 6 + ["tumeur a\u0300", "Tumeur à."] + ["normal"] * 8))
    found, notices = load(case="tumeur à")
    assert found.design.is_case.sum() == 8 and said(notices.warnings, "Tumeur à.")
