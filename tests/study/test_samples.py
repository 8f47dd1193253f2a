"""Which samples are used, and in which group each one is."""

import anndata
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.study.support import NO_GROUPS, halves, reasons, refusal, said, two_files
from tests.support import QUICK, load, record, save, sled, small_study, table, write, write_h5ad


def cases_of(study):
    return np.array(study.samples)[study.design.is_case].tolist()


@settings(max_examples=15)
@given(order=st.permutations(range(16)), groups=st.permutations(["tumour"] * 6 + ["normal"] * 7 + ["other"] * 3))
def test_each_sample_keeps_its_values_and_its_group_in_any_order_of_the_sheet(order, groups):
    matrix, sheet = small_study()
    sheet["group"] = groups
    save(sheet=sheet.iloc[order])
    study, _ = load()
    cases = list(sheet.index[sheet.group == "tumour"])
    controls = list(sheet.index[sheet.group == "normal"])
    assert study.samples == cases + controls
    assert cases_of(study) == cases
    np.testing.assert_array_equal(study.values, matrix[cases + controls].T)


def test_every_sample_that_is_left_out_is_listed_with_its_reason(study):
    matrix, sheet = study
    sheet.loc["S01", "group"] = "benign"
    sheet.loc["S02", "group"] = ""
    sheet.loc["GONE", "group"] = "tumour"
    sheet.loc["UNWANTED", "group"] = "benign"
    sheet["site"] = "x"
    save(sheet=sheet.drop(index="S15"))
    _, notices = load()
    assert reasons(notices, "sample") == {
        "S01": "in another group: benign",
        "S02": "in another group: none given",
        "GONE": "not in the matrix",
        "S15": "not in the sample sheet",
    }


def test_a_group_that_is_too_small_names_the_samples_that_were_not_found(study):
    save(study[0].iloc[:, 5:])
    message = refusal()
    assert "the group 'tumour' has 3 samples" in message
    assert "Not found in x.tsv: 'S00'" in message


def test_levels_that_differ_only_in_case_are_two_groups_if_both_are_asked_for(study):
    save(sheet=study[1].assign(group=["wt"] * 8 + ["WT"] * 8))
    found, _ = load(case="WT", control="wt")
    assert cases_of(found) == list(study[1].index[8:])


def test_one_other_spelling_of_a_group_is_a_note_and_a_mix_is_a_warning(study):
    _, notices = load(case="TUMOUR")
    assert said(notices.notes, "took 'tumour' for the group 'TUMOUR'") == 1
    assert not said(notices.warnings, "for the group")
    save(sheet=study[1].assign(group=["Tumour"] * 2 + ["tumour"] * 6 + ["normal"] * 8))
    assert said(load()[1].warnings, "took 'Tumour', 'tumour' for the group 'tumour'") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": "tumor"}, "--case 'tumor' is not in column 'group', which has 'normal', 'tumour', 'a, b'"),
        ({"control": "normal,tumour"}, "'tumour' is named for more than one group"),
        ({"case": None, "control": None, "groups": "tumour,a, b"}, "--groups needs three or more levels"),
    ],
)
def test_groups_that_cannot_be_formed_are_refused(study, options, message):
    save(sheet=study[1].assign(group=["tumour"] * 5 + ["a, b"] * 4 + ["normal"] * 7))
    assert message in refusal(**options)


def test_a_matrix_without_a_sheet_or_annotation_asks_for_a_sheet(study):
    assert "Add --samples" in refusal(samples=None)


def test_samples_without_a_value_of_the_trait_are_left_out(study):
    save(sheet=study[1].assign(age=[np.nan, *range(15)]))
    found, notices = load(**NO_GROUPS, trait="age")
    assert found.samples == list(study[1].index[1:])
    assert reasons(notices, "sample") == {"S00": "without a value of 'age'"}


def test_none_is_a_level_of_a_design_column_and_no_gap(study):
    save(sheet=study[1].assign(drug=["None", "aspirin"] * 8))
    found, _ = load(strata="drug", drop_incomplete=True)
    assert found.design.strata.tolist() == [0, 1] * 8


def test_dropping_incomplete_samples_may_not_leave_a_group_too_small(study):
    save(sheet=study[1].assign(age=[np.nan] * 5 + list(range(11))))
    assert "needs at least 4. Others lack 'age'." in refusal(covariates="age", drop_incomplete=True)


def test_two_different_columns_of_one_name_are_refused_and_two_equal_ones_are_not(study):
    sheet = study[1]
    save(sheet=pd.concat([sheet, sheet], axis=1))
    assert len(load()[0].samples) == 16
    save(sheet=pd.concat([sheet, sheet.set_axis(sheet.index[::-1])], axis=1))
    assert "2 different columns are named 'group'" in refusal()


def test_a_sheet_of_only_a_header_is_refused(study):
    write("sheet.tsv", "sample\tgroup\n")
    assert "no rows follow the header on line 1" in refusal()


def test_a_sheets_row_may_lack_its_last_cell_but_not_an_earlier_one(study):
    lines = [f"{sample}\t{group}\tlab" for sample, group in study[1].group.items()]
    write("sheet.tsv", "\n".join(["sample\tgroup\tsite", "S00\ttumour", *lines[1:]]))
    assert len(load()[0].samples) == 16
    write("sheet.tsv", "\n".join(["sample\tgroup\tsite", "S00\tlab", *lines[1:]]))
    assert "line 2: 2 cells where the header has 3" in refusal()


def test_labels_by_position_must_be_as_many_as_the_samples(study):
    write("labels.cls", "10 2 1\n# tumour normal\n0 0 0 0 0 1 1 1 1 1\n")
    assert "labels 10 samples by position, but the matrix has 16" in refusal(samples="labels.cls", group_column="class")


def test_a_sheet_that_knows_no_sample_says_so_before_asking_for_the_orientation(study):
    matrix, _ = study
    matrix.set_axis([f"{name}x" for name in "abcdefghijklmnop"], axis=1).rename_axis(None).to_csv("x.tsv", sep="\t")
    assert "no column holds the matrix's sample ids, such as 'ax'" in refusal()


def test_a_sheet_that_knows_both_axes_cannot_tell_the_orientation():
    matrix, _ = small_study()
    matrix.set_axis(matrix.columns[:12].str.lower()).iloc[:, 2:].to_csv("x.tsv", sep="\t")
    assert "cannot tell whether genes are in rows or columns" in refusal()


def test_two_files_take_a_design_from_their_own_annotation(study):
    by_sample = study[0].T.rename_axis("sampleid").assign(site=["u", "v"] * 8)
    found, _ = load(**two_files(by_sample[:8], by_sample[8:]), strata="site")
    assert found.design.strata.tolist() == [0, 1] * 8


def test_two_files_without_annotation_need_a_sheet_for_a_design(study):
    assert "name columns of a sample sheet" in refusal(**two_files(*halves(study[0])), strata="site")


def test_a_sheet_that_the_design_needs_must_list_every_sample_of_two_files(study):
    files = two_files(*halves(study[0]))
    save(sheet=study[1].assign(site=["u", "v"] * 8)[1:])
    assert "has no row for 'S00'" in refusal(**files, samples="sheet.tsv", strata="site")
    assert len(load(**files, samples="sheet.tsv")[0].samples) == 16


def test_an_id_in_both_files_gets_one_row_of_the_sheet_and_so_is_paired(study):
    cases, controls = halves(study[0])
    files = two_files(cases, controls.set_axis(cases.columns, axis=1))
    save(sheet=study[1].assign(donor=list("abcdefgh") * 2)[:8])
    found, notices = load(**files, samples="sheet.tsv", subject="donor")
    assert found.design.subjects.tolist() == list(range(8)) * 2
    assert said(notices.warnings, "share sample ids") == 1


def test_a_copy_within_a_group_is_told_from_one_across_the_groups(study):
    matrix = study[0]
    save(matrix.assign(S01=matrix.S00, S09=matrix.S02))
    warnings = load()[1].warnings
    assert said(warnings, "more than once in a group: 'S00 = S01'") == 1
    assert said(warnings, "in both groups: 'S02 = S09'") == 1


def test_a_few_small_counts_that_agree_are_no_copy():
    matrix, _ = small_study(n_genes=4)
    counts = (3 * matrix).round()
    save(counts.assign(S01=counts.S00))
    assert not said(load()[1].warnings, "duplicated sample")


def test_ids_that_a_spreadsheet_showed_as_thousands_still_match(study):
    matrix, sheet = study
    numbers = range(1005, 1021)
    save(matrix.set_axis([f"0{number}" for number in numbers], axis=1), sheet.set_axis([f"{n:,}" for n in numbers]))
    found, _ = load()
    assert cases_of(found) == [f"{number:,}" for number in numbers[:8]]
    assert np.array_equal(found.values, matrix.T)


LABELS_BY_POSITION = "16 2 1\n# tumour normal\n" + "0 1 " * 8 + "\n"


@pytest.mark.parametrize("genes_in", ["rows", "columns"])
def test_labels_by_position_show_which_axis_holds_the_samples(study, genes_in):
    matrix = study[0].set_axis([f"{name}x" for name in "abcdefghijklmnop"], axis=1).rename_axis(None)
    save(matrix=matrix if genes_in == "rows" else matrix.T)
    found, _ = load(samples=write("labels.cls", LABELS_BY_POSITION), group_column="class")
    assert cases_of(found) == list(matrix.columns[::2])


def write_cells(matrix):
    observations = pd.DataFrame(index=matrix.columns)
    return write_h5ad(anndata.AnnData(matrix.T.to_numpy(), observations, matrix[[]]), "x.h5ad")


def test_labels_by_position_serve_a_file_that_can_be_read_in_part(study):
    labels = write("labels.cls", "16 3 1\n# tumour normal other\n" + "0 1 2 " * 5 + "0\n")
    found, _ = load(expression=write_cells(study[0]), samples=labels, group_column="class")
    assert cases_of(found) == list(study[0].columns[::3])
    assert found.samples[6:] == list(study[0].columns[1::3])


@pytest.mark.filterwarnings("ignore:Observation names are not unique")
def test_a_repeated_sample_id_is_refused_in_a_file_that_can_be_read_in_part(study):
    matrix = study[0].rename(columns={"S01": "S00"})
    assert "the sample ids 'S00' appear more than once" in refusal(expression=write_cells(matrix))


def test_a_file_of_only_comments_is_no_sheet(study):
    assert "no table was found" in refusal(samples=write("sheet.tsv", "# nothing\n# here\n"))


def test_a_sheet_that_two_files_do_not_need_cannot_stop_them(study):
    save(sheet=study[1].rename(index=lambda sample: f"other {sample[::-1]}"))
    found, notices = load(**two_files(*halves(study[0])), samples="sheet.tsv")
    assert len(found.samples) == 16
    assert not notices.warnings


def test_a_matrix_with_samples_in_rows_can_be_its_own_sheet(study):
    matrix, sheet = study
    save(matrix=sheet.join(matrix.T))
    found, _ = load(samples="x.tsv")
    assert found.genes == list(matrix.index)
    assert cases_of(found) == list(sheet.index[:8])


def test_a_column_of_gene_facts_in_both_files_is_no_sample_whatever_the_order_of_their_genes(study):
    cases, controls = (half.assign(size=np.arange(12) + 0.5) for half in halves(study[0]))
    found, notices = load(**two_files(cases, controls[::-1]))
    assert found.samples == list(study[0].columns)
    assert said(notices.warnings, "have the same values under 'size'") == 1


def test_samples_that_are_dropped_for_a_gap_are_named_in_a_warning(study):
    save(sheet=study[1].assign(age=[np.nan, *np.arange(15) + 30.5]))
    found, notices = load(covariates="age", drop_incomplete=True)
    assert "S00" not in found.samples
    assert "Left out 1 sample without a value of 'age': 'S00'." in notices.warnings


@pytest.mark.parametrize(("small", "name"), [(0, "a.csv"), (1, "b.csv")])
def test_either_of_two_files_is_refused_with_under_four_samples(study, small, name):
    groups = list(halves(study[0]))
    groups[small] = groups[small].iloc[:, :3]
    assert f"{name} has 3 samples with data" in refusal(**two_files(*groups))


def test_a_listed_sample_that_holds_words_is_refused_and_never_taken_for_annotation(study):
    matrix, _ = study
    matrix["S03"] = "failed"
    save(matrix=matrix)
    assert "the samples 'S03' hold mostly text" in refusal()


@pytest.mark.parametrize(("id_name", "genes_in"), [("symbol", "rows"), ("sample_id", "columns")])
def test_the_title_of_the_ids_shows_which_way_two_files_lie_and_the_record_says_so(id_name, genes_in):
    ids = pd.Index(list("abcdef"), name=id_name)
    for name, seed in (("a.csv", 0), ("b.csv", 1)):
        pd.DataFrame(np.random.default_rng(seed).random((6, 6)), ids, list("uvwxyz")).to_csv(name)
    sled(f"run --cases a.csv --controls b.csv --sparsity 1 {QUICK}")
    assert record()["inputs"]["cases"]["genes_in"] == genes_in
    assert set(table("genes").gene) == set("abcdef" if genes_in == "rows" else "uvwxyz")


@pytest.mark.parametrize("n_lanes", [1, 2])
def test_lanes_are_mentioned_only_if_the_sheet_has_them(study, n_lanes):
    save(sheet=pd.concat([study[1]] * n_lanes))
    _, notices = load()
    assert said(notices.notes, "several rows") == n_lanes - 1
