"""How files of genes are read, and which of their sets are tested."""

import gzip
import io
from pathlib import Path

import pandas as pd
import pytest

from tests.study.support import genes_by_module, reasons, refusal, said
from tests.support import load, save, write

FIRST = ["G0A", "G1A", "G2A"]
SECOND = ["G3A", "G4A", "G5A"]


def lines(*rows):
    """Each row's cells are parted by spaces, and `_` is an empty cell."""
    cells = (["" if cell == "_" else cell for cell in row.split(" ")] for row in rows)
    return "".join("\t".join(row) + "\n" for row in cells)


def table_of(first, second, header="gene module"):
    rows = [f"{gene} {first}" for gene in FIRST] + [f"{gene} {second}" for gene in SECOND]
    return lines(header, *rows)


@pytest.mark.parametrize(
    "text",
    [
        lines("G0A", "G1A", "G2A", "G1A"),
        lines("G0A G1A G2A"),
        lines("name about G0A G1A G2A"),
        "My best genes\nsymbol\nG0A\nG1A\nG2A\n",
        lines("_ x", "1 G0A", "2 G1A", "3 G2A"),
        lines("gene module", "G0A red", "G1A red", "G2A red"),
    ],
)
def test_a_gene_list_is_read_from_a_column_or_a_line_without_its_titles(study, text):
    found, notices = load(module=write("mine.txt", text))
    assert genes_by_module(found) == {"mine": FIRST}
    assert found.modules[0].listed == 3
    assert not said(notices.warnings, "mine.txt")


def test_a_compressed_list_is_named_without_either_ending(study):
    Path("mine.txt.gz").write_bytes(gzip.compress(lines(*FIRST).encode()))
    assert genes_by_module(load(module="mine.txt.gz")[0]) == {"mine": FIRST}


@pytest.mark.parametrize("text", [table_of("red", "blue"), lines("a x G0A G1A G2A", "b x G3A G4A G5A")])
def test_several_sets_are_never_read_as_one_list(study, text):
    assert "this holds several sets" in refusal(module=write("mine.txt", text))


@pytest.mark.parametrize(
    ("text", "options", "descriptions"),
    [
        (lines("red warm G0A G1A G2A", "blue NA G3A G4A G5A"), {}, ["warm", None]),
        (lines("red red G0A G1A G2A G0A", "blue _ G3A G4A G5A"), {}, [None, None]),
        (lines("red blue", "G0A G3A", "G1A G4A", "G2A G5A"), {}, [None, None]),
        (lines("red blue", "warm na", "G0A G3A", "G1A G4A", "G2A G5A"), {}, ["warm", None]),
        (lines("red blue", "G8A G9A", "G0A G3A", "G1A G4A", "G2A G5A"), {"set_layout": "gmx"}, ["G8A", "G9A"]),
        (lines("_ red blue", "1 G0A G3A", "2 G1A G4A", "3 G2A G5A"), {}, [None, None]),
        (table_of("red", "blue", header="transcript family"), {}, [None, None]),
        (table_of("red", "blue") + lines("G9A NA"), {}, [None, None]),
        (table_of("red", "blue", header="a b"), {"set_columns": "a,b"}, [None, None]),
    ],
)
def test_each_layout_gives_the_same_sets_with_their_descriptions(study, text, options, descriptions):
    found, _ = load(modules=write("sets.txt", text), **options)
    assert genes_by_module(found) == {"red": FIRST, "blue": SECOND}
    assert [module.listed for module in found.modules] == [3, 3]
    assert [module.description for module in found.modules] == descriptions


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("# nothing passed the filter\n", {}, "no genes were found in it"),
        (lines(*FIRST), {}, "this looks like one gene list"),
        (lines("gene module"), {}, "no rows follow the header"),
        (table_of("red", "blue"), {"set_columns": "a,b"}, "--set-columns names 'a', 'b', but it begins 'gene'"),
        (table_of("red", "blue") + lines("G9A light blue"), {}, "line 8: 3 cells, not 2"),
        (lines("fromNode toNode weight", "G0A G1A 0.5"), {}, "this lists a network's edges"),
        (lines("red red", "G0A G3A", "G1A G4A", "G2A G5A"), {}, "two columns are named 'red'"),
        (lines("a x G0A G1A G2A", "a x G3A G4A G5A"), {}, "line 2: the name 'a' is already used on line 1"),
        (lines("a x G0A G1A G2A", "_ x G3A G4A G5A"), {}, "line 2: the set has no name"),
        (lines("a x P1 P2 P3", "b x P4 P5 P6"), {}, "none of its genes, such as 'P1'"),
        (table_of("red", "blue"), {"select": "rde"}, "no set is named 'rde'. Did you mean 'red'?"),
        (table_of("red", "blue"), {"min_genes": 4}, "No module can be tested. 'red': too few genes"),
    ],
)
def test_sets_that_cannot_be_read_or_tested_are_refused(study, text, options, message):
    assert message in refusal(modules=write("sets.txt", text), **options)


def test_a_gmt_file_without_descriptions_is_said_to_lose_a_gene_of_each_set(study):
    found, notices = load(modules=write("sets.gmt", lines("red G8A G0A G1A G2A", "blue G9A G3A G4A G5A")))
    assert genes_by_module(found) == {"red": FIRST, "blue": SECOND}
    assert said(notices.warnings, "but here it holds genes") == 1


def test_dates_and_unknown_genes_in_a_list_are_reported(study):
    found, notices = load(module=write("mine.txt", lines(*FIRST, "2-Sep")))
    assert found.modules[0].listed == 4
    assert said(notices.warnings, "'2-Sep' look like symbols that Excel turned into dates") == 1
    assert reasons(notices, "gene") == {"2-Sep": "listed in a module, but not in the data"}


def test_a_name_that_could_be_either_of_two_genes_is_not_guessed(study):
    save(study[0].rename(index={"G8A": "Abc", "G9A": "ABC"}))
    found, notices = load(module=write("mine.txt", lines(*FIRST, "abc", "g3a")))
    assert found.genes == [*FIRST, "G3A"]
    assert list(reasons(notices, "gene")) == ["abc"]
    assert load(module="mine.txt", exact_ids=True)[0].genes == FIRST


@pytest.mark.parametrize(("policy", "scale"), [("max-mean", 3), ("mean", 2), ("sum", 4)])
def test_a_symbol_on_several_probes_falls_under_the_policy_for_duplicates(study, policy, scale):
    matrix = study[0]
    matrix.iloc[11] = 3 * matrix.iloc[0]
    symbols = pd.Series([*"ABCDEFGHIJK", "A"], matrix.index, name="symbol")
    save(pd.concat([symbols, matrix], axis=1).rename_axis("probe"))
    found, _ = load(module=write("mine.txt", lines("A", "B", "C")), duplicates=policy)
    assert found.labels == ["B", "C", "A"]
    assert found.values[:, 2] == pytest.approx(scale * matrix.iloc[0].to_numpy())


@pytest.mark.parametrize("name", ["grey", "0", "M0", "-1", "Not.Correlated"])
def test_the_unassigned_genes_of_a_clustering_are_tested_only_if_selected(study, name):
    write("sets.txt", table_of("red", name))
    assert [module.skipped for module in load(modules="sets.txt")[0].modules] == [None, "unassigned genes"]
    selected, _ = load(modules="sets.txt", select=name.upper())
    assert [module.name for module in selected.tested_modules] == [name]


def test_m0_is_a_set_like_any_other_where_sets_overlap(study):
    write("sets.txt", table_of("M1", "M0") + lines("G0A M0", "G1A M0"))
    assert len(load(modules="sets.txt")[0].tested_modules) == 2


def test_size_limits_count_the_genes_that_are_usable(study):
    matrix = study[0]
    matrix.loc["G0A"] = 1
    save(matrix)
    write("sets.gmt", lines("small x G0A G1A G2A", "fits x G0A G1A G2A G3A", "large x G1A G2A G3A G4A"))
    _, notices = load(modules="sets.gmt", max_genes=3)
    assert reasons(notices, "module") == {
        "small": "too few genes (2 usable, --min-genes is 3)",
        "large": "too many genes (4 usable, --max-genes is 3)",
    }


def test_a_line_of_gmt_that_holds_the_gene_set_is_no_header(study):
    save(matrix=study[0].rename(index={"G0A": "SET"}))
    found, _ = load(modules=write("sets.gmt", lines("red gene SET G1A G2A", "blue gene G3A G4A G5A")))
    assert genes_by_module(found) == {"red": ["SET", "G1A", "G2A"], "blue": SECOND}


def test_gmt_is_not_taken_for_sets_in_columns_though_its_first_set_is_unmeasured(study):
    text = lines("none a P1 P2 P3 P4", "red b G0A G1A G2A G6A", "blue c G3A G4A G5A G7A")
    found, _ = load(modules=write("sets.gmt", text))
    assert genes_by_module(found) == {"none": [], "red": [*FIRST, "G6A"], "blue": [*SECOND, "G7A"]}


def test_gmt_whose_later_sets_are_longer_is_not_taken_for_a_table(study):
    short_sets = [f"s{number} x G{number}A P{number} Q{number}" for number in range(4, 12)]
    found, _ = load(modules=write("sets.gmt", lines("none x P1", "red x G0A G1A G2A", *short_sets)))
    assert [module.name for module in found.tested_modules] == ["red"]
    assert len(found.modules) == 10


def test_a_table_of_regulators_and_targets_is_not_taken_for_two_sets(study):
    rows = [f"{gene} G10A" for gene in FIRST] + [f"{gene} G11A" for gene in SECOND]
    found, _ = load(modules=write("sets.txt", lines("target regulator", *rows)))
    assert genes_by_module(found) == {"G10A": FIRST, "G11A": SECOND}


def test_a_list_of_ids_beside_their_symbols_is_one_list(study):
    matrix, _ = study
    save(matrix=matrix.assign(symbol=[f"SYM{number}" for number in range(12)]))
    found, _ = load(module=write("mine.txt", lines("id symbol", "G0A SYM0", "G1A SYM1", "G2A SYM2")))
    assert genes_by_module(found) == {"mine": FIRST}


def test_a_name_that_joins_several_is_found_by_any_but_a_bare_number(study):
    save(matrix=study[0].rename(index={"G9A": "17"}))
    found, notices = load(module=write("mine.txt", "OLD|G0A\nG1A (17)\nG2A\nOLD|17\n"))
    assert genes_by_module(found) == {"mine": FIRST}
    assert list(reasons(notices, "gene")) == ["OLD|17"]


def test_a_list_from_standard_input_is_named_module(study, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(lines(*FIRST).encode())))
    assert genes_by_module(load(module="-")[0]) == {"module": FIRST}


def test_a_layout_that_is_named_overrules_what_the_file_looks_like(study):
    text = lines("red blue", "G0A G3A", "G1A G4A", "G2A G5A")
    assert list(genes_by_module(load(modules=write("sets.txt", text))[0])) == ["red", "blue"]
    assert "'G3A': too few genes" in refusal(modules="sets.txt", set_layout="table")


def test_two_columns_that_group_the_genes_differently_are_not_chosen_between(study):
    rows = [f"G{gene}A {'red' if gene < 6 else 'blue'} {'abcd'[gene // 3]}" for gene in range(12)]
    sets = write("sets.txt", lines("gene first second", *rows))
    assert "cannot tell which column names the sets" in refusal(modules=sets)


def test_a_header_that_names_only_the_column_of_sets_is_no_title(study):
    rows = [f"G{gene}A {'red' if gene < 3 else 'blue'}" for gene in range(6)]
    found, _ = load(modules=write("sets.txt", lines("module", "UNMEASURED green", *rows)))
    assert genes_by_module(found) == {"green": [], "red": ["G0A", "G1A", "G2A"], "blue": ["G3A", "G4A", "G5A"]}
