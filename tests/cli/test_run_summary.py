"""What `sled run` and `sled merge` print of a finding, and what a dry run prints of a plan."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from sled_cli.cli.summary import print_summary
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import MODULE_COLUMNS, RESULT_COLUMNS, TEST_COLUMNS
from tests.support import ONE_FILE, save, sled, write

TEST = {
    "module": "all",
    "method": "sled",
    "relation": "correlation",
    "sparsity": 0.2,
    "whitened": False,
    "solver": "pmd",
    "n_genes": 12,
    "n_cases": 8,
    "n_controls": 9,
    "cases": "ill",
    "controls": "well",
    "statistic": 1.23456789,
    "permutations": 999,
    "p_value": 0.001,
    "z_score": 3.0,
    "contrast": None,
    "contrast_kind": None,
    "change": None,
    "view": None,
}
STRONGER = {"pattern": "stronger", "view": "the whole module tightened"}


def module_row(name="all", p_value=0.001, q_value=0.001, **others):
    row = {"module": name, "method": "sled", "n_genes": 12, "n_settings": 1, "z_score": 3.0, "similar_to": None}
    return row | {"p_value": p_value, "q_value": q_value, "p_fwer": q_value} | others


def genes_of(test, selected, unselected=("Z",)):
    tiers = dict.fromkeys(selected, "primary") | dict.fromkeys(unselected, "none")
    return [test | {"gene": gene, "tier": tier} for gene, tier in tiers.items()]


@pytest.fixture
def summary(capsys):
    """Call it with the rows of each table, for the lines that follow the headline and its support."""

    def lines(tests, modules, genes=(), gene_tests=None):
        run = StoredRun(
            record={},
            results=pd.DataFrame(tests, columns=RESULT_COLUMNS),
            modules=pd.DataFrame(modules, columns=MODULE_COLUMNS),
            genes=pd.DataFrame(list(genes), columns=[*TEST_COLUMNS, "gene", "symbol", "tier"]),
            gene_tests=gene_tests,
            figures=(),
        )
        print_summary(SimpleNamespace(tables=run, checks=None), Path())
        return capsys.readouterr().out.splitlines()[3:]

    return lines


def test_one_test_is_shown_with_its_eight_top_genes(summary):
    assert summary([TEST], [module_row()], genes_of(TEST, "ABCDEFGHIJ")) == [
        "  setting                    statistic  p      permutations",
        "  correlation, sparsity 0.2  1.23457    0.001  999",
        "",
        "Top genes: A, B, C, D, E, F, G, H",
        "",
        "Results: .",
    ]


@pytest.mark.parametrize(("q_value", "line"), [(0.05, "Top genes: A, B"), (0.051, "Top genes (not significant): A, B")])
def test_top_genes_are_marked_unless_their_module_is_significant(summary, q_value, line):
    assert line in summary([TEST], [module_row(q_value=q_value)], genes_of(TEST, "AB"))


def test_a_test_that_selects_no_genes_names_none(summary):
    assert summary([TEST], [module_row()], genes_of(TEST, ""))[2:] == ["", "Results: ."]


def test_several_settings_have_uncorrected_p_values_and_the_best_names_the_genes(summary):
    weak = TEST | {"p_value": 0.4}
    best = TEST | {"sparsity": 0.5}
    skipped = TEST | {"sparsity": 0.9, "p_value": np.nan}
    genes = genes_of(weak, "AB") + genes_of(best, "CD")
    assert summary([weak, best, skipped], [module_row()], genes)[:5] == [
        "  setting                    statistic  uncorrected p  permutations",
        "  correlation, sparsity 0.2  1.23457    0.4            999",
        "  correlation, sparsity 0.5  1.23457    0.001          999",
        "",
        "Top genes: C, D",
    ]


def test_at_most_twenty_settings_are_listed(summary):
    tests = [TEST | {"sparsity": step / 100} for step in range(1, 26)]
    assert sum("correlation" in line for line in summary(tests, [module_row()])) == 20


def test_genes_that_pass_their_own_test_are_listed_under_their_own_module_and_best_first(summary):
    rows = [("red", None, f"G{number}", (12 - number) / 1000, 0.05, "left") for number in range(10)]
    rows += [("blue", "old", "G0", 0.001, 0.01, "reversed"), ("blue", "old", "MISSED", 0.0, 0.051, None)]
    columns = ["module", "contrast", "gene", "p_value", "q_value", "change"]
    gene_tests = pd.DataFrame(rows, columns=columns).assign(symbol=None)
    assert summary([TEST], [module_row()], gene_tests=gene_tests)[3:6] == [
        "Genes whose ties to their module changed (q <= 0.05):",
        "  blue, old: G0 (reversed)",
        "  red: " + ", ".join(f"G{number} (left)" for number in range(9, 1, -1)) + " and 2 more",
    ]
    assert summary([TEST], [module_row()], gene_tests=gene_tests.tail(1))[3].endswith("(q <= 0.05): none")


def test_the_table_of_a_screen_by_levels_names_each_modules_clearest(summary):
    levels = [("a", "gut", 0.001), ("a", "skin", 0.5), ("b", "gut", 0.5), ("b", "skin", 0.002)]
    tests = [
        TEST | {"module": name, "contrast": level, "contrast_kind": "level", "p_value": p} for name, level, p in levels
    ]
    header, first, second = summary(tests, [module_row("a"), module_row("b", 0.002)])[:3]
    assert "clearest level" in header and (first.split()[-1], second.split()[-1]) == ("gut", "skin")


def test_a_screen_ranks_its_modules_folds_similar_ones_and_describes_the_best(summary):
    modules = [
        module_row("grey", 0.5, 0.5),
        module_row("navy", 0.002, 0.004, similar_to="blue"),
        module_row("blue", 0.001, 0.004, description="cell cycle"),
        module_row("pink", 0.3, 0.4),
    ]
    grey, navy, blue, pink = (TEST | {"module": module["module"]} for module in modules)
    genes = genes_of(blue, "ABCD") + genes_of(pink, "E")
    assert summary([grey, navy, blue | STRONGER, pink], modules, genes) == [
        "  module                        genes  p      q      pattern          top genes",
        "  blue cell cycle (+1 similar)  12     0.001  0.004  stronger in ill  A, B, C",
        "  pink                          12     0.3    0.4                     E (not significant)",
        "  grey                          12     0.5    0.5                     (not significant)",
        "",
        "blue: In ill, compared with well, the whole module tightened.",
        "",
        "Results: .",
    ]


@pytest.mark.parametrize(("q_value", "change"), [(0.051, STRONGER), (0.01, {})])
def test_a_screen_describes_no_module_that_is_not_significant_or_has_no_description(summary, q_value, change):
    modules = [module_row(f"{number:02d}" + "x" * 60, q_value=q_value) for number in range(12)]
    tests = [TEST | change | {"module": module["module"]} for module in modules]
    lines = summary(tests, modules)
    assert [line.split()[0] for line in lines[1:11]] == [f"{number:02d}" + "x" * 46 for number in range(10)]
    assert lines[11:] == ["", "Results: ."]


def test_a_report_that_sled_did_not_write_is_not_offered(summary):
    write("report.html", "my own")
    assert summary([TEST], [module_row()])[-1] == "Results: ."


def test_a_shard_says_how_to_finish(monkeypatch):
    monkeypatch.setattr("sled_cli.commands.run.prepare", lambda settings, notices: None)
    monkeypatch.setattr("sled_cli.commands.run.run_in_folder", lambda prepared, notices: None)
    assert sled("run --shard 2/3 --out parts").out == "Shard 2/3 is done. When all are, run `sled merge` on parts\n"


def test_a_dry_run_counts_what_is_left_out_and_what_would_be_tested_even_if_quiet(study):
    matrix, sheet = study
    matrix.iloc[:2] = 5.0
    matrix.iloc[2, 0] = np.nan
    save(matrix, sheet.drop("S15"))
    output = sled(f"run {ONE_FILE} --sparsity 0.5,0.6 --permutations 1500 --workers 1 --dry-run --quiet")
    *_, samples, genes, size, plan, estimate, last = output.out.splitlines()
    assert samples == "Left out (sample): 1 not in the sample sheet."
    assert genes == "Left out (gene): 1 missing values; 2 constant in a group."
    assert size == "Study: 9 genes, 8 cases, 7 controls."
    assert plan == "Plan: 2 tests of 1 module, with 1,500 permutations."
    assert re.fullmatch(r"Rough estimate: \d+ s of permutation time on 1 worker, and \d+ MB of memory\.", estimate)
    assert last == "Dry run: nothing was written."
    assert "(missing values): 'G2A'. To keep those with few gaps, add --missing impute." in output.err
    assert "Note: " not in output.err


def test_a_dry_run_gives_the_size_of_each_contrast(study):
    save(sheet=study[1].assign(site=["lung", "skin"] * 8))
    output = sled(f"run {ONE_FILE} --by site --dry-run")
    assert "Contrast 'lung': 12 genes, 4 cases, 4 controls.\nContrast 'skin': 12 genes, 4 cases" in output.out
