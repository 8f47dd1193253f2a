"""A cell that joins several names is split, and a chemical's name is not."""

import pytest

from sled_cli.study.ids.genes import GeneIndex, pair_genes
from tests.study.support import genes_by_module, refusal
from tests.support import load, save, write

OTHERS = ["alanine", "glycine", "serine", "valine", "urea"]


@pytest.mark.parametrize(
    ("in_matrix", "listed"),
    [
        ("3,5-dihydroxybenzoate", "2,5-dihydroxybenzoate"),
        ("3,5-dihydroxybenzoate", "5-dihydroxybenzoate"),
        ("7-methylurate", "1,7-methylurate"),
        ("N,N-dimethylglycine", "N-dimethylglycine"),
        ("N1,N12-diacetylspermine", "N12-diacetylspermine"),
        ("cis,cis-muconate", "trans,cis-muconate"),
        ("9,10-DiHOME", "10-DiHOME"),
        ("PI(4,5)P2", "PI(3,5)P2"),
        ("Cholesterol, total", "Cholesterol, free"),
        ("Cholesterol, total", "Cholesterol"),
        ("Cer_18:1;O2/16:0", "SM_18:1;O2/16:0"),
        ("ST 27:1;O", "ST 27:1"),
        ("SM34:1;2", "SM34:1;3"),
        ("bilirubin (1)", "bilirubin (2)"),
        ("PGE2 (1)", "PGE2 (2)"),
        ("leucine (d3)", "leucine"),
        ("N6,N6-DMA", "N6-DMA"),
        ("Calcium, Ionized", "Calcium"),
        ("TMAO (D9)", "TMAO"),
        ("ATP (13C10)", "ATP"),
        ("GABA (d6)", "GABA (d2)"),
        ("DHA (pos)", "DHA (neg)"),
        ("(+)-catechin", "(-)-catechin"),
    ],
)
def test_a_chemical_is_not_taken_for_another(in_matrix, listed):
    index = GeneIndex([in_matrix, *OTHERS])
    assert index.find(listed) == []
    assert index.find(in_matrix) == [0]
    assert pair_genes([in_matrix], [listed]) == {}


@pytest.mark.parametrize(
    ("in_matrix", "listed"),
    [
        ("C4A,C4B", "C4B"),
        ("HLA-A, HLA-B", "HLA-B"),
        ("H3-3A,H3-3B,H3C1", "H3-3B"),
        ("H2-Q6,H2-Q8", "H2-Q6"),
        ("Egfr (13649)", "Egfr"),
        ("dpp,hh", "hh"),
        ("720,721", "721"),
        ("P0C0L4;P0C0L5", "P0C0L5"),
        ("leucine; isoleucine", "isoleucine"),
        ("PC 34:1|PC 16:0_18:1", "PC 34:1"),
        ("1,3-dimethylurate /// 1,7-dimethylurate", "1,7-dimethylurate"),
        ("A1BG (1)", "A1BG"),
        ("A1BG", "A1BG (1)"),
        ("A1BG|1", "A1BG (1)"),
        ("Actb", "Actb (ENSMUSG00000029580)"),
        ("X2.5.dihydroxybenzoate", "2,5-dihydroxybenzoate"),
    ],
)
def test_a_mark_that_means_or_is_split(in_matrix, listed):
    assert GeneIndex([in_matrix, *OTHERS]).find(listed) == [0]


def test_the_rest_of_a_column_shows_what_a_mark_means():
    assert GeneIndex(["Glc,Gal", "Ala,Gly"]).find("Gal") == [0]
    assert GeneIndex(["Glc,Gal", "1,3-propanediol", "2,3-butanediol"]).find("Gal") == []
    assert GeneIndex(["lactate (mM)", "urea (mM)"]).find("urea") == [1]


@pytest.mark.parametrize("pattern", ["1,{}-diol", "sugar{} 6-phosphate"])
def test_a_list_of_names_with_commas_or_spaces_has_a_name_on_each_line(study, pattern):
    names = [pattern.format(number) for number in range(6)]
    save(study[0].set_axis([*names, *(f"sugar{number}" for number in range(6))]))
    found, _ = load(module=write("list", "\n".join([*names[:4], pattern.format(9)])))
    assert found.genes == names[:4]


@pytest.mark.parametrize("columns", ["source,target,weight", "target,weight,source", "source,grade,target,weight"])
def test_a_table_of_regulators_and_targets_needs_its_columns_named(study, columns):
    links = [{"source": f"G{gene // 6}A", "target": f"G{gene}A", "weight": "1", "grade": "B"} for gene in range(2, 12)]
    rows = [",".join(link[column] for column in columns.split(",")) for link in links]
    write("links", "\n".join([columns, *rows]))
    assert "such as --set-columns target,source." in refusal(modules="links")
    found, _ = load(modules="links", set_columns="target,source")
    assert genes_by_module(found)["G0A"] == ["G2A", "G3A", "G4A", "G5A"]


def test_a_list_of_other_ions_is_not_found_by_its_first_words(study):
    save(study[0].set_axis([f"Sugar{number} (pos)" for number in range(12)]))
    assert "none of its genes" in refusal(module=write("list", "Sugar1 (neg)\nSugar2 (neg)\nSugar3 (neg)"))
