"""One study, written as each tool writes it, must read back as the same study."""

import bz2
import gzip
import lzma
import os
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather, parquet
from scipy import sparse

from tests.support import DATA, GROUPS, QUICK, load, refused, save, sled, table, write, write_h5ad

CASES = pd.read_csv(DATA / "inputs" / "cases.tsv", sep="\t", keep_default_na=False).to_dict("records")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_each_reference_input_gives_its_statistic_or_its_error(case, tmp_path, monkeypatch):
    monkeypatch.chdir(DATA / "inputs")
    command = f"run {case['args']} {QUICK} --out {tmp_path}"
    if case["error_mentions"]:
        refused(command, case["error_mentions"])
        assert not list(tmp_path.iterdir())
    else:
        sled(command)
        result = table("results", tmp_path).iloc[0]
        assert result.n_genes == int(case["n_genes"])
        assert result.statistic == pytest.approx(float(case["statistic"]), rel=1e-6)


def annotated(matrix, id_name, before=(), after=(), **extra):
    """The matrix with its ids as a column, amid numeric and text annotation."""
    frame = matrix.rename_axis(id_name).reset_index()
    for position, (name, value) in [*enumerate(before), *enumerate(after, len(before) + 1)]:
        frame.insert(position, name, value if isinstance(value, str) else np.arange(len(frame)) * 7 + value)
    return frame.assign(**extra)


def tsv(frame):
    return frame.to_csv(sep="\t", index=False)


def counters(matrix, names):
    return pd.DataFrame(np.arange(len(names) * 16).reshape(-1, 16), names, matrix.columns)


def gct_13(matrix):
    header, *rows = tsv(annotated(matrix, "id", after=[("pr_gene_id", 100), ("score", 3)])).splitlines()
    fields = ["dose\tna\tna\t" + "\t".join(map(str, range(16))), "cell\tna\tna\t" + "\t".join(["A375"] * 16)]
    return "\n".join(["#1.3", "12\t16\t2\t2", header, *fields, *rows]) + "\n"


def geo(matrix):
    kinds = "\t".join(f'"group: {group}"' for group in ["tumour"] * 8 + ["normal"] * 8)
    body = annotated(matrix, "ID_REF").to_csv(sep="\t", index=False, quoting=2)
    head = f'!Series_title\t"A, B; C"\n\n!Sample_characteristics_ch1\t{kinds}\n'
    return f"{head}!series_matrix_table_begin\n{body}!series_matrix_table_end\n"


COORDINATES = [("#chr", "chr1"), ("start", 1000), ("end", 1001)]
TEXT_LAYOUTS = {
    "pandas row numbers": lambda m: m.reset_index().to_csv(),
    "pandas row numbers, saved twice": lambda m: m.reset_index().rename_axis("Unnamed: 0").reset_index().to_csv(),
    "R row numbers": lambda m: m.reset_index().set_axis(range(1, 13)).to_csv(quoting=2),
    "write.table with row numbers": lambda m: m.reset_index().set_axis(range(1, 13)).to_csv(sep=" ", index_label=False),
    "write.table, tabs": lambda m: m.to_csv(sep="\t", index_label=False),
    "write.table, decimal commas": lambda m: m.to_csv(sep=" ", decimal=",", index_label=False),
    "write.csv2": lambda m: m.rename_axis(None).to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda m: m.to_csv(decimal=","),
    "aligned with spaces": lambda m: m.rename_axis(None).to_string(),
    "bars": lambda m: m.to_csv(sep="|"),
    "samples in rows": lambda m: m.T.to_csv(),
    "samples in rows, with facts": lambda m: m.T.assign(sex="F", age=range(40, 56)).to_csv(),
    "padded title": lambda m: "Normalised, May" + "\t" * 16 + "\n" + "\t" * 16 + "\n" + m.to_csv(sep="\t"),
    "comments throughout": lambda m: (
        "# a, b\n" + m.to_csv().replace("\nG5A", "\n\n# checked\nG5A") + "Source: core facility\n"
    ),
    "trailing separators": lambda m: m.to_csv().replace("\n", ",,\n"),
    "Excel's sep hint": lambda m: "sep=;\n" + m.to_csv(sep=";"),
    "old Mac line ends": lambda m: m.to_csv(lineterminator="\r"),
    "GCT 1.2": lambda m: "#1.2\n12\t16\n" + tsv(annotated(m, "NAME", after=[("Description", "na")])),
    "GCT 1.3": gct_13,
    "GEO": geo,
    "featureCounts": lambda m: (
        '# Program:featureCounts v2.0.6; Command:"featureCounts" "-a"\n'
        + tsv(
            annotated(
                m.add_prefix("/d/").add_suffix(".sorted.bam"),
                "Geneid",
                after=[("Chr", "1;1"), ("Start", "5;90"), ("End", 9), ("Strand", "+;+"), ("Length", 90)],
            )
        )
    ),
    "Salmon": lambda m: tsv(annotated(m, "gene_id", after=[("gene_name", "X")])),
    "salmon quantmerge": lambda m: tsv(annotated(m, "Name")),
    "RSEM": lambda m: tsv(annotated(m, "gene_id", after=[("transcript_id(s)", "T1,T2")])),
    "rsem-generate-data-matrix": lambda m: m.add_suffix(".genes.results").rename_axis(None).to_csv(sep="\t", quoting=2),
    "HTSeq": lambda m: pd.concat([m, counters(m, ["__no_feature", "__ambiguous", "__too_low_aQual"])]).to_csv(sep="\t"),
    "htseq-count --with-header --additional-attr": lambda m: tsv(annotated(m, "", after=[(" ", "SYM")])).replace(
        " ", ""
    ),
    "STAR": lambda m: (
        pd.concat([counters(m, ["N_unmapped", "N_multimapping", "N_noFeature"]), m])
        .add_suffix("_ReadsPerGene.out.tab")
        .to_csv(sep="\t")
    ),
    "STAR folders": lambda m: m.add_prefix("star/").add_suffix("/Aligned.sortedByCoord.out.bam").to_csv(),
    "paths mangled by R": lambda m: m.add_prefix("X.data.bam.").add_suffix(".bam").to_csv(),
    "Xena": lambda m: tsv(annotated(m, "sample")),
    "cBioPortal": lambda m: tsv(annotated(m, "Hugo_Symbol", after=[("Entrez_Gene_Id", 1000)])),
    "tensorQTL BED": lambda m: tsv(annotated(m, "phenotype_id", COORDINATES)),
    "QTLtools BED": lambda m: tsv(annotated(m, "pid", COORDINATES, [("gid", 5), ("strand", "+")])),
    "annotation and totals last": lambda m: tsv(
        annotated(m, "gene", Total=99.5, length=1500, biotype="protein coding")
    ),
    "lower case and spaces": lambda m: m.rename(columns=lambda name: f" {name.lower()} ").to_csv(),
}


def assert_reads_back(matrix, **options):
    found, _ = load(**options)
    assert (found.genes, found.samples) == (list(matrix.index), list(matrix.columns))
    np.testing.assert_array_equal(found.values, matrix.to_numpy().T)


@pytest.mark.parametrize("layout", TEXT_LAYOUTS)
def test_each_tools_text_reads_back(study, layout):
    assert_reads_back(study[0], expression=write("data", TEXT_LAYOUTS[layout](study[0])))


@pytest.mark.parametrize(
    "layout", [name for name in TEXT_LAYOUTS if not name.startswith(("GCT", "GEO", "HTSeq", "STAR"))]
)
def test_each_tools_text_reads_back_as_one_of_two_files_without_a_sheet(study, layout):
    matrix = study[0]
    other = matrix.iloc[::-1].rename(columns=lambda name: f"C{name}") * 2
    other.T.to_csv("controls")
    found, _ = load(cases=write("cases", TEXT_LAYOUTS[layout](matrix)), controls="controls")
    assert found.genes == list(matrix.index)
    np.testing.assert_array_equal(found.values, np.vstack([matrix.T, 2 * matrix.T]))


def workbook(matrix):
    with pd.ExcelWriter("data.xlsx") as writer:
        pd.DataFrame({"Notes": ["Second run"]}).to_excel(writer, sheet_name="notes", index=False)
        matrix.to_excel(writer, sheet_name="values", startrow=2, startcol=1)
    os.rename("data.xlsx", "data")


def zipped(matrix):
    with zipfile.ZipFile("data", "w") as archive:
        archive.writestr("x.csv", matrix.to_csv())


def packed(compress):
    return lambda matrix: Path("data").write_bytes(compress(matrix.to_csv().encode()))


BINARY_LAYOUTS = {
    "pandas Parquet": lambda m: m.to_parquet("data"),
    "pandas Parquet, unnamed index": lambda m: m.rename_axis(None).T.to_parquet("data"),
    "pandas Parquet, filtered row numbers": lambda m: (
        m.reset_index().set_axis([1, 2, 5, *range(10, 19)]).to_parquet("data")
    ),
    "Parquet from R": lambda m: parquet.write_table(pa.table(m.reset_index()).replace_schema_metadata(), "data"),
    "Parquet with numbers as text": lambda m: m.astype(str).to_parquet("data"),
    "Feather": lambda m: feather.write_feather(m.reset_index().astype({"gene": "category"}), "data"),
    "xlsx": workbook,
    "zip": zipped,
    "gzip": packed(gzip.compress),
    "bgzip's many members": packed(
        lambda data: gzip.compress(data[:100]) + gzip.compress(data[100:]) + gzip.compress(b"")
    ),
    "bz2": packed(bz2.compress),
    "xz": packed(lzma.compress),
    "zstd": packed(lambda data: pa.compress(data, "zstd", asbytes=True)),
    "gzipped Parquet": lambda m: Path("data").write_bytes(gzip.compress(m.to_parquet())),
}


@pytest.mark.parametrize("layout", BINARY_LAYOUTS)
def test_binary_layouts_are_told_by_content(study, layout):
    BINARY_LAYOUTS[layout](study[0])
    assert_reads_back(study[0], expression="data")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1250"])
def test_names_survive_each_encoding(study, encoding):
    matrix = study[0].rename(index={"G3A": "Gł" if encoding == "cp1250" else "Gµé"})
    matrix.to_csv("x.tsv", sep="\t", encoding=encoding)
    assert_reads_back(matrix, encoding="cp1250" if encoding == "cp1250" else None)


@pytest.mark.parametrize("storage", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_an_h5ad_gives_its_layers_and_its_obs_as_the_sheet(study, storage):
    matrix, sheet = study
    genes = pd.DataFrame({"gene_symbols": [f"SYM{row}" for row in range(12)]}, matrix.index.astype(object))
    values = matrix.to_numpy().T
    write_h5ad(anndata.AnnData(storage(values), sheet, genes, layers={"doubled": storage(2 * values)}), "data")
    assert_reads_back(matrix, expression="data", samples=None)
    assert_reads_back(2 * matrix, expression="data", samples=None, layer="doubled")
    assert load(expression="data")[0].symbols[1] == "SYM1"
    refused(f"run --expression data {GROUPS} --layer counts", "doubled")


def test_minus_666_is_missing_in_gct_13(study):
    study[0].iloc[2, 3] = -666
    assert_reads_back(study[0].drop("G2A"), expression=write("data", gct_13(study[0])))


def test_geo_characteristics_serve_as_the_sheet(study):
    assert_reads_back(study[0], expression=write("data", geo(study[0])), samples=None)


@pytest.mark.parametrize("seed", range(5))
def test_samples_are_joined_by_id_in_any_order(study, seed):
    matrix, sheet = study
    rng = np.random.default_rng(seed)
    shuffled = matrix.sample(frac=1, axis=1, random_state=rng)
    listed = sheet.sample(13, random_state=rng)
    save(shuffled, listed)
    found, _ = load()
    assert sorted(found.samples) == sorted(listed.index)
    np.testing.assert_array_equal(found.values, matrix[found.samples].T)
    np.testing.assert_array_equal(found.design.is_case, sheet.group[found.samples] == "tumour")


def test_compressed_text_is_read_from_a_named_pipe(study):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[gzip.compress(Path("x.tsv").read_bytes())]).start()
    assert_reads_back(study[0], expression="pipe")


def test_process_substitution_and_standard_input_serve_as_files(study):
    command = f"'{sys.executable}' -m sled_cli run --expression - --samples <(cat sheet.tsv) {GROUPS} {QUICK} < x.tsv"
    subprocess.run(["bash", "-c", command], check=True, capture_output=True)
    assert table("results").n_genes[0] == 12


SHEETS = {
    "write.table": lambda s: s.to_csv(sep=" ", index_label=False, quoting=2),
    "write.csv": lambda s: s.rename_axis(None).to_csv(),
    "row numbers, ids last": lambda s: s.reset_index().iloc[::-1, ::-1].to_csv(),
    "cBioPortal": lambda s: "#Sample\tGroup\n#Identifier\tGroup\n#STRING\tSTRING\n#1\t1\n" + s.to_csv(sep="\t"),
    "hash header": lambda s: "#" + s.to_csv(sep="\t"),
    "title with a comma": lambda s: "Cohort 2, final\n\n" + s.to_csv(),
    "capitals and spaces": lambda s: s.to_csv().upper().replace(",", " , "),
    "free text": lambda s: s.assign(note='said "no"; twice,\nthen left').to_csv(),
    "a row repeated": lambda s: pd.concat([s, s[:1]]).to_csv(),
}


@pytest.mark.parametrize("layout", SHEETS)
def test_each_layout_of_a_sheet_gives_the_same_cases(study, layout):
    found, _ = load(samples=write("sheet", SHEETS[layout](study[1])))
    np.testing.assert_array_equal(found.values[found.design.is_case], study[0].to_numpy().T[:8])


def test_ids_that_lost_their_leading_zeros_in_excel_still_join(study):
    ids = [f"{number:05d}" for number in range(1001, 1017)]
    save(study[0].set_axis(ids, axis=1))
    study[1].set_axis(list(map(int, ids))).to_excel("sheet.xlsx")
    found, notices = load(samples="sheet.xlsx")
    np.testing.assert_array_equal(found.values, study[0].to_numpy().T)
    assert any("'01001' to '1001'" in note for note in notices.notes)


def test_thousands_marks_are_never_guessed(study):
    counts = (study[0] ** 3 * 2).round().astype(int)
    counts.map("{:,}".format).to_csv("x.tsv", sep="\t")
    refused(f"run --expression x.tsv --samples sheet.tsv {GROUPS}", "--decimal")
    assert_reads_back(counts, decimal="point")


def test_symbols_are_carried_and_modules_may_name_either(study):
    frame = study[0].rename(index=lambda gene: f"ENSG0000000{gene[1:-1]}.3").reset_index(names="gene_id")
    frame.insert(1, "gene_name", study[0].index)
    frame.to_csv("x.tsv", sep="\t", index=False)
    write("list.txt", "g1a\nENSG00000002\nG3A\nABSENT\n")
    output = sled(f"run --expression x.tsv --samples sheet.tsv {GROUPS} --module list.txt {QUICK}")
    assert dict(zip(table("genes").gene, table("genes").symbol)) == {f"ENSG0000000{n}.3": f"G{n}A" for n in (1, 2, 3)}
    assert "found 3 of 4 genes" in output.err
