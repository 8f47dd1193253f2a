"""Which columns are taken for ids, symbols, annotation and values."""

import pytest

from sled_cli.config.reading import ReadingSettings
from sled_cli.formats.columns import are_default_labels, are_row_numbers, is_summary, without_measure
from sled_cli.formats.format import Request
from sled_cli.formats.registry import read_table
from tests.formats.reading import opened, read, refusal, tabbed

SYMBOLS = ["TP53", "MYC", "EGFR"]
ENSEMBL = ["ENSG01", "ENSG02", "ENSG03"]
ENTREZ = ["7157", "4609", "1956"]
FROM_0 = ["0", "1", "2"]
FROM_1 = ["1", "2", "3"]
SAMPLES = ["A", "B", "C", "D"]


def table_with(*leading, samples=SAMPLES):
    """The `leading` columns are pairs of a name and three cells. Every value of the nth sample is n + 0.5."""
    columns = [[name, *cells] for name, cells in leading]
    columns += [[name] + [f"{number}.5"] * 3 for number, name in enumerate(samples)]
    return "".join("\t".join(row) + "\n" for row in zip(*columns))


ID_COLUMNS = {
    "text under any name": ([("whatever", SYMBOLS)], SYMBOLS, None),
    "numbers under a name for ids": ([("ID", ENTREZ)], ENTREZ, None),
    "numbers padded with zeros": ([("code", ["007", "120", "033"])], ["007", "120", "033"], None),
    "numbers that count the rows": ([("No.", FROM_1)], FROM_1, None),
    "other whole numbers, which are a sample": ([("lib9", ENTREZ)], None, None),
    "unnamed numbers alone": ([("", ENTREZ)], ENTREZ, None),
    "unnamed numbers beside symbols": ([("", ENTREZ), ("symbol", SYMBOLS)], ENTREZ, SYMBOLS),
    "row numbers beside symbols": ([("", FROM_0), ("symbol", SYMBOLS)], SYMBOLS, SYMBOLS),
    "filtered row numbers beside ids": ([("", ["4", "9", "11"]), ("gene_id", ENSEMBL)], ENSEMBL, None),
    "the row numbers of three saves": (
        [("", FROM_0), ("Unnamed: 0.1", FROM_0), ("X", FROM_1), ("probe", ENSEMBL)],
        ENSEMBL,
        None,
    ),
    "row numbers before unnamed numbers": ([("", FROM_0), ("Unnamed: 0", ENTREZ)], ENTREZ, None),
    "stable ids after symbols": ([("symbol", SYMBOLS), ("gene_id", ENSEMBL)], ENSEMBL, SYMBOLS),
    "Entrez ids after symbols": ([("symbol", SYMBOLS), ("entrez", ENTREZ)], SYMBOLS, SYMBOLS),
    "a description first": ([("description", ["a", "b", "c"]), ("probe", ENSEMBL)], ENSEMBL, None),
    "a sample's fact first": ([("sex", ["f", "m", "f"]), ("who", SYMBOLS)], SYMBOLS, None),
    "`gene` after the ids": ([("probe", ENSEMBL), ("gene", SYMBOLS)], ENSEMBL, SYMBOLS),
    "`gene` as the ids": ([("gene", SYMBOLS)], SYMBOLS, None),
    "`gene` before a name for symbols": (
        [("probe", ENSEMBL), ("gene", ["a", "b", "c"]), ("gene_name", SYMBOLS)],
        ENSEMBL,
        SYMBOLS,
    ),
    "BED": ([("chr", FROM_1), ("start", ENTREZ), ("end", ENTREZ), ("pid", ENTREZ)], ENTREZ, None),
}


@pytest.mark.parametrize("case", ID_COLUMNS)
def test_ids_and_symbols_are_found_among_the_leading_columns(case):
    leading, ids, symbols = ID_COLUMNS[case]
    table, _ = read(table_with(*leading))
    assert table.row_ids == ids
    assert table.symbols == symbols
    assert table.column_ids == (SAMPLES if ids else ["lib9", *SAMPLES])


@pytest.mark.parametrize("name", ["Length", "Entrez_Gene_Id", "log2FoldChange", "Detection Pval", "A.ABS_CALL", "IID"])
def test_numbers_under_a_known_name_are_no_sample_wherever_they_stand(name):
    table, _ = read(table_with(("gene", SYMBOLS), samples=["A", "B", name, "C", "D"]))
    assert table.column_ids == SAMPLES
    assert table.values[0].tolist() == [0.5, 1.5, 3.5, 4.5]
    assert table.words_among_numbers == []


def test_only_text_between_samples_is_remarked_on():
    table, _ = read(tabbed("gene,before,A,between,B,after", "g1,u,1,v,2,w", "g2,u,3,v,4,w"))
    assert list(table.row_annotation) == ["before", "between", "after"]
    assert table.words_among_numbers == ["between"]


def test_a_row_without_a_symbol_goes_by_its_entrez_id():
    table, _ = read(table_with(("Hugo_Symbol", ["TP53", "", "EGFR"]), ("Entrez_Gene_Id", ENTREZ)))
    assert table.row_ids == ["TP53", "4609", "EGFR"]


def test_an_affymetrix_assignment_gives_each_symbol_once():
    assignments = ["NM_1 // TP53 // p53 /// NM_2 // TP53 // p53 /// NM_3 // WRAP53 // wd /// ---", "---", "MYC"]
    table, _ = read(table_with(("probe", ENSEMBL), ("gene_assignment", assignments)))
    assert table.symbols == ["TP53 /// WRAP53", "", "MYC"]


def test_the_user_can_name_the_columns_of_ids_and_symbols():
    text = table_with(("probe", ENSEMBL), ("My code", ENTREZ), ("alias", SYMBOLS))
    table, _ = read(text, gene_column="my_code", symbol_column="alias")
    assert (table.row_ids, table.symbols, table.column_ids) == (ENTREZ, SYMBOLS, SAMPLES)
    assert table.symbol_name == "alias"


def test_an_exact_name_beats_a_similar_one():
    table, _ = read(table_with(("gene", SYMBOLS), samples=["a-1", "A1", "B", "C"]), annotation="A1")
    assert table.column_ids == ["a-1", "B", "C"]


def test_an_absent_column_of_ids_is_refused_with_the_nearest_name():
    message = refusal(table_with(("probe", ENSEMBL)), gene_column="prob")
    assert message == "x: no column is named 'prob'. Did you mean 'probe'? It begins 'probe', 'A', 'B', 'C', 'D'."


def test_absent_columns_of_annotation_or_data_only_get_a_warning():
    table, notices = read(table_with(("probe", ENSEMBL)), annotation="score", data_columns="E")
    assert table.column_ids == SAMPLES
    assert notices.warnings == ["x: no column is named 'score'.", "x: no column is named 'E'."]


def test_the_ids_cannot_be_made_data():
    table, _ = read(table_with(("ID", ENTREZ)), data_columns="ID")
    assert (table.row_ids, table.column_ids) == (ENTREZ, SAMPLES)


def measured(*patterns):
    return [pattern.format(sample) for pattern in patterns for sample in SAMPLES]


@pytest.mark.parametrize(
    ("columns", "measure", "expected"),
    [
        (measured("Intensity {}", "LFQ intensity {}"), None, "LFQ intensity {}"),
        (measured("Intensity {}", "LFQ intensity {}"), "intensity", "Intensity {}"),
        (measured("{}_FPKM", "{}_TPM"), None, "{}_TPM"),
        (measured("{} count", "{}_TPM"), "count", "{} count"),
        (["iBAQ peptides", *measured("iBAQ {}")], None, "iBAQ {}"),
    ],
)
def test_one_measure_of_each_sample_is_read(columns, measure, expected):
    table, notices = read(table_with(("gene", SYMBOLS), samples=columns), measure=measure)
    assert table.column_ids == measured(expected)
    assert f"left out {len(columns) - 4} other columns" in notices.notes[0]


@pytest.mark.parametrize("columns", [measured("{}_TPM"), ["A_TPM", "B_TPM", "C_TPM", "D", "E"]])
def test_nothing_is_left_out_for_a_measure_on_all_columns_or_on_a_few(columns):
    table, notices = read(table_with(("gene", SYMBOLS), samples=columns))
    assert table.column_ids == columns
    assert notices.notes == []


def test_a_measure_that_no_column_has_is_refused():
    assert "no samples' columns are named with 'iBAQ'" in refusal(table_with(("gene", SYMBOLS)), measure="iBAQ")


@pytest.mark.parametrize(
    ("sheet", "measure", "expected", "unlisted"),
    [
        (["A_FPKM", "B_FPKM"], None, ["A_FPKM", "B_FPKM"], ["C_FPKM", "D_FPKM", *measured("{}_TPM")]),
        (["A_FPKM", "A_TPM", "B_TPM"], "TPM", ["A_TPM", "B_TPM"], ["C_TPM", "D_TPM"]),
    ],
)
def test_the_sheet_beats_a_guessed_measure_but_not_a_chosen_one(sheet, measure, expected, unlisted):
    def listed_columns(names, row_ids):
        assert row_ids == SYMBOLS
        return [position for position, name in enumerate(names) if name in sheet]

    source = opened(table_with(("gene", SYMBOLS), samples=measured("{}_FPKM", "{}_TPM")))
    table = read_table(source, Request(ReadingSettings(measure=measure), source.notices, listed_columns))
    assert table.column_ids == expected
    assert table.unlisted == unlisted


@pytest.mark.parametrize(
    ("name", "sample"),
    [("LFQ intensity S1", "S1"), ("lfq.Intensity.S1", "S1"), ("S1_LFQintensity", "S1"), ("LFQ intensity", None)],
)
def test_a_measure_is_taken_off_either_end_of_a_name(name, sample):
    assert without_measure(name, "LFQ intensity") == sample


def test_counters_and_totals_are_told_from_genes_of_similar_names():
    assert all(map(is_summary, ["__no_feature", "X__ambiguous", "no_feature", "N_unmapped", "Grand Total"]))
    assert not any(map(is_summary, ["MAX", "MIN", "SUMO1", "N_cadherin", "_a"]))


@pytest.mark.parametrize(
    ("labels", "count_rows", "made_up"),
    [(FROM_0, True, True), (FROM_1, True, False), (["2", "3", "4"], False, False), (["0", "2", "1"], False, False)],
)
def test_row_numbers_start_at_0_or_1_and_skip_none(labels, count_rows, made_up):
    assert are_row_numbers(labels) == count_rows
    assert are_default_labels(labels) == made_up


def test_numbers_that_count_rows_are_ids_only_under_a_name():
    named, _ = read(table_with(("ID", FROM_1), samples=["1", "2", "3", "4"]))
    unnamed, _ = read(table_with(("", FROM_1)))
    assert (named.ids_along("rows"), named.ids_along("columns")) == (FROM_1, [])
    assert (unnamed.ids_along("rows"), unnamed.ids_along("columns")) == ([], SAMPLES)
