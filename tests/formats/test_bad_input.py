import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sled_cli.formats import table as table_module
from tests.support import GROUPS, LEUKEMIA, MODULES, ONE_FILE, QUICK, refused, save, sled, write


@pytest.fixture(autouse=True)
def nothing_is_written():
    yield
    assert not Path("sled_results").exists()


def with_cell(matrix, value):
    changed = matrix.astype(object)
    changed.iloc[4, 2] = value
    return changed.to_csv(sep="\t")


MATRICES = {
    "text": (lambda m: with_cell(m, "n.d."), "x.tsv, line 6", "S02", "n.d."),
    "underscore": (lambda m: with_cell(m, "1_000"), "1_000"),
    "a comma among points": (lambda m: with_cell(m, "7,125"), "7,125"),
    "infinite": (lambda m: with_cell(m, -np.inf), "G4A", "S02", "inf"),
    "a sample of words": (lambda m: m.assign(S03="failed").to_csv(sep="\t"), "S03", "text"),
    "cut off": (lambda m: m.to_csv(sep="\t")[:-30], "line 13"),
    "a cell too many": (lambda m: m.to_csv(sep="\t").replace("G7A\t", "G7A\t1\t"), "line 9"),
    "no header": (lambda m: m.to_csv(sep="\t", header=False), "header"),
    "only a header": (lambda m: m[:0].to_csv(sep="\t"), "x.tsv"),
    "empty": (lambda m: "", "empty"),
    "a repeated sample": (lambda m: m.rename(columns={"S01": "S00"}).to_csv(sep="\t"), "S00", "more than once"),
    "two genes": (lambda m: m[:2].to_csv(sep="\t"), "at least 3"),
    "three cases": (lambda m: m.iloc[:, 5:].to_csv(sep="\t"), "tumour", "at least 4"),
    "other ids": (lambda m: m.add_prefix("lib").to_csv(sep="\t"), "libS00", "sheet.tsv"),
    "a GCT cut short": (lambda m: "#1.2\n13\t15\n" + m.to_csv(sep="\t"), "13"),
    "a GEO file cut short": (lambda m: "!series_matrix_table_begin\n" + m.to_csv(sep="\t"), "cut short"),
    "a Git LFS pointer": (lambda m: "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_bad_matrix_is_refused_with_its_place_and_cause(study, name):
    make, *mentions = MATRICES[name]
    write("x.tsv", make(study[0]))
    refused(f"run {ONE_FILE}", *mentions)


def test_a_typo_far_down_a_large_file_is_refused_by_its_line(study):
    tall = pd.DataFrame(
        np.random.default_rng(0).normal(size=(3000, 16)), [f"g{n}" for n in range(3000)], study[0].columns, object
    )
    tall.iloc[2900, 5] = "1.2.3"
    save(tall)
    refused(f"run {ONE_FILE}", "line 2902", "S05", "1.2.3")


def test_an_absent_or_cut_file_is_refused_by_name(study):
    Path("cut.gz").write_bytes(gzip.compress(Path("x.tsv").read_bytes())[:-20])
    Path("cut.parquet").write_bytes(study[0].to_parquet()[:-20])
    for name in ("absent.tsv", ".", "cut.gz", "cut.parquet"):
        refused(f"run --expression {name} --samples sheet.tsv {GROUPS}", name)


def test_two_files_without_shared_genes_are_refused(study):
    study[0].iloc[:, 8:].add_prefix("other", axis=0).to_csv("b.csv")
    study[0].iloc[:, :8].to_csv("a.csv")
    refused("run --cases a.csv --controls b.csv", "share no genes")


def test_row_numbers_are_not_taken_for_shared_ids(study):
    for name, part in (("a.csv", study[0].iloc[:, :8]), ("b.csv", study[0].iloc[::-1, 8:])):
        part.reset_index(names="gene_name").drop(3).to_csv(name)
    refused("run --cases a.csv --controls b.csv", "same ids to different genes")


def test_an_orientation_that_cannot_be_told_is_asked_for(study):
    unmarked = study[0].rename_axis(None).add_prefix("lib")
    unmarked.to_csv("a.csv")
    (unmarked**2).to_csv("b.csv")
    refused("run --cases a.csv --controls b.csv", "--genes-in")
    assert "16 genes in columns" in sled("run --cases a.csv --controls b.csv --genes-in columns --dry-run").out


@pytest.mark.parametrize(
    "option",
    ["--sparsity 0", "--sparsity 1.5", "--sparsity nan", "--sparsity 0.2,", "--beta -1", "--beta 3", "--permutations 0",
     "--permutations 1.5", "--seed -1", "--workers 0", "--shard 0/3", "--shard 4/3", "--relation cosine",
     "--stop-after 0", "--select blue", "--encoding rot13", "--cases a.csv", "--sparsty 0.1"],
)  # fmt: skip
def test_a_bad_option_is_a_usage_error_that_names_it(study, option):
    refused(f"run {ONE_FILE} {option}", option.split()[0], code=2)


def test_a_sample_with_conflicting_rows_in_the_sheet_is_refused(study):
    save(sheet=pd.concat([study[1], study[1][:1].assign(group="normal")]))
    refused(f"run {ONE_FILE}", "S00", "several rows")


def test_the_user_chooses_between_two_columns_that_could_be_the_ids(study):
    save(sheet=study[1].assign(matched_to=study[1].index[::-1]))
    refused(f"run {ONE_FILE}", "--sample-column")
    sled(f"run {ONE_FILE} --sample-column sample --dry-run")


def test_a_misspelt_column_gets_a_suggestion(study):
    refused(f"run {ONE_FILE} --group-column gruop", "Did you mean 'group'")


@pytest.mark.parametrize(("row", "mention"), [("0" * 15 + "2", "'2'"), ("0" * 15 + "1", "at least 4")])
def test_a_bad_relabelling_is_refused_by_its_line(study, row, mention):
    write("labels.tsv", "\t".join(study[0].columns) + "\n" + "\t".join(row) + "\n")
    refused(f"run {ONE_FILE} --permutation-file labels.tsv", "line 2", mention)


def test_a_matrix_past_the_limits_is_refused(study, monkeypatch):
    monkeypatch.setattr(table_module, "MAX_GENES", 10)
    refused(f"run {ONE_FILE}", "limits are 10 genes")


def test_a_job_too_large_for_memory_says_what_would_fit(study, monkeypatch):
    save(
        pd.DataFrame(np.random.default_rng(0).normal(size=(9000, 16)), [f"g{n}" for n in range(9000)], study[0].columns)
    )
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    refused(f"run {ONE_FILE} --relation adjacency {QUICK}", "1.0 GB", "genes would fit")


def test_too_many_permutations_for_memory_are_refused(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    refused(f"run {LEUKEMIA} {MODULES} --select purple --permutations 20000000 --dry-run", "Fewer permutations")
