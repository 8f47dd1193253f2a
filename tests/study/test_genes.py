"""Which genes are tested, and with which values."""

import numpy as np
import pandas as pd
import pytest

from sled_cli.config.simulate import SimulateSettings
from sled_cli.errors import DataError
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.study.loader import Loader
from tests.study.support import NO_GROUPS, halves, reasons, refusal, said, two_files
from tests.support import load, save, small_study, write


def background(**options):
    settings = build(SimulateSettings, {"background": "x.tsv"} | options)
    return Loader(settings, Notices()).background(settings.background)


def test_two_files_are_joined_on_the_genes_that_both_have_in_any_order(study):
    matrix = study[0]
    cases, controls = halves(matrix)
    controls = controls.rename(index={"G5A": "g5a"})[:0:-1]
    found, notices = load(**two_files(cases[:-1], controls))
    np.testing.assert_array_equal(found.values, matrix[1:-1].T)
    assert reasons(notices, "gene") == {"G0A": "only in the cases", "G11A": "only in the controls"}
    assert said(notices.notes, "such as 'G5A' to 'g5a'") == 1


def test_two_files_that_share_no_label_on_either_axis_show_how_each_begins(study):
    cases, controls = (half.rename_axis(None) for half in halves(study[0]))
    controls = controls.rename(index=lambda gene: f"other {gene}", columns=lambda sample: f"{sample}b")
    assert "Their rows begin 'G0A', 'G1A' and 'other G0A', 'other G1A'" in refusal(**two_files(cases, controls))


def test_a_row_without_an_id_is_left_out(study):
    save(study[0].rename(index={"G2A": ""}))
    found, notices = load()
    assert len(found.genes) == 11
    assert reasons(notices, "gene") == {"number 3": "no id"}


def test_a_sample_without_an_id_is_refused(study):
    cases, controls = halves(study[0])
    assert "a.csv: sample number 3 has no id" in refusal(**two_files(cases.rename(columns={"S02": ""}), controls))


def test_a_matrix_without_gene_ids_is_refused_if_its_rows_are_said_to_be_genes(study):
    study[0].to_csv("x.tsv", sep="\t", index=False)
    assert "the rows have no gene ids" in refusal(genes_in="rows")


def test_a_matrix_without_row_ids_has_samples_in_rows(study):
    cases, controls = halves(study[0])
    cases.T.to_csv("a.csv", index=False)
    controls.T.to_csv("b.csv", index=False)
    found, _ = load(cases="a.csv", controls="b.csv")
    np.testing.assert_array_equal(found.values, study[0].T)
    assert found.samples[7:9] == ["a.csv:8", "b.csv:1"]


def test_a_matrix_of_only_summaries_is_refused(study):
    save(study[0][:3].set_axis(pd.Index(["total", "mean", "median"], name="gene")))
    assert "0 genes with ids" in refusal()


def test_a_sample_without_counts_has_no_counts_per_million(study):
    save(study[0].assign(S04=0))
    assert "the samples 'S04' have no counts at all" in refusal(transform="log-cpm")


def test_logging_values_that_look_logged_gets_a_warning(study):
    found, notices = load(transform="log2")
    np.testing.assert_allclose(found.values, np.log2(study[0].T + 1))
    assert said(notices.warnings, "look logged already") == 1


def test_fractions_with_a_long_upper_tail_look_like_counts(study):
    assert not said(load()[1].warnings, "raw counts")
    save(np.exp(2 * study[0] - 12))
    assert said(load()[1].warnings, "raw counts") == 1


def test_zeros_among_counts_are_not_suspected_but_those_among_intensities_are(study):
    matrix = study[0]
    matrix.iloc[:, 0] = 0
    save(matrix)
    assert said(load()[1].warnings, "--missing-value 0") == 1
    save((matrix - 6).round().clip(lower=0))
    assert not said(load()[1].warnings, "--missing-value 0")


def test_imputation_keeps_a_gene_that_lacks_half_a_group_but_no_more(study):
    matrix = study[0]
    matrix.iloc[0, [0, 1, 2, 3, 8, 9, 10, 11]] = np.nan
    matrix.iloc[1, :5] = np.nan
    save(matrix)
    found, notices = load(missing="impute")
    assert found.genes[:2] == ["G0A", "G2A"]
    assert reasons(notices, "gene") == {"G1A": "missing in over half of a group"}


def test_uneven_gaps_are_evened_by_the_seed_and_said_to_be():
    matrix, _ = small_study(n_genes=20, n_samples=24)
    lost = np.random.default_rng(1).random(matrix.shape) < 0.25
    lost[:, 12:] = False
    save(matrix.mask(lost))
    found, notices = load(missing="impute")
    assert said(notices.warnings, "The gaps differ by group") == 1
    changed = found.values != matrix.loc[found.genes].T.to_numpy()
    assert changed[12:].sum() == changed[:12].sum() > 0
    np.testing.assert_array_equal(load(missing="impute")[0].values, found.values)
    assert not np.array_equal(load(missing="impute", seed=2)[0].values, found.values)


def test_a_gene_that_the_covariates_explain_fully_is_left_out(study):
    matrix, sheet = study
    save(sheet=sheet.assign(dose=2 * matrix.loc["G3A"] + 1))
    found, notices = load(covariates="dose")
    assert "G3A" not in found.genes
    assert reasons(notices, "gene") == {"G3A": "fully explained by the covariates"}


def test_each_level_has_its_own_covariate_effects():
    matrix, sheet = small_study(n_samples=24)
    sheet = sheet.assign(tissue=["skin", "gut"] * 12, dose=np.sqrt(np.arange(24)) % 1)
    save(sheet=sheet)
    plain, _ = load(by="tissue", covariates="dose")
    save(matrix + sheet.dose * np.where(sheet.tissue == "skin", 3, -3))
    shifted, _ = load(by="tissue", covariates="dose")
    for tissue in (slice(0, None, 2), slice(1, None, 2)):
        np.testing.assert_allclose(np.ptp(shifted.values[tissue] - plain.values[tissue], axis=0), 0, atol=1e-9)


def test_a_spread_that_grows_with_the_trait_is_levelled_unless_alignment_is_off():
    matrix, sheet = small_study(n_genes=30, n_samples=60)
    age = np.arange(60)
    matrix = (matrix - 8) * np.exp(age / 30)
    save(matrix, sheet.assign(age=age))
    levelled = load(**NO_GROUPS, trait="age")[0].values
    assert levelled[40:].std(axis=0).mean() / levelled[:20].std(axis=0).mean() == pytest.approx(1, abs=0.25)
    np.testing.assert_allclose(load(**NO_GROUPS, trait="age", align="none")[0].values, matrix.T)


def test_fewer_than_three_usable_genes_are_refused(study):
    matrix = study[0]
    matrix.iloc[2:, :8] = 1
    save(matrix)
    assert "2 usable genes among the 12 selected" in refusal()


def test_a_background_is_cleaned_as_a_study_is(study):
    matrix = study[0]
    matrix.iloc[0] = 5
    save(matrix)
    values, genes = background(transform="log2")
    assert genes == list(matrix.index[1:])
    np.testing.assert_allclose(values, np.log2(matrix[1:].T + 1))
    write("list.txt", "G7A\nG2A\nG3A\nABSENT\n")
    assert background(module="list.txt")[1] == ["G2A", "G3A", "G7A"]


def test_a_background_needs_samples_for_two_groups_and_a_clear_orientation(study):
    save(study[0].iloc[:, :7])
    with pytest.raises(DataError, match="7 samples; a background needs 8"):
        background()
    save(study[0].rename(columns=lambda sample: f"{sample}b").rename_axis(None))
    with pytest.raises(DataError, match="cannot tell whether genes are in rows or columns"):
        background()


def test_two_files_lie_the_way_in_which_they_share_most_of_their_labels_and_not_the_most_labels():
    matrix, _ = small_study(n_genes=5, n_samples=40)
    names = [f"{letter}{number}x" for letter in "ab" for number in range(20)]
    cases, controls = halves(matrix.set_axis(names, axis=1).rename_axis(None))
    controls = controls.set_axis([*names[:6], *names[26:]], axis=1)
    found, _ = load(**two_files(cases, controls))
    assert found.genes == list(matrix.index)


def test_a_column_of_flags_that_marks_no_row_is_not_mentioned(study):
    save(matrix=study[0].assign(Reverse="no"))
    found, notices = load()
    assert len(found.genes) == 12
    assert not said(notices.notes, "--keep-flagged")
