"""Which labels are the ids is settled by what they match, and two that disagree are refused."""

import anndata
import numpy as np
import pandas as pd
import pytest

from sled_cli import SledError, sled_test
from tests.study.support import halves, reasons, refusal, said, two_files
from tests.support import load, save, write, write_h5ad

BIOBANK_IDS = [1_000_003 + 70_001 * number for number in range(16)]
SHUFFLED = np.random.default_rng(1).permutation(16)


def assert_has_the_right_groups(matrix, found):
    is_case = found.design.is_case
    for group, expected in zip((found.values[is_case], found.values[~is_case]), halves(matrix)):
        assert sorted(map(tuple, group)) == sorted(map(tuple, expected.T.to_numpy()))


def tables_with(study, **ids):
    """Samples in rows, and a sheet in another order. Both have row numbers, and these columns."""
    matrix, sheet = study
    columns = pd.DataFrame(ids)
    table = pd.concat([columns, matrix.T.reset_index(drop=True)], axis=1)
    sheet = columns.assign(group=sheet.group.to_numpy()).iloc[SHUFFLED].reset_index(drop=True)
    return table, sheet


@pytest.mark.parametrize("ids", [BIOBANK_IDS, range(1, 17), range(101, 117)], ids=["sparse", "from 1", "from 101"])
@pytest.mark.parametrize("lies_on_its_side", [False, True])
def test_numeric_ids_beat_row_numbers_and_are_no_gene(study, ids, lies_on_its_side):
    table, sheet = tables_with(study, participant=ids)
    save(table.astype(object).T if lies_on_its_side else table, sheet)
    found, notices = load()
    assert_has_the_right_groups(study[0], found)
    assert said(notices.notes, "sample ids from 'participant'") == 2


def test_the_ids_may_have_another_name_in_the_sheet_and_stand_last(study):
    table, sheet = tables_with(study, participant=BIOBANK_IDS)
    save(table.iloc[:, [*range(1, 13), 0]], sheet.rename(columns={"participant": "f.0.0"}))
    assert_has_the_right_groups(study[0], load()[0])


def test_row_numbers_do_not_bring_in_samples_whose_ids_the_sheet_lacks(study):
    table, sheet = tables_with(study, participant=BIOBANK_IDS)
    save(table, sheet.replace({BIOBANK_IDS[0]: 7}))
    found, notices = load()
    assert len(found.samples) == 15
    assert reasons(notices, "sample")[str(BIOBANK_IDS[0])] == "not in the sample sheet"


def test_a_sheets_row_numbers_give_way_to_ids_that_know_fewer_samples(study):
    matrix, sheet = study
    sheet = sheet.reset_index(drop=True).assign(code=range(1, 17)).iloc[SHUFFLED].set_axis(range(1, 17))
    save(matrix.set_axis(range(1, 17), axis=1), sheet.replace({16: 99}))
    found, _ = load()
    assert sorted(np.array(found.samples, int)[found.design.is_case]) == list(range(1, 9))


def test_a_dataframe_and_an_anndata_are_joined_on_their_ids_too(study):
    table, sheet = tables_with(study, participant=BIOBANK_IDS)
    options = {"group_column": "group", "case": "tumour", "control": "normal", "permutations": 19}
    expected = sled_test(*(half.T for half in halves(study[0])), permutations=19).statistic
    assert sled_test(expression=table, samples=sheet, **options).statistic == pytest.approx(expected)
    labels = table[["participant"]].rename(index=str)
    cells = anndata.AnnData(table.iloc[:, 1:].to_numpy(), labels, pd.DataFrame(index=study[0].index))
    save(sheet=sheet)
    assert_has_the_right_groups(study[0], load(expression=write_h5ad(cells, "x.h5ad"))[0])


def test_row_numbers_alone_join_with_a_warning(study):
    matrix, sheet = study
    save(matrix.T.reset_index(drop=True), sheet.reset_index(drop=True))
    found, notices = load()
    assert_has_the_right_groups(matrix, found)
    assert said(notices.warnings, "are joined on row numbers") == 1


def test_row_numbers_that_another_column_contradicts_are_refused(study):
    save(*tables_with(study, sex=["f", "m"] * 8))
    assert "only row numbers in common, and those do not fit" in refusal()


def test_row_numbers_from_0_are_not_joined_to_ids_from_1(study):
    matrix, sheet = study
    save(matrix.T.reset_index(drop=True), sheet.set_axis(pd.RangeIndex(1, 17, name="sample")))
    assert "each has some that the other lacks" in refusal()


def test_two_columns_of_ids_that_disagree_are_named_with_the_flag_that_decides(study):
    table, sheet = tables_with(study, sample=list(study[1].index), tube=[f"T{number}" for number in range(16)])
    save(table, sheet.replace({"T0": "T15", "T15": "T0"}))
    message = refusal()
    assert "'sample' and 'tube' both hold ids of sheet.tsv, but disagree" in message
    assert "--sample-column" in message
    assert_has_the_right_groups(study[0], load(sample_column="sample")[0])
    found, _ = load(sample_column="tube")
    assert_has_the_right_groups(study[0].iloc[:, [15, *range(1, 15), 0]], found)


def test_a_column_of_each_samples_partner_is_no_rival_to_the_ids(study):
    matrix, sheet = study
    save(matrix.T.rename_axis("sample").assign(matched_to=sheet.index[::-1]))
    assert_has_the_right_groups(matrix, load()[0])


def test_a_repeated_subject_may_stand_first_in_a_table_that_is_its_own_sheet(study):
    matrix, sheet = study
    table = matrix.T.assign(group=sheet.group).set_axis(pd.Index(np.repeat(BIOBANK_IDS[:8], 2), name="eid"))
    save(table)
    assert load(samples=None, subject="eid")[0].design.subjects.tolist() == np.repeat(range(8), 2).tolist()
    assert "appear more than once" in refusal(samples=None)


def test_a_matrix_without_gene_ids_is_refused_for_that(study):
    study[0].to_csv("x.tsv", sep="\t", index=False)
    assert refusal().startswith("x.tsv: the rows have no gene ids.")


def with_columns(matrix, **columns):
    labels = pd.DataFrame(columns, matrix.index)
    pd.concat([labels, matrix], axis=1).to_csv("x.tsv", sep="\t", index=False)


PROBES = [f"{1000 + number}_at" for number in range(12)]


def test_a_list_finds_its_genes_in_whichever_column_has_them(study):
    matrix = study[0]
    with_columns(matrix, ID_REF=PROBES, IDENTIFIER=matrix.index, Entrez_Gene_Id=range(501, 513))
    for names in ("G2A G3A G4A", "503 504 505"):
        found, _ = load(module=write("list", names.replace(" ", "\n")))
        assert found.genes == PROBES[2:5]


def test_a_list_finds_its_genes_in_the_var_of_an_anndata(study):
    matrix, sheet = study
    genes = pd.DataFrame({"gene_ids": [f"ENSG{number:011d}" for number in range(12)]}, matrix.index)
    path = write_h5ad(anndata.AnnData(matrix.T.to_numpy(), sheet, genes), "x.h5ad")
    found, _ = load(expression=path, module=write("list", "\n".join(genes.gene_ids[2:5])))
    assert found.genes == ["G2A", "G3A", "G4A"]


def test_two_columns_that_put_a_lists_genes_on_different_rows_are_refused(study):
    matrix = study[0]
    with_columns(matrix, probe=PROBES, old=matrix.index, new=matrix.index[::-1])
    genes = write("list", "G2A\nG3A\nG4A")
    assert "'old' and 'new' both hold genes of list, but give other values" in refusal(module=genes)
    for flag in ("gene_column", "symbol_column"):
        np.testing.assert_array_equal(load(module=genes, **{flag: "new"})[0].values, matrix[7:10].T)


def test_a_column_of_each_genes_neighbour_is_no_rival_to_the_ids(study):
    matrix = study[0]
    with_columns(matrix, gene=matrix.index, nearest=matrix.index[::-1])
    assert load(module=write("list", "G2A\nG3A\nG4A"))[0].genes == ["G2A", "G3A", "G4A"]


def two_tables(study, of_cases, of_controls):
    """The controls' genes are in another order. The functions give each table its first columns."""
    cases, controls = halves(study[0])
    for name, half, label in (("a.csv", cases, of_cases), ("b.csv", controls[::-1], of_controls)):
        pd.concat([pd.DataFrame(label(half), half.index), half], axis=1).to_csv(name, index=False)
    return {"cases": "a.csv", "controls": "b.csv"}


def test_two_files_are_joined_on_names_and_not_on_their_row_numbers(study):
    def numbered(half):
        return {"No": range(1, 13), "Compound": half.index}

    np.testing.assert_array_equal(load(**two_tables(study, numbered, numbered))[0].values, study[0].T)


def test_two_files_whose_numbers_and_names_disagree_are_refused(study):
    def numbered(half):
        return {"ID": range(1, 13), "Compound": half.index}

    files = two_tables(study, numbered, numbered)
    assert "'ID' and 'Compound' disagree. Name the right one with --gene-column" in refusal(**files)
    np.testing.assert_array_equal(load(**files, gene_column="Compound")[0].values, study[0].T)


def test_two_files_are_joined_on_the_one_kind_of_id_that_both_have(study):
    files = two_tables(study, lambda half: {"probe": PROBES, "symbol": half.index}, lambda half: {"gene": half.index})
    np.testing.assert_array_equal(load(**files)[0].values, study[0].T)


@pytest.mark.parametrize("keep", [lambda r: r, lambda r: r.where(np.tri(12, dtype=bool)), lambda r: (1 - r).round(2)])
def test_matrices_of_genes_by_genes_are_refused(study, keep):
    assert "a square matrix" in refusal(**two_files(*(keep(half.T.corr()) for half in halves(study[0]))))


def test_a_square_array_is_refused_only_if_it_is_symmetric():
    values = np.random.default_rng(0).normal(size=(2, 10, 10))
    assert sled_test(*values, permutations=19).p_value > 0
    with pytest.raises(SledError, match="cases: .* a square matrix"):
        sled_test(*map(np.corrcoef, values))


def tcga(study, normal):
    """Sample S03 is of the patient TCGA-AB-1003."""
    matrix, sheet = study
    patients = {sample: f"TCGA-AB-10{sample[1:]}" for sample in sheet.index}
    barcodes = {sample: f"{patient}-{'11' if sample in normal else '01'}A-11R" for sample, patient in patients.items()}
    return matrix.rename(columns=barcodes), sheet.rename(index=patients)


def test_normal_tissue_does_not_take_its_patients_group(study):
    matrix, sheet = tcga(study, normal=["S01", "S12"])
    save(matrix.assign(**{"TCGA-AB-1000-11A-11R": matrix.iloc[:, 0] + 1}), sheet)
    found, notices = load()
    np.testing.assert_array_equal(found.values, study[0].drop(columns=["S01", "S12"]).T)
    assert said(notices.warnings, "left out 3 samples of normal tissue") == 1
    assert not said(notices.warnings, "not found")


@pytest.mark.parametrize("first_normal", [0, 8])
def test_groups_that_are_each_of_one_tissue_are_kept(study, first_normal):
    save(*tcga(study, normal=study[1].index[first_normal:]))
    np.testing.assert_array_equal(load()[0].values, study[0].T)


def test_samples_that_are_numbered_from_1_in_a_header_are_no_row_numbers(study):
    matrix, sheet = study
    save(matrix.set_axis(range(1, 17), axis=1), sheet.set_axis(pd.RangeIndex(1, 17, name="sample"))[::-1])
    found, notices = load()
    assert_has_the_right_groups(matrix, found)
    assert not said(notices.warnings, "row numbers")


def test_an_array_beside_an_anndata_takes_its_genes(study):
    cases, controls = (half.T for half in halves(study[0]))
    expected = sled_test(cases, controls, permutations=19).statistic
    assert sled_test(anndata.AnnData(cases), controls.to_numpy(), permutations=19).statistic == expected
    assert sled_test(cases.to_numpy(), anndata.AnnData(controls), permutations=19).statistic == expected


def test_row_numbers_in_a_last_column_without_a_name_do_not_shift_the_header(study):
    for name, table in zip(("x.tsv", "sheet.tsv"), tables_with(study, eid=BIOBANK_IDS)):
        table.rename_axis("").reset_index().iloc[:, ::-1].to_csv(name, index=False)
    found, _ = load()
    assert found.genes == list(study[0].index[::-1])
    assert_has_the_right_groups(study[0][::-1], found)


def test_a_first_gene_without_a_symbol_is_no_row_of_the_header(study):
    matrix = study[0]
    with_columns(matrix, gene_name=["", *matrix.index[1:]], gene_id=PROBES)
    assert load()[0].genes == PROBES


@pytest.mark.parametrize(("first", "n_genes"), [("Protein", 6), ("Protein class", 12)])
def test_a_first_column_that_repeats_gives_way_only_if_it_names_classes(study, first, n_genes):
    with_columns(study[0], **{first: np.repeat(list("ABCDEF"), 2), "Peptide": study[0].index})
    assert len(load()[0].genes) == n_genes
    assert len(load(duplicates="mean")[0].genes) == n_genes
    assert load(module=write("list", "G0A\nG1A\nG2A\nG3A"))[0].labels == ["G0A", "G1A", "G2A", "G3A"]


def test_numbered_peaks_do_not_give_way_to_names_that_would_merge_them(study):
    with_columns(study[0], Peak=range(1, 13), Compound=[*study[0].index[:10], "Unknown", "Unknown"])
    assert len(load()[0].genes) == 12


def test_a_list_is_not_found_among_the_genes_regulators(study):
    with_columns(study[0], gene=study[0].index, regulator=["SP1", "JUN"] * 6)
    assert "none of its genes" in refusal(module=write("list", "SP1\nJUN\nFOS"))


def test_numeric_ids_beat_row_numbers_though_one_is_not_in_the_sheet(study):
    table, sheet = tables_with(study, mouse=range(101, 117))
    save(table, sheet.rename(columns={"mouse": "animal"}).replace({116: 117}))
    found, _ = load()
    assert sorted(np.array(found.samples, int)[found.design.is_case]) == list(range(101, 109))


def test_normal_tissue_is_seen_in_barcodes_that_stand_beside_the_patients_ids(study):
    matrix, sheet = tcga(study, normal=["S01"])
    save(matrix.T.rename_axis("barcode").reset_index().set_axis(sheet.index.rename("patient")), sheet)
    np.testing.assert_array_equal(load()[0].values, study[0].drop(columns="S01").T)


def test_a_header_of_two_rows_is_read_from_parquet(study):
    matrix, sheet = study
    matrix.set_axis(pd.MultiIndex.from_arrays([sheet.group, sheet.index]), axis=1).to_parquet("x.parquet")
    for samples in (None, "sheet.tsv"):
        assert_has_the_right_groups(matrix, load(expression="x.parquet", samples=samples)[0])


def test_the_row_numbers_of_two_sorted_frames_give_way_to_ids(study):
    table, sheet = tables_with(study, mouse=range(101, 117))
    save(table.sort_values("G0A"), sheet.rename(columns={"mouse": "animal"}).sort_values("group"))
    assert_has_the_right_groups(study[0], load()[0])


@pytest.mark.parametrize("ids", [BIOBANK_IDS, range(101, 117)])
def test_numbered_donors_with_one_sample_each_beat_row_numbers(study, ids):
    save(*tables_with(study, donor=ids))
    assert_has_the_right_groups(study[0], load()[0])


def test_a_tumour_stays_though_its_row_names_its_matched_normal(study):
    matrix, sheet = tcga(study, normal=[])
    table = matrix.T.rename_axis("tumour barcode").reset_index().set_axis(sheet.index.rename("patient"))
    save(table.assign(matched=[f"{patient}-11A" for patient in sheet.index[:4]] + [""] * 12), sheet)
    assert len(load()[0].samples) == 16


def test_an_early_row_without_values_does_not_take_those_above_it_into_the_header(study):
    matrix = study[0].set_axis([f"{letter}ine" for letter in "abcdefghijkl"])
    matrix.iloc[2] = np.nan
    with_columns(matrix, metabolite=matrix.index, PubChem=[11, 12, "unknown", *range(20, 29)])
    assert len(load()[0].genes) == 11


def test_a_run_order_does_not_pass_for_the_ids_of_numbered_samples(study):
    matrix, sheet = study
    numbers = pd.RangeIndex(1, 17)
    table = matrix.T.set_axis(numbers)
    save(table.assign(injection_order=SHUFFLED + 1), sheet.set_axis(numbers.rename("sample")))
    assert_has_the_right_groups(matrix, load()[0])
    for name in ("slot", "RunID", "donor"):
        save(table.assign(**{name: SHUFFLED + 1}))
        assert f"and {name!r} (as 'sample') both hold ids of sheet.tsv, but disagree" in refusal()


def test_several_lines_of_barcodes_that_agree_show_normal_tissue(study):
    matrix, sheet = tcga(study, normal=["S01"])
    table = matrix.T.assign(barcode=matrix.columns, vial=matrix.columns.str[:16])
    save(table.set_axis(sheet.index.rename("patient")), sheet)
    assert len(load()[0].samples) == 15


def test_rows_that_only_resemble_those_of_a_header_are_data(study):
    counts = study[0].round().astype(int).set_axis([f"{letter}ine" for letter in "abcdefghijkl"]).astype(object)
    counts.iloc[0] = [2, 0, 5, 1, 0, 0, 9, 3, 1, 2, 3, 4, 5, 6, 7, 8]
    counts.iloc[3] = ""
    with_columns(counts, gene=counts.index, chromosome=["1", "2", "3", "X", *["4"] * 8])
    assert load()[0].genes == list(counts.index.drop("dine"))


def test_listed_proteins_are_not_merged_with_others_of_their_symbol(study):
    def of_cases(half):
        return {"Gene": ["TP53", "TP53", *half.index[2:]], "UniProt": half.index + "-1"}

    def of_controls(half):
        return {"Gene": half.index, "UniProt": half.index + "-1"}

    proteins = write("list", "G0A-1\nG1A-1\nG2A-1")
    with_columns(study[0], **of_cases(study[0]))
    np.testing.assert_array_equal(load(module=proteins)[0].values, study[0][:3].T)
    files = two_tables(study, of_cases, of_controls)
    np.testing.assert_array_equal(load(**files, module=proteins)[0].values, study[0][:3].T)


def test_a_note_names_the_column_of_symbols(study):
    with_columns(study[0], probe=PROBES, alias=study[0].index)
    assert "x.tsv: gene symbols are taken from 'alias'." in load(symbol_column="alias")[1].notes


@pytest.mark.parametrize("name", ["injection_order", "well"])
def test_a_run_order_does_not_stand_in_for_ids_that_the_sheet_lacks(study, name):
    matrix, sheet = study
    save(matrix.T.assign(**{name: SHUFFLED + 1}), sheet.set_axis(pd.Index(range(1, 17), name="sample")))
    assert "no column holds the matrix's sample ids" in refusal()


def test_listed_proteins_keep_their_rows_though_others_have_no_accession(study):
    matrix = study[0].copy()
    matrix.iloc[0] += 5
    accessions = [*(matrix.index[:-3] + "-1"), "", "", ""]
    with_columns(matrix, Gene=["TP53", "TP53", *matrix.index[2:]], UniProt=accessions)
    found, _ = load(module=write("list", "G1A-1\nG2A-1\nG3A-1"))
    np.testing.assert_array_equal(found.values, matrix[1:4].T)


def test_a_listed_protein_is_refused_if_one_file_cannot_tell_it_from_another(study):
    def of_controls(half):
        return {"Gene": ["TP53", "TP53", *half.index[2:]]}

    def of_cases(half):
        return {**of_controls(half), "UniProt": half.index + "-1"}

    files = two_tables(study, of_cases, of_controls)
    message = refusal(**files, module=write("list", "G1A-1\nG2A-1\nG3A-1"))
    assert "names 'G1A-1', which is 'TP53' in" in message
    found, _ = load(**files, module=write("list", "G2A-1\nG3A-1\nG4A-1"))
    np.testing.assert_array_equal(found.values, study[0][2:5].T)


def test_a_listed_protein_is_not_merged_with_a_row_that_has_no_accession(study):
    matrix = study[0].copy()
    matrix.iloc[0] += 5
    with_columns(matrix, Gene=["TP53", "TP53", *matrix.index[2:]], UniProt=["", *(matrix.index[1:] + "-1")])
    found, _ = load(module=write("list", "G1A-1\nG2A-1\nG3A-1"))
    np.testing.assert_array_equal(found.values, matrix[1:4].T)


def test_a_listed_protein_is_refused_if_only_the_file_without_accessions_repeats_its_id(study):
    def of_cases(half):
        return {"Gene": half.index, "UniProt": half.index + "-1"}

    def of_controls(half):
        return {"Gene": ["G0A", *half.index[1:]]}

    files = two_tables(study, of_cases, of_controls)
    assert "has no 'UniProt' to tell which" in refusal(**files, module=write("list", "G0A-1\nG1A-1\nG2A-1"))


def test_a_gene_without_an_accession_is_still_found_by_its_id(study):
    matrix = study[0]
    with_columns(matrix, Gene=["TP53", "TP53", *matrix.index[2:]], UniProt=[*(matrix.index[:-1] + "-1"), ""])
    found, _ = load(module=write("list", "G1A-1\nG2A-1\nG3A-1\nG11A"))
    assert found.genes == ["G1A-1|TP53", "G2A", "G3A", "G11A"]
    np.testing.assert_array_equal(found.values, matrix.iloc[[1, 2, 3, 11]].T)


def test_two_files_stay_joined_on_their_ids_where_they_write_an_accession_differently(study):
    def of_cases(half):
        return {"Gene": ["TP53", "TP53", *half.index[2:]], "UniProt": half.index + "-1"}

    def of_controls(half):
        return {
            "Gene": [*half.index[:-2], "TP53", "TP53"],
            "UniProt": [*(half.index[:-4] + "-1"), "", "G2A-1;Q1", "G1A-1", "G0A-1"],
        }

    files = two_tables(study, of_cases, of_controls)
    found, _ = load(**files, module=write("list", "G1A-1\nG2A-1\nG3A-1"))
    np.testing.assert_array_equal(found.values, study[0][1:4].T)


def test_a_numbered_donor_is_no_rival_to_ids_under_which_it_agrees_with_the_sheet(study):
    matrix, sheet = study
    numbers = pd.Index(range(1, 17))
    table = matrix.T.set_axis(numbers)
    table.insert(0, "donor", SHUFFLED + 1)
    sheet = sheet.set_axis(numbers.rename("sample")).assign(donor=SHUFFLED + 1)
    save(table, sheet)
    assert_has_the_right_groups(matrix, load(sample_column="sample")[0])
    save(table, sheet.assign(donor=SHUFFLED[::-1] + 1))
    assert "both hold ids" in refusal(sample_column="sample")


def test_rows_that_share_a_placeholder_for_an_accession_keep_their_own_ids(study):
    matrix = study[0].copy()
    matrix.iloc[-1] += 5
    accessions = ["--", *(matrix.index[1:-2] + "-1"), "--", "--"]
    with_columns(matrix, Gene=["TP53", "TP53", *matrix.index[2:]], UniProt=accessions)
    found, notices = load(module=write("list", "G1A-1\nG2A-1\nG3A-1\nG10A"))
    np.testing.assert_array_equal(found.values, matrix.iloc[[1, 2, 3, 10]].T)
    assert said(notices.notes, "gain their 'UniProt': '--|TP53', 'G1A-1|TP53'") == 1


@pytest.mark.parametrize("flag", [{"gene_column": "Gene"}, {"symbol_column": "UniProt"}])
def test_naming_the_columns_that_were_found_tests_the_same_proteins(study, flag):
    matrix = study[0].copy()
    matrix.iloc[0] += 5
    with_columns(matrix, Gene=["TP53", "TP53", *matrix.index[2:]], UniProt=matrix.index + "-1")
    found, _ = load(module=write("list", "G1A-1\nG2A-1\nG3A-1"), **flag)
    np.testing.assert_array_equal(found.values, matrix[1:4].T)


@pytest.mark.parametrize(("in_controls", "n_warnings"), [("Q1", 1), ("Q1;G0A-1", 0), ("", 0)])
def test_two_files_that_give_a_listed_id_different_accessions_get_a_warning(study, in_controls, n_warnings):
    def of_cases(half):
        return {"Gene": half.index, "UniProt": half.index + "-1"}

    def of_controls(half):
        return {"Gene": half.index, "UniProt": ["unlisted", *(half.index[1:-1] + "-1"), in_controls]}

    _, notices = load(**two_tables(study, of_cases, of_controls), module=write("list", "G0A-1\nG1A-1\nG2A-1"))
    assert said(notices.warnings, "different entries of 'UniProt' ('G0A: G0A-1 or Q1')") == n_warnings
    assert said(notices.warnings, "different entries") == n_warnings
