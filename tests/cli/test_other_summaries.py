"""What each command but `run` and `merge` prints of its result. The results are made by hand."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests.support import sled

POWER_ROW = {
    "base": "exp-decay",
    "difference": "block",
    "distribution": "normal",
    "genes": 100,
    "planted_genes": None,
    "strength": None,
    "n_cases": 20,
    "n_controls": 40,
    "method": "sled",
    "sparsity": 0.2,
    "beta": None,
    "whitened": False,
    "combined": False,
    "power": 0.5,
    "power_low": 0.398,
    "power_high": 0.602,
}


@pytest.fixture
def printed(monkeypatch):
    """Call it with a command line and the result that the command's work is to give."""

    def lines(command, result, function=None):
        name = command.split()[0]
        monkeypatch.setattr(f"sled_cli.commands.{name}.{function or name}", lambda *arguments: result)
        return sled(command).out.splitlines()

    return lines


def power_table(*rows):
    return pd.DataFrame([POWER_ROW | row for row in rows])


def test_power_names_only_what_varies_between_its_rows(printed):
    table = power_table(
        {}, {"sparsity": 0.4}, {"sparsity": None, "combined": True}, {"method": "max", "sparsity": None}
    )
    assert printed("power", table) == [
        "  test                cases  controls  power  95% interval",
        "  sled, sparsity 0.2  20     40        0.50   0.40 to 0.60",
        "  sled, sparsity 0.4  20     40        0.50   0.40 to 0.60",
        "  sled, combined      20     40        0.50   0.40 to 0.60",
        "  max                 20     40        0.50   0.40 to 0.60",
        "Results: sled_power",
    ]


def test_power_gives_the_fewest_cases_that_reach_80_percent(printed):
    table = power_table(
        {"n_cases": 80, "power": 0.99},
        {"n_cases": 40, "power": 0.8},
        {"n_cases": 20, "power": 0.79},
        {"n_cases": 80, "power": 0.79, "method": "max"},
    )
    assert printed("power --n-cases 80,40,20", table)[5:7] == [
        "sled: 40 cases are the fewest tried that give 80% power.",
        "max: no size tried gives 80% power.",
    ]


@pytest.mark.parametrize(("n_rows", "rest"), [(24, []), (27, ["  ... and 3 more rows in power.tsv"])])
def test_power_says_how_many_rows_it_leaves_out(printed, n_rows, rest):
    table = power_table(*({"genes": 10 + number} for number in range(n_rows)))
    assert printed("power", table)[25:] == [*rest, "Results: sled_power"]


def test_replicate_counts_only_the_modules_that_it_could_test(printed):
    columns = ["module", "leverage_measured", "p_value", "q_value", "effect_size_first", "effect_size_second"]
    rows = [
        ["blue", 1.0, 0.025, 0.05, 0.34567, 0.3],
        ["pink", 0.876, 0.051, 0.051, 0.2, -0.01],
        ["nanog", 0.1, np.nan, np.nan, 0.25, np.nan],
    ]
    assert printed("replicate first", pd.DataFrame(rows, columns=columns)) == [
        "1 of 2 modules replicated at a 5% false discovery rate.",
        "  module  measured  p      q      first effect  second effect",
        "  blue    100%      0.025  0.05   0.346         0.3",
        "  pink    88%       0.051  0.051  0.2           -0.01",
        "  nanog   10%                     0.25",
        "The first effect is overstated, because its genes were chosen for it.",
        "Results: first/replication.tsv",
    ]
    lines = printed("replicate first --out second", pd.DataFrame(rows * 8, columns=columns))
    assert lines[23:] == ["Results: second/replication.tsv"]


def test_enrich_lists_its_five_best_comparisons_by_q_and_then_p(printed):
    table = pd.DataFrame(
        {
            "gene_set": ["sixth", "second", "first", "third", "fourth", "fifth"],
            "p_value": [0.9, 0.002, 0.001, 0.0001, 0.3, 0.3],
            "q_value": [0.9, 0.05, 0.05, 0.051, 0.4, 0.4],
        }
    ).assign(module="blue", contrast=["NA"] * 5 + ["gut"], tier="primary", overlap=3, set_size=20)
    assert printed("enrich results --gene-sets go.gmt", table) == [
        "2 of 6 comparisons have q <= 0.05. The best:",
        "  gene set  module      tier     overlap  p       q",
        "  first     blue        primary  3/20     0.001   0.05",
        "  second    blue        primary  3/20     0.002   0.05",
        "  third     blue        primary  3/20     0.0001  0.051",
        "  fourth    blue        primary  3/20     0.3     0.4",
        "  fifth     blue (gut)  primary  3/20     0.3     0.4",
        "Results: results/enrichment.tsv",
    ]


@pytest.mark.parametrize(("significant", "mark"), [(True, ""), (False, " (not significant)")])
def test_robustness_counts_the_variants_that_were_tested_and_marks_a_chance_finding(printed, significant, mark):
    variants = pd.DataFrame(
        [["as given", 30, 7.0, 0.05, "ok"], ["shrunk", 2, np.nan, np.nan, "too few"], ["grown", 41, 9.0, 0.051, "ok"]],
        columns=["variant", "n_genes", "n_selected", "p_mean", "status"],
    )
    stability = pd.DataFrame({"gene": list("ABCDEFG"), "selection_frequency": [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4]})
    result = SimpleNamespace(
        module="blue", method="sled", variants=variants, stability=stability, significant=significant
    )
    assert printed("robustness", result) == [
        "blue, by the sled test: the mean p-value is at most 0.05 in 1 of 2 variants.",
        "  variant   genes  selected  mean p",
        "  as given  30     7         0.05",
        "  grown     41     9         0.051",
        f"Most often selected in subsamples{mark}: A 100%, B 90%, C 80%, D 70%, E 60%, F 50%",
        "Results: sled_robustness",
    ]


@pytest.mark.parametrize(("flags", "how"), [("", "By cross-validation"), ("--genes 9", "By gene count")])
def test_tune_gives_its_choice_and_warns_against_publishing_its_p_value(printed, flags, how):
    table = pd.DataFrame(
        {"sparsity": [0.1, 0.312345], "n_selected": [2, 9], "n_primary": [2, 7], "chosen": [False, True]}
    )
    lines = printed(f"tune {flags}", table)
    assert lines[0] == f"{how}: --sparsity 0.3123 (9 genes, 7 of them primary)."
    assert lines[1].startswith("A p-value at a sparsity tuned on the same data is optimistic.")
    assert lines[-1] == "Results: sled_tune"


def test_modules_are_listed_in_their_order_with_four_hubs_by_symbol(printed):
    hubs = pd.DataFrame(
        {
            "module": ["turquoise"] * 5 + ["blue"],
            "n_genes": [5] * 5 + [1],
            "gene": list("abcdef"),
            "symbol": ["A", None, "C", "D", "E", "F"],
        }
    )
    genes = pd.DataFrame({"membership": [0.9] * 6 + [np.nan] * 2})
    assert printed("modules", SimpleNamespace(hubs=hubs, genes=genes, power=4.0)) == [
        "2 modules with 6 of 8 genes, at power 4.",
        "  module     genes  hubs",
        "  turquoise  5      A, b, C, D",
        "  blue       1      F",
        "Modules: sled_modules/gene_modules.tsv",
    ]


def test_simulate_report_and_compile_say_where_their_files_are(printed):
    assert printed("simulate --out here", (pd.DataFrame({"gene": list("AB")}), 20)) == [
        "Wrote cases.tsv, controls.tsv and truth.tsv to here: 2 of 20 genes differ."
    ]
    assert printed("report old", Path("old/report.html"), "redraw") == ["Report: old/report.html"]
    assert printed("compile", (Path("kernels"), 31), "compile_kernels") == [
        "31 compiled kernels are in kernels. They serve this kind of CPU."
    ]


def test_quiet_prints_no_summary(printed):
    assert printed("power --quiet", power_table({})) == []
