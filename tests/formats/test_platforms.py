"""The tables of NanoString, Olink, SomaScan, Metabolon and Nightingale, as their makers lay them out. All invented."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sled_cli.formats import xlsx_worksheets
from tests.formats.test_xlsx import workbook
from tests.study.support import genes_by_module, halves, reasons, refusal, said
from tests.support import ONE_FILE, load, sled, write


def lines_of(rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def saved(**worksheets):
    Path("x.xlsx").write_bytes(workbook(**worksheets))
    return "x.xlsx"


def assert_is(matrix, found):
    np.testing.assert_array_equal(found.values, matrix.T)


def nanostring(matrix):
    classes = ["Endogenous"] * 8 + ["Housekeeping"] * 2 + ["Positive"] * 2
    table = matrix.rename_axis("Name").reset_index()
    table.insert(0, "CodeClass", classes)
    table.insert(2, "Accession", [f"NM_{number:06d}.1" for number in range(12)])
    return table


def test_nanostrings_genes_are_under_name_and_its_control_probes_get_a_warning(study):
    nanostring(study[0]).to_csv("x.tsv", index=False)
    found, notices = load()
    assert found.genes == list(study[0].index)
    assert said(notices.warnings, "'G10A', 'G11A' are control probes") == 1
    found, notices = load(module=write("list", "NM_000001\nNM_000002\nNM_000003\n"))
    assert found.genes == ["G1A", "G2A", "G3A"]
    assert not said(notices.warnings, "control probes")


def test_two_nanostring_tables_are_joined_on_their_names(study):
    cases, controls = halves(study[0])
    nanostring(cases).to_csv("a.csv", index=False)
    nanostring(controls)[::-1].to_csv("b.csv", index=False)
    assert_is(study[0], load(cases="a.csv", controls="b.csv")[0])


def test_nsolvers_rows_about_the_lanes_are_no_genes(study):
    matrix, sheet = study
    header = [
        ["File Name", "", "", *(f"20200101_{sample}.RCC" for sample in sheet.index)],
        ["Sample ID", "", "", *sheet.index],
        ["Lane ID", "", "", *(list(range(1, 9)) * 2)],
        ["Binding Density", "", "", *[0.66] * 16],
        ["Code Class", "Name", "Accession", *[""] * 16],
    ]
    write("x.tsv", lines_of([*header, *nanostring(matrix).to_numpy()], ","))
    found, _ = load()
    assert_is(matrix, found)
    assert found.genes == list(matrix.index)


def test_an_rcc_file_or_a_folder_of_them_is_refused_with_what_to_do(study):
    Path("lanes").mkdir()
    write(
        "lanes/a.RCC",
        "<Header>\r\nFileVersion,1.7\r\n</Header>\r\n<Code_Summary>\r\nCodeClass,Name,Accession,Count\r\n",
    )
    for path in ("lanes/a.RCC", "lanes"):
        assert "holds one sample" in refusal(expression=path)
        assert "nSolver" in refusal(expression=path)


def olink_rows(matrix):
    def row(label, cells, *last):
        return [label, *cells, *(last or ["", ""])]

    control = row("CONTROL_SAMPLE", [1.5] * 12, "plate 1", 0.02)
    return [
        row("A study", ["NPX Manager", *[""] * 11]),
        row("NPX data", [""] * 12),
        row("Panel", ["Olink INFLAMMATION"] * 12, "Olink INFLAMMATION", "Olink INFLAMMATION"),
        row("Assay", matrix.index, "Plate ID", "QC Deviation from median"),
        row("Uniprot ID", [f"Q900{number:02d}" for number in range(12)], "", "Inc Ctrl"),
        row("OlinkID", [f"OID000{number:02d}" for number in range(12)]),
        row("", [""] * 12),
        control,
        *(row(name, values, f"plate {int(name[1:]) % 2}", values.iloc[0] / 100) for name, values in matrix.items()),
        control,
        row("", [""] * 12),
        row("LOD", [1.1] * 12),
        row("Missing Data freq.", ["0%"] * 12),
        row("Normalization", ["Intensity Normalized"] * 12),
    ]


@pytest.mark.parametrize("as_workbook", [False, True])
def test_olinks_wide_export_is_read_between_its_header_and_its_footer(study, as_workbook):
    rows = olink_rows(study[0])
    path = saved(NPX=rows, Notes=[["none"]]) if as_workbook else write("x.csv", lines_of(rows, ";"))
    found, notices = load(expression=path, strata="Plate ID")
    assert_is(study[0], found)
    assert found.genes == list(study[0].index)
    assert found.design.strata.tolist() == [0, 1] * 8
    assert reasons(notices, "sample") == {"CONTROL_SAMPLE": "not in the sample sheet"}
    assert load(expression=path, gene_column="OlinkID")[0].genes[:2] == ["OID00000", "OID00001"]
    assert load(expression=path, module=write("list", "Q90003\nQ90004\nQ90005"))[0].genes == ["G3A", "G4A", "G5A"]


def test_olinks_long_table_may_repeat_a_control_but_not_a_sample_of_the_study(study):
    matrix, sheet = study
    rows = matrix.stack().rename_axis(["Assay", "SampleID"]).rename("NPX").reset_index()
    rows = rows.assign(OlinkID="OID" + rows.Assay.str[1:-1], Plate="p1", group=rows.SampleID.map(sheet.group))
    control = rows[rows.SampleID == "S00"].assign(SampleID="CONTROL", group="")
    pd.concat([rows, control, control.assign(Plate="p2")]).to_csv("x.csv", index=False)
    options = {"expression": "x.csv", "long": "SampleID,OlinkID,NPX", "samples": None}
    assert_is(matrix, load(**options)[0])
    assert load(**options, module=write("list", "G3A\nG4A\nG5A"))[0].genes == ["OID3", "OID4", "OID5"]
    pd.concat([rows, control, control, rows[-1:]]).to_csv("x.csv", index=False)
    assert "a second value for 'OID11' in 'S15'" in refusal(**options)


def adat_text(matrix, sheet):
    indent = [""] * 5
    symbols = ["C4A C4B", *matrix.index[1:]]
    samples = [["P1", 258495800012, name, "Sample", sheet.group[name], "", *values] for name, values in matrix.items()]
    calibrator = ["P1", 258495800001, 170261, "Calibrator", "", "", *[500] * 12]
    return lines_of(
        [
            *(["!Checksum", "abc"], ["^HEADER"], ["!AssayVersion", "V4"]),
            *(["^COL_DATA"], ["!Name", "SeqId", "EntrezGeneSymbol", "Dilution"], ["!Type", *["String"] * 3]),
            *(["^ROW_DATA"], ["!Name", "PlateId", "SlideId", "SampleId", "SampleType", "group"], ["^TABLE_BEGIN"]),
            [*indent, "SeqId", *(f"{10000 + number}-7" for number in range(12))],
            [*indent, "EntrezGeneSymbol", *symbols],
            [*indent, "Dilution", *[20] * 12],
            ["PlateId", "SlideId", "SampleId", "SampleType", "group", *[""] * 13],
            *(calibrator, *samples, calibrator),
        ]
    )


def test_an_adat_file_is_its_own_sheet_and_its_calibrators_are_left_out(study):
    path = write("x.adat", adat_text(*study))
    found, notices = load(expression=path, samples=None)
    assert_is(study[0], found)
    assert (found.genes[1], found.symbols[1], found.samples[1]) == ("10001-7", "G1A", "S01")
    assert reasons(notices, "sample") == {"170261": "a control of the assay"}
    for names in ("C4B G1A G2A", "seq.10000.7 seq.10001.7 seq.10002.7"):
        found, _ = load(expression=path, module=write("list", names.replace(" ", "\n")))
        assert genes_by_module(found) == {"list": ["10000-7", "10001-7", "10002-7"]}


def test_calibrators_are_not_samples_of_a_group_that_has_a_file_of_its_own(study):
    for name, half in zip("ab", halves(study[0])):
        write(name, adat_text(half, study[1]))
    assert_is(study[0], load(cases="a", controls="b")[0])
    assert "'170261' appear more than once" in refusal(cases="a", controls="b", keep_flagged=True)


def test_an_adat_file_that_was_cut_short_is_refused(study):
    text = adat_text(*study)
    assert "without a table of samples" in refusal(expression=write("x", text[: text.index("^TABLE_BEGIN")]))
    assert "line 31" in refusal(expression=write("x", text[:-20]))


def metabolon_rows(matrix, sheet):
    indent = [None] * 4
    return [
        [*indent, "SAMPLE NAME", *sheet.index],
        [*indent, "VOLUME EXTRACTED", *[100] * 16],
        [*indent, "BOX", *[1, 2] * 8],
        ["PATHWAY SORTORDER", "BIOCHEMICAL", "SUPER PATHWAY", "MASS", "        Group   HMDB", *sheet.group],
        *([row, f"1,{row}-diol", "Lipid", 111.1 + row, None, *values] for row, values in enumerate(matrix.to_numpy())),
    ]


def test_metabolons_workbook_gives_its_raw_areas_with_the_groups_above_them(study):
    areas = (study[0] * 1000).round().astype(int)
    as_written = areas.astype(object)
    as_written.iloc[:6] = areas.iloc[:6].map("{:,}".format)
    rows = metabolon_rows(as_written, study[1])
    path = saved(Explanation=[["OrigScale", "Raw areas"]], OrigScale=rows, ScaledImp=rows)
    found, notices = load(expression=path, samples=None, group_column="Group", strata="BOX")
    assert_is(areas, found)
    assert (found.genes[2], found.samples[2]) == ("1,2-diol", "S02")
    assert said(notices.notes, "read the worksheet 'OrigScale', not 'Explanation', 'ScaledImp'") == 1
    assert "--decimal" in refusal(expression=path, worksheet="ScaledImp")
    assert_is(areas, load(expression=path, worksheet="ScaledImp", decimal="point")[0])


def test_nightingales_workbook_is_read_below_its_legend_with_its_tags_as_gaps(study):
    matrix = study[0]
    header = [
        [None, None, "Results", *[None] * 8, "TAG", "Value cannot be quantified"],
        [],
        ["Sample has remarks", "Biomarkers have remarks", None, *(f"Total {gene}" for gene in matrix.index)],
        [None, None, "Sample id", *matrix.index],
        [None, None, "Unit", *["mmol/l"] * 12],
        [None, None, "Success %", *[0.95] * 12],
        [None, None, "Group", "Cholesterol", *[None] * 6, "Triglycerides"],
    ]
    rows = [["x", None, name, *values] for name, values in matrix.items()]
    rows[0][3] = "TAG"
    rows[5][4] = "NDEF"
    tags = [["Sample id", "EDTA plasma", "Low ethanol", "High lactate"], *([name, 0, 1, 0] for name in matrix)]
    found, notices = load(expression=saved(Results=header + rows, Tags=tags))
    assert_is(matrix[2:], found)
    assert reasons(notices, "gene") == dict.fromkeys(["G0A", "G1A"], "missing values")


def test_labels_in_merged_cells_stand_for_all_their_samples(study):
    matrix, sheet = study
    matrix.set_axis(pd.MultiIndex.from_arrays([sheet.group, sheet.index]), axis=1).to_excel("x.xlsx")
    found, notices = load(expression="x.xlsx", samples=None)
    assert_is(matrix, found)
    assert not said(notices.notes + notices.warnings, "merged")
    pd.read_excel("x.xlsx", header=None, engine="openpyxl").to_csv("x.csv", header=False, index=False)
    found, notices = load(expression="x.csv", samples=None)
    assert_is(matrix, found)
    assert said(notices.warnings, "under 'group' was given the nearest one to its left") == 1


def test_a_gap_among_labels_is_not_taken_for_a_merged_cell(study):
    matrix, sheet = study
    groups = ["", *sheet.group[1:4], "", *sheet.group[5:]]
    write("x.tsv", lines_of([["gene", *matrix], ["group", *groups], *matrix.reset_index().to_numpy()]))
    assert_is(matrix.drop(columns=["S00", "S04"]), load(samples=None)[0])


def test_a_dry_run_shows_each_decision(study):
    write("x.tsv", lines_of(olink_rows(study[0])))
    output = sled(f"run {ONE_FILE} --module {write('list', 'Q90003 Q90004 Q90005')} --dry-run")
    for decision in (
        "lines 3 to 6: a header of 4 rows. Line 4 names the columns",
        "not values: 'LOD', 'Missing Data freq.', 'Normalization'",
        "gene ids from 'Assay'",
        "the genes of list are found under 'Uniprot ID'",
        "columns taken as annotation, not data: 'Plate ID'",
        "taken as facts about samples, not genes: 'QC Deviation from median'",
        "12 genes in columns",
        "sheet.tsv: sample ids from 'sample'",
    ):
        assert decision in output.out + output.err


@pytest.mark.parametrize("quick", [True, False])
def test_samples_beyond_a_workbooks_merged_cells_get_no_label(study, quick, monkeypatch):
    matrix = study[0]
    book = openpyxl.Workbook()
    book.active.append([None, "group", "tumour", *[None] * 7, "normal"])
    book.active.append([None, "gene", *matrix, "QC1", "QC2"])
    for gene, values in matrix.iterrows():
        book.active.append([None, gene, *values, 1.5, 2.5])
    book.active.merge_cells("C1:J1")
    book.active.merge_cells("K1:R1")
    book.save("x.xlsx")
    if not quick:
        monkeypatch.setattr(xlsx_worksheets, "read_with_calamine", lambda file: None)
    assert_is(matrix, load(expression="x.xlsx", samples=None)[0])


def test_a_pair_that_was_left_without_labels_is_left_out(study):
    matrix = study[0]
    groups = ["tumour", "normal"] * 3 + ["", ""] + ["tumour", "normal"] * 4
    write("x.tsv", lines_of([["gene", *matrix], ["group", *groups], *matrix.reset_index().to_numpy()]))
    assert len(load(samples=None)[0].samples) == 14


def test_olinks_samples_may_be_numbers_beside_its_controls(study):
    matrix, sheet = study
    rows = olink_rows(matrix)
    write("x.tsv", lines_of(rows).replace("\nS", "\n70"))
    sheet.rename(index=lambda sample: f"70{sample[1:]}").to_csv("sheet.tsv")
    assert_is(matrix, load()[0])


def test_mzmines_peak_areas_match_the_samples_of_their_files(study):
    matrix = study[0]
    areas = matrix.add_suffix(".mzML Peak area").join((2 * matrix).add_suffix(".mzML Peak height"))
    areas.set_axis(pd.RangeIndex(1, 13, name="row ID")).to_csv("x.tsv")
    assert_is(matrix, load()[0])


def test_a_first_gene_that_failed_in_one_group_is_refused_by_its_cell(study):
    matrix = study[0].rename(index={"G0A": "ACTB"}).astype(object)
    matrix.iloc[0, 8:] = "Undetermined"
    matrix.to_csv("x.tsv")
    assert "line 2 ('ACTB'), column 'S08': 'Undetermined' is not a number" in refusal()


@pytest.mark.parametrize("numbered", [False, True])
def test_one_band_above_a_groups_samples_is_a_title(study, numbered):
    for name, half in zip("ab", halves(study[0])):
        book = openpyxl.Workbook()
        book.active.append(["Gene", f"Group {name}"])
        book.active.append([None, *(range(1, 9) if numbered else half)])
        for gene, values in half.iterrows():
            book.active.append([gene, *values])
        book.active.merge_cells("A1:A2")
        book.active.merge_cells("B1:I1")
        book.save(f"{name}.xlsx")
    assert_is(study[0], load(cases="a.xlsx", controls="b.xlsx")[0])


@pytest.mark.parametrize("label", ["LOD", "LOD (calc.)", "Success %"])
def test_a_footer_of_numbers_is_no_sample_in_a_plain_table(study, label):
    table = study[0].T
    table.loc[label] = 1.5
    table.to_csv("x.tsv", sep="\t", index_label="sample")
    found, notices = load()
    assert_is(study[0], found)
    assert reasons(notices, "sample") == {}
