"""Numbers that describe the samples are no genes, and genes are never taken for them."""

import numpy as np
import pandas as pd
import pytest

from tests.study.support import reasons, said
from tests.support import load, save, write

WHOLE = [773, 536, 886, 880, 424, 726, 901, 333, 615, 702, 518, 640, 499, 812, 587, 955]
LONG_IDS = [900_003 + 70_001 * number for number in range(16)]
FRACTIONS = np.linspace(0.5, 9.9, 16)
CHEMICALS = [
    "1,3-diol",
    "lactic acid",
    "Urea",
    "PC(34:1)",
    "alanine",
    "ATP",
    "X - 1",
    "serine",
    "Cys",
    "b",
    "2-HG",
    "o",
]


def table_of(study, before=(), after=(), genes=None):
    """Samples in rows. `before` and `after` are columns, by name."""
    matrix = study[0] if genes is None else study[0].set_axis(genes)
    parts = [pd.DataFrame(dict(before), matrix.columns), matrix.T, pd.DataFrame(dict(after), matrix.columns)]
    save(pd.concat(parts, axis=1))


def facts_of(**options):
    found, notices = load(**options)
    facts = list(reasons(notices, "fact"))
    assert bool(facts) == bool(said(notices.warnings, "taken as facts about samples"))
    return facts


@pytest.mark.parametrize(
    "name",
    ["nCount_RNA", "percent.mt", "RNA_snn_res.0.8", "S.Score", "log1p_total_counts", "PC_1", "AgeAtVisit", "frac_ribo"],
)
def test_a_name_can_show_a_fact(study, name):
    for place in ("before", "after"):
        table_of(study, **{place: {name: FRACTIONS}})
        assert facts_of() == [name]


def test_whole_numbers_beside_fractions_are_facts_unless_they_are_named_as_the_genes_are(study):
    table_of(study, before={"Reads": WHOLE}, after={"XIST": WHOLE})
    assert facts_of() == ["Reads"]
    table_of(study, before={"Low_glucose": [0, 1] * 8}, genes=CHEMICALS)
    assert facts_of() == ["Low_glucose"]


def test_numbers_that_text_cuts_off_from_the_genes_are_facts(study):
    table_of(study, before={"Osmolality": FRACTIONS, "colour": ["a", "b"] * 8}, genes=CHEMICALS)
    assert facts_of() == ["Osmolality"]


def test_a_second_panel_after_a_column_of_text_is_genes(study):
    matrix = study[0].set_axis(CHEMICALS)
    save(pd.concat([matrix[:5].T, study[1].group.rename("plate"), matrix[5:].T], axis=1))
    assert facts_of() == []


@pytest.mark.parametrize(
    "before", [{"leptin": FRACTIONS}, {"XIST": WHOLE}, {"CRP": FRACTIONS, "colour": ["a", "b"] * 8}]
)
def test_one_sign_alone_keeps_a_column_with_a_warning_that_names_the_flag(study, before):
    table_of(study, before=before)
    found, notices = load()
    name = next(iter(before))
    assert found.genes[0] == name
    assert said(notices.warnings, f"stand apart from the others: {name!r}. --annotation") == 1
    assert len(load(annotation=name)[0].genes) == 12


def test_the_user_or_a_gene_list_can_keep_a_column(study):
    table_of(study, before={"stress_score": FRACTIONS})
    assert facts_of() == ["stress_score"]
    assert facts_of(data_columns="stress_score") == []
    assert load(module=write("list", "stress_score\nG1A\nG2A"))[0].genes == ["stress_score", "G1A", "G2A"]


def test_a_table_of_nothing_but_scores_is_tested(study):
    table_of(study, genes=[f"pathway{number}_score" for number in range(12)])
    assert facts_of() == []


def test_a_fact_serves_as_a_covariate_beside_a_sheet_that_lacks_it(study):
    table_of(study, before={"percent.mt": FRACTIONS})
    adjusted = load(covariates="percent.mt")[0]
    save(study[0], study[1].assign(mt=FRACTIONS))
    np.testing.assert_allclose(adjusted.values, load(covariates="mt")[0].values)


@pytest.mark.parametrize("genes_in", ["rows", "columns"])
def test_groups_that_are_coded_as_numbers_show_where_the_samples_are(study, genes_in):
    table = study[0].set_axis(CHEMICALS).T.rename(index=lambda sample: f"m{sample}")
    table.insert(0, "Outcome code", [1] * 8 + [0] * 8)
    save(table.T if genes_in == "rows" else table)
    found, _ = load(samples=None, group_column="Outcome code", case="1", control="0")
    np.testing.assert_array_equal(found.values, study[0].T)


def test_a_gene_in_a_row_stays_though_the_sheet_has_a_column_of_its_name(study):
    matrix, sheet = study
    save(sheet=sheet.assign(G0A=[0, 1] * 8, G5A=[0, 0, 1, 1] * 4))
    assert load(strata="G0A")[0].genes == list(matrix.index)


def test_a_worms_genes_are_not_facts(study):
    table_of(study, genes=["age-1", "sex-1", *(f"unc-{number}" for number in range(10))])
    assert facts_of() == []


def test_a_proteins_long_name_is_no_fact_for_one_of_its_words(study):
    table_of(study, genes=["Sex hormone-binding globulin", *CHEMICALS[1:]])
    assert facts_of() == []


def test_a_first_column_of_outcomes_is_not_taken_for_an_assays_rate_of_success(study):
    table = study[0].T.rename_axis("sample").reset_index()
    table.insert(0, "result", ["success", "failure"] * 8)
    table.to_csv("x.tsv", index=False)
    np.testing.assert_array_equal(load()[0].values, study[0].T)


def test_a_fact_that_passes_for_a_gene_does_not_hide_those_behind_it(study):
    table_of(study, before={"age": WHOLE, "LDL": FRACTIONS, "PC1": FRACTIONS, "PC2": FRACTIONS})
    found, notices = load()
    assert list(reasons(notices, "fact")) == ["age", "PC1", "PC2"]
    assert said(notices.warnings, "stand apart from the others: 'LDL'") == 1


@pytest.mark.parametrize("name", ["non_HDL_C", "tau181", "Akt_pS473"])
def test_an_analyte_is_not_set_aside_for_its_spelling(study, name):
    table_of(study, before={name: FRACTIONS})
    assert facts_of() == []


@pytest.mark.parametrize("genes_in", ["rows", "columns"])
def test_an_abundant_gene_with_an_odd_name_is_kept_with_a_warning(study, genes_in):
    counts = (2 ** study[0]).round().T
    counts.insert(0, "18S_rRNA", LONG_IDS)
    save(counts.T if genes_in == "rows" else counts)
    found, notices = load()
    assert found.genes[0] == "18S_rRNA"
    assert said(notices.warnings, "stand apart from the others: '18S_rRNA'") == 1


@pytest.mark.parametrize("names", [["tube", "code"], ["code", "tube"]])
def test_long_ids_among_the_counts_of_chemicals_are_known_by_their_names(study, names):
    long_numbers = pd.DataFrame({"code": LONG_IDS, "tube": 1000 * np.array(LONG_IDS)}, study[0].columns)
    save(pd.concat([long_numbers[names], (2 ** study[0]).round().set_axis(CHEMICALS).T], axis=1))
    assert facts_of() == names


def test_long_ids_among_the_counts_of_symbols_may_have_any_plain_name(study):
    counts = (2 ** study[0]).round().T
    counts.insert(0, "freezer slot", LONG_IDS)
    save(counts)
    assert facts_of() == ["freezer slot"]


@pytest.mark.parametrize("genes_in", ["rows", "columns"])
def test_a_peak_that_exceeds_all_others_is_tested(study, genes_in):
    areas = (2 ** study[0]).round().set_axis(CHEMICALS)
    areas.iloc[0] = [3_000_007 + 9_001 * number for number in range(16)]
    save(areas if genes_in == "rows" else areas.T)
    assert load()[0].genes == CHEMICALS


def test_the_most_abundant_features_of_a_sorted_table_are_not_taken_for_ids(study):
    counts = (2 ** study[0]).round().set_axis(CHEMICALS).T
    counts[CHEMICALS[0]] = [300_007 + 9_001 * number for number in range(16)]
    counts[CHEMICALS[1]] = [200_003 + 9_001 * number for number in range(16)]
    save(counts)
    assert facts_of() == []


def test_a_counter_is_not_said_to_be_tested(study):
    counts = (2 ** study[0]).round()
    counts.loc["__no_feature"] = LONG_IDS
    save(counts)
    found, notices = load()
    assert found.genes == list(study[0].index)
    assert not said(notices.warnings, "stand apart")
