"""Files as other tools write them. Each must give the values of the clean file."""

import gzip
import os
from pathlib import Path

import anndata
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from sled_cli.formats import text_limits, tiles
from tests.support import (
    GROUPS,
    ONE_FILE,
    QUICK,
    load,
    refused,
    save,
    sled,
    small_study,
    with_plain_strings,
    write,
    write_h5ad,
)


def same(matrix, **options):
    study, notices = load(**options)
    np.testing.assert_allclose(study.values, matrix.T, rtol=1e-6)
    return " ".join(notices.notes + notices.warnings)


@pytest.mark.parametrize(
    "pattern",
    [r"D:\data\{}.raw", "/data/{}.mzML", "{}.d", "LFQ intensity {}", "{} MaxLFQ Intensity", "LFQ.intensity.{}"],
)
def test_decorated_sample_names_join_unless_ids_must_be_exact(study, pattern):
    save(study[0].rename(columns=pattern.format))
    assert "altered sample ids" in same(study[0])
    refused(f"run {ONE_FILE} --exact-ids", "sample ids")


def test_a_patient_with_two_tumours_is_not_guessed(study):
    patients = {sample: f"TCGA-AB-10{sample[1:]}" for sample in study[1].index}
    matrix = study[0].rename(columns=lambda sample: f"{patients[sample]}-01A-11R")
    save(matrix.assign(**{"TCGA-AB-1000-06A-11R": 1.0}), study[1].rename(index=patients))
    assert "TCGA-AB-1000-01A" in same(study[0].iloc[:, 1:])


def test_maxquant_gives_one_measure_without_its_decoys(study):
    matrix = study[0]
    table = pd.DataFrame({"Protein IDs": [f"P{row};Q{row}" for row in range(12)], "Peptide counts (all)": "3;2"})
    table = table.assign(**{"Gene names": matrix.index, "Score": 3.5, "Intensity": 9e9})
    for measure, factor in {"Peptides": 0, "Intensity": 2, "iBAQ": 3, "LFQ intensity": 1}.items():
        table = table.join((factor * matrix).add_prefix(f"{measure} ").reset_index(drop=True))
    table = table.assign(Reverse=[""] * 11 + ["+"], **{"Potential contaminant": "", "id": range(12)})
    table.to_csv("x.tsv", sep="\t", index=False)
    assert "'LFQ intensity'" in same(matrix[:11])
    same(3 * matrix, measure="iBAQ", keep_flagged=True)
    same(matrix[:4], module=write("list.txt", "\n".join(matrix.index[:4])))


def test_detection_values_and_weights_are_no_samples_in_two_files(study):
    for name, part in (("a.tsv", study[0].iloc[:, :8]), ("b.tsv", study[0].iloc[:, 8:])):
        extra = {"GWEIGHT": 1, **{f"{sample}.Detection Pval": 0.01 for sample in part}, "Own score": np.arange(12.0)}
        part.assign(**extra).to_csv(name, sep="\t")
    assert "'Own score'" in same(study[0], cases="a.tsv", controls="b.tsv")
    assert len(load(cases="a.tsv", controls="b.tsv", data_columns="GWEIGHT")[0].samples) == 18


@pytest.mark.parametrize(
    "pattern", ["{0} (7{1})", "{0}|7{1}", "ENSG0000000{1:04d}.2_{0}", "{0}_ENSG0000000{1:04d}", "X{1};{0}"]
)
def test_joined_ids_match_a_list_of_symbols(study, pattern):
    save(study[0].set_axis([pattern.format(gene, row) for row, gene in enumerate(study[0].index)]))
    same(study[0][:5], module=write("list.txt", "\n".join(study[0].index[:5])))


@pytest.mark.parametrize(("policy", "scale"), [("max-mean", 3), ("mean", 2), ("sum", 4)])
def test_a_symbol_on_two_rows_and_a_par_copy_follow_the_policy_for_duplicates(study, policy, scale):
    matrix = pd.concat([study[0][:4], 3 * study[0][:2]])
    ids = [f"ENSG0000000000{row}.1" for row in range(5)] + ["ENSG00000000001.1_PAR_Y"]
    save(matrix.reset_index(names="gene_name").set_axis(pd.Index(ids, name="gene_id")))
    found = load(module=write("list.txt", "\n".join(study[0].index[:4])), duplicates=policy)[0]
    expected = study[0][:4].mul([scale, scale, 1, 1], axis=0)
    np.testing.assert_allclose(pd.DataFrame(found.values.T, found.labels).sort_index(), expected)
    refused(f"run {ONE_FILE} --module list.txt --duplicates error", "G0A")


SETS = {"up": ["G0A", "G1A", "G2A", "G3A"], "down": ["G4A", "G5A", "G6A"]}
PAIRS = [(gene, name) for name, genes in SETS.items() for gene in genes]
SET_FILES = {
    "gmx": "up\tdown\nna\tsome words\nG0A\tG4A\nG1A\tG5A\nG2A\tG6A\nG3A\t\n",
    "columns": "up,down\nG0A,G4A\nG1A,G5A\nG2A,G6A\nG3A,\n",
    "open quotes": 'up\t"5 prime\tG0A\tG1A\tG2A\tG3A\ndown\t3 prime"\tG4A\tG5A\tG6A\n',
    "cytoscape": "nodeName\taltName\tnodeAttr[nodesPresent, ]\n"
    + "".join(f"{gene}\tNA\t{name}\n" for gene, name in PAIRS),
    "own names": "score,who,member\n" + "".join(f"0.{row}1,{name},{gene}\n" for row, (gene, name) in enumerate(PAIRS)),
    "no header": "".join(f"{gene}\t{name}\t0.{row}1\n" for row, (gene, name) in enumerate(PAIRS)),
    "spellings": "gene,module\n" + "".join(f"{gene},{name}\n" for gene, name in PAIRS).replace("G2A,up", "G2A,UP"),
    "unassigned": "genes,modules\nG7A,Not.Correlated\nG8A,Not.Correlated\nG9A,Not.Correlated\n"
    + "".join(f"{gene},{name}\n" for gene, name in PAIRS),
}


@pytest.mark.parametrize("layout", SET_FILES)
def test_each_layout_of_sets_gives_the_same_sets(study, layout):
    found = load(modules=write("sets.txt", SET_FILES[layout]))[0]
    tested = [module for module in found.modules if not module.skipped]
    assert {module.name: [found.genes[gene] for gene in module.genes] for module in tested} == SETS


def test_the_user_chooses_between_two_columns_that_could_name_the_sets(study):
    write("sets.csv", "gene,a,b\n" + "".join(f"G{row}A,x{row % 2},y{row % 3}\n" for row in range(12)))
    refused(f"run {ONE_FILE} --modules sets.csv", "--set-columns")
    assert len(load(modules="sets.csv", set_columns="gene,b")[0].modules) == 3


def test_an_r_file_gives_its_only_matrix_or_the_chosen_one(study):
    matrix = with_plain_strings(study[0].rename_axis(None))
    rdata.write_rds("x.rds", matrix)
    rdata.write_rda("x.RData", {"a": matrix, "b": 2 * matrix, "sheet": study[1].reset_index().astype("string[python]")})
    same(study[0], expression="x.rds")
    same(2 * study[0], expression="x.RData", object="b", samples="x.RData")
    refused(f"run --expression x.RData --samples sheet.tsv {GROUPS}", "--object")
    rdata.write_rds("x.rds", np.ones((3, 3)))
    refused(f"run --expression x.rds --samples sheet.tsv {GROUPS}", "row and column names")


@pytest.mark.parametrize("name", ["long.csv", "long.parquet"])
def test_a_long_table_is_read_only_with_long_and_without_repeats(study, name):
    table = study[0].reset_index().melt("gene", var_name="sample", value_name="npx").join(study[1], on="sample")
    getattr(table, f"to_{name[5:]}")(name, index=False)
    refused(f"run --expression {name} {GROUPS}", "--long")
    same(study[0], expression=name, samples=None, long="sample,gene,npx")
    pd.concat([table, table[:1]]).to_csv("twice.csv", index=False)
    refused(f"run --expression twice.csv {GROUPS} --long sample,gene,npx", "line 194", "G0A")


def test_parquet_parts_are_joined_if_their_columns_agree(study):
    os.mkdir("parts")
    for number in range(12):
        study[0][number : number + 1].to_parquet(f"parts/part.{number}.parquet")
    write("parts/_SUCCESS", "done")
    same(study[0], expression="parts")
    study[0].iloc[:1, 1:].to_parquet("parts/part.12.parquet")
    refused(f"run --expression parts --samples sheet.tsv {GROUPS}", "part.12.parquet", "other columns")


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_part_of_an_h5ad_keeps_its_library_sizes_and_reaches_raw(study, monkeypatch, store):
    monkeypatch.setattr(tiles, "VALUES_AT_ONCE", 40)
    counts = (2 ** study[0]).round()
    sheet = study[1].assign(group=[*study[1].group[:-1], "other"])
    data = anndata.AnnData(store(counts.T.to_numpy()), sheet, with_plain_strings(counts[[]]))
    data.raw = data
    write_h5ad(data[:, :3].copy(), "x.h5ad")
    options = {"expression": "x.h5ad", "samples": None, "module": write("list.txt", "G1A\nG5A\nG9A\n")}
    expected = np.log2(counts / counts.sum() * 1e6 + 1).iloc[[1, 5, 9], :-1]
    assert "read only what is needed" in same(expected, layer="raw", transform="log-cpm", **options)


def test_a_workbook_may_have_far_formats_but_no_unevaluated_formulas(study):
    study[0].to_excel("x.xlsx")
    book = openpyxl.load_workbook("x.xlsx")
    book.active["XFD1"].font = openpyxl.styles.Font(bold=True)
    book.save("x.xlsx")
    same(study[0], expression="x.xlsx")
    book.active["C3"] = "=1+2"
    book.save("x.xlsx")
    refused(f"run --expression x.xlsx --samples sheet.tsv {GROUPS}", "C3", "formula with no stored value")


def test_a_row_of_units_and_a_second_spelling_of_a_level_get_notes(study):
    lines = Path("x.tsv").read_text().splitlines()
    write("x.tsv", "\n".join([lines[0], "\t".join(["", *["log2"] * 16]), *lines[1:]]))
    save(sheet=study[1].assign(sex=["Male", "MALE", "f", "f"] * 4))
    assert "units" in same(study[0])
    assert "'MALE' for 'Male'" in same(study[0], strata="sex")
    assert load(strata="sex")[0].design.strata.tolist() == [0, 0, 1, 1] * 4


def test_commas_pool_levels_unless_a_level_has_that_name(study):
    save(sheet=study[1].assign(group=["a,b"] * 4 + ["a"] * 4 + ["b"] * 4 + ["normal"] * 4))
    assert [load(case=case)[0].design.is_case.sum() for case in ("a,b", "b,a", "a,b,a")] == [4, 8, 8]
    refused(f"run {ONE_FILE} --case a,normal", "more than one group", code=2)


def test_samples_with_a_gap_in_a_covariate_can_be_dropped(study):
    save(sheet=study[1].assign(age=[np.nan, *range(7), *range(8)]))
    refused(f"run {ONE_FILE} --covariates age", "--drop-incomplete")
    assert len(load(covariates="age", drop_incomplete=True)[0].samples) == 15


@pytest.mark.parametrize(
    ("limit", "content", "mention"),
    [
        ("MAX_BLANK_LINES", b"\n" * 500 + b"x", "blank"),
        ("MAX_BLANK_LINES", b"\n" * 100_000, "blank"),
        ("MAX_COMMENT_LINES", b"#\n" * 500, "comment"),
        ("MAX_COLUMNS", b"1\t" * 500, "columns"),
    ],
)
def test_text_past_a_limit_is_refused_with_that_limit(study, monkeypatch, limit, content, mention):
    monkeypatch.setattr(text_limits, limit, 100)
    Path("x.tsv").write_bytes(gzip.compress(content))
    refused(f"run {ONE_FILE} --dry-run", f"limit of 100 {mention}")


def test_an_enumeration_is_planned_without_being_made():
    small_study(n_samples=28)
    assert "40,116,599 permutations" in sled(f"run {ONE_FILE} --permutations 100000000 --dry-run --memory 64G").out


@pytest.mark.parametrize(
    ("head", "advice"), [(b"\x80\x04\x95", "pickle"), (b"^SERIES = GSE1", "series matrix"), (b"<html>", "web page")]
)
def test_known_but_unread_files_say_what_to_do(study, head, advice):
    Path("x.tsv").write_bytes(head)
    refused(f"run {ONE_FILE} {QUICK}", advice)


CELLS = st.sampled_from(["1.5", "7", "3;2", "n.d.", "", "+", "1,5", "inf"])
NAMES = st.sampled_from(["Score", "Detection Pval", "note", "S99", "Length", "pool 1", "2"])


@given(
    st.lists(st.tuples(NAMES, st.integers(0, 16), st.lists(CELLS, min_size=1, max_size=3)), max_size=5),
    st.integers(0, 4),
)
def test_annotation_and_unlisted_samples_and_genes_change_nothing(columns, n_genes):
    clean = small_study()[0]
    others = [(clean[: row + 1][-1:] * 3).set_axis([f"OTHER{row}"]) for row in range(n_genes)]
    matrix = pd.concat([*others[:2], clean, *others[2:]]).rename_axis("gene")
    for name, place, cells in columns:
        matrix.insert(place, name, np.resize(cells, len(matrix)), allow_duplicates=True)
    save(matrix)
    same(clean, module=write("list.txt", "\n".join(clean.index)))
