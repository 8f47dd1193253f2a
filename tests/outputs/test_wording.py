"""What is said of a finding, on the screen and at the head of the report."""

import numpy as np
import pandas as pd
import pytest

from sled_cli.outputs import wording
from tests.outputs.handmade import (
    ADAPTIVE,
    INTERVALS,
    MAX,
    MODULE,
    NOISE,
    RESULT,
    SIZES,
    SKIPPED,
    STRONGER,
    against_the_rest,
    along,
    level,
    modules_of,
    pair,
    results_of,
)

GROUPS = "between tumour (n = 12) and normal (n = 14)"
STORY = "In tumour, compared with normal, the whole module tightened."
THREE_GROUPS = [against_the_rest("x", n_cases=5), against_the_rest("y", n_cases=6), against_the_rest("z", n_cases=1200)]


def answer(*rows):
    """Each row is a test and its module."""
    return wording.answer(results_of(*rows), modules_of(*rows))


def finding(*rows, q_value=0.01):
    """Of the first row's module."""
    return wording.finding_text(results_of(*rows), pd.Series(MODULE | rows[0] | {"q_value": q_value}))


@pytest.mark.parametrize(
    ("p_value", "headline"),
    [
        (0.001234, "Co-expression differs between tumour and normal (p = 0.00123)."),
        (0.05, "Co-expression differs between tumour and normal (p = 0.05)."),
        (0.0501, "No significant difference in co-expression between tumour and normal (p = 0.0501)."),
    ],
)
def test_one_module_differs_at_a_p_value_of_5_percent_or_less(p_value, headline):
    assert answer({"p_value": p_value}) == (headline, f"Compared 30 genes {GROUPS}.")


def test_the_headline_has_the_combined_p_value_and_not_the_best_settings():
    results = results_of({"p_value": 0.02}, {"p_value": 0.3, "sparsity": 0.5})
    headline, support = wording.answer(results, modules_of({"p_value": 0.06, "q_value": 0.06, "n_settings": 2}))
    assert headline == "No significant difference in co-expression between tumour and normal (p = 0.06)."
    assert support == f"Compared 30 genes {GROUPS}. The p-value allows for the 2 settings tried."


def test_one_tested_module_is_named_and_skipped_ones_make_no_screen():
    headline, support = answer({"module": "tiny"} | SKIPPED, {"module": "blue"} | STRONGER)
    assert headline == "Co-expression differs between tumour and normal (p = 0.01)."
    assert support == f"Compared 30 genes {GROUPS}, for the module blue. {STORY}"


@pytest.mark.parametrize(
    ("methods", "lead"),
    [(["max", "sled", "adaptive"], "sled"), (["adaptive", "sled"], "adaptive"), (["sfrob", "max"], "sfrob")],
)
def test_the_answer_is_the_first_method_that_names_genes_and_never_the_luckiest(methods, lead):
    rows = [{"method": method, "p_value": 0.4 if method == lead else 0.001} for method in methods]
    assert answer(*rows)[0].endswith(f"(p = 0.4, by the {lead} test).")


@pytest.mark.parametrize(
    ("rows", "groups", "sizes"),
    [
        (
            [*THREE_GROUPS, against_the_rest("z", sparsity=0.5), pair("x", "y")],
            "among x, y and z",
            "among x (n = 5), y (n = 6) and z (n = 1,200)",
        ),
        ([along("age")], "along age", "between high age (n = 12) and low age (n = 14)"),
        (
            [level("old"), level("old", sparsity=0.5), level("young", n_cases=1000), level("rare", **SKIPPED)],
            "between tumour and normal",
            "between tumour (n = 1,012) and normal (n = 28) within 2 levels",
        ),
        ([level("old")], "between tumour and normal", f"{GROUPS} within 1 level"),
        ([{}, {"sparsity": 0.5}], "between tumour and normal", GROUPS),
        ([{"contrast": None, "contrast_kind": None}] * 2, "between tumour and normal", GROUPS),
    ],
)
def test_each_design_names_its_groups_and_counts_each_sample_once(rows, groups, sizes):
    headline, support = wording.answer(results_of(*rows), modules_of({}))
    assert headline == f"Co-expression differs {groups} (p = 0.01)."
    assert support.startswith(f"Compared 30 genes {sizes}.")


@pytest.mark.parametrize(
    ("q_values", "family_wise", "opening", "ending"),
    [
        ([0.06, 0.2, 0.9], [0.1, 0.3, 1], "None of 3 modules differs", "(q = 0.06)."),
        ([0.05, 0.2, 0.9], [0.05, 0.3, 1], "1 of 3 modules differs", "(q = 0.05). 1 module {also}"),
        ([0.04, 0.04, 0.9], [0.06, 0.3, 1], "2 of 3 modules differ", "(q = 0.04). 0 modules {also}"),
    ],
)
def test_a_screen_counts_modules_by_their_adjusted_p_values(q_values, family_wise, opening, ending):
    rows = [
        {"module": name, "p_value": p_value, "q_value": q_value, "p_fwer": p_fwer, "description": "cell cycle"}
        for name, p_value, q_value, p_fwer in zip("abc", [0.02, 0.03, 0.04], q_values, family_wise)
    ]
    headline, support = answer(*reversed(rows), {"module": "tiny"} | SKIPPED)
    assert headline == f"{opening} in co-expression at a 5% false discovery rate."
    ending = ending.format(also="also within a 5% family-wise error rate.")
    assert support == f"Compared {GROUPS}. Smallest p-value: 0.02, for a cell cycle {ending}"


@pytest.mark.parametrize(("p_fwer", "count"), [(0.04, "At least 1 module also"), (0.2, "None is shown to be")])
def test_bounds_leave_the_family_wise_count_open(p_fwer, count):
    _, support = answer({"module": "a", "p_fwer": p_fwer}, {"module": "b", "p_fwer": 0.3, "p_value_kind": "bound"})
    assert f" {count} within a 5% family-wise error rate." in support


def test_a_screen_by_several_methods_counts_only_the_leading_one():
    rows = [{"module": name} | cells for name in "ab" for cells in (MAX, NOISE)]
    headline = "None of 2 modules differs in co-expression at a 5% false discovery rate, by the sled test."
    assert answer(*rows)[0] == headline


def test_equal_p_values_are_ranked_by_z_score_and_then_as_given():
    rows = [("a", 0.001, 3), ("b", 0.002, 9), ("c", 0.001, 5), ("d", 0.001, 3)]
    modules = modules_of(*({"module": name, "p_value": p, "z_score": z} for name, p, z in rows))
    assert list(wording.ranked_modules(modules)["module"]) == ["c", "a", "d", "b"]


def test_the_best_test_is_of_the_module_and_method_and_never_a_pair_of_groups():
    results = results_of(
        {"module": "other", "p_value": 0.001},
        MAX | {"p_value": 0.001},
        against_the_rest("x", p_value=0.03),
        against_the_rest("y", p_value=0.02),
        pair("x", "y", p_value=0.001),
    )
    assert wording.best_test(results, pd.Series(MODULE)) == 3


def test_only_a_finding_gets_a_story_but_every_module_gets_its_sizes():
    sizes = (
        "Mean |r| is 0.74 in tumour and 0.35 in normal, and the root mean square change in r, beyond noise, is 0.40."
    )
    assert finding(STRONGER | SIZES, q_value=0.05) == f"{STORY} {sizes}"
    assert finding(STRONGER | SIZES, q_value=0.051) == sizes
    assert finding(SIZES | INTERVALS | level("old"), q_value=0.2) == (
        "In old, mean |r| is 0.74 (0.70 to 0.80) in tumour and 0.35 (0.30 to 0.40) in normal, and the root mean square "
        "change in r, beyond noise, is 0.40 (0.25 to 0.50), with 95% intervals."
    )


@pytest.mark.parametrize(
    ("pattern", "cell"),
    [("genes_left", "genes left in tumour"), ("pair", "one pair"), ("NA", ""), (None, ""), (np.nan, "")],
)
def test_a_tables_cell_has_the_pattern_and_never_the_change_of_the_top_genes(pattern, cell):
    assert wording.change_text(RESULT | {"pattern": pattern, "change": "stronger"}) == cell


def test_a_change_in_covariance_comes_with_a_caveat():
    text = finding(STRONGER | {"relation": "covariance"})
    assert text == f"{STORY} The test is of covariance, which a change in variance moves too."


@pytest.mark.parametrize(
    ("rows", "sizes"),
    [
        (
            [{"n_case_subjects": 4, "n_control_subjects": 14}],
            "(n = 4 subjects, 12 samples) and normal (n = 14 subjects)",
        ),
        (
            [level(name, n_case_subjects=count, n_control_subjects=14) for name, count in (("a", 12), ("b", 6))],
            "(n = 6 to 12 subjects in each level, 24 samples) and normal (n = 14 subjects in each level, 28 samples)",
        ),
    ],
)
def test_subjects_are_counted_where_the_design_has_them(rows, sizes):
    assert wording.compared_text(results_of(*rows)).startswith(f"between tumour {sizes}")


@pytest.mark.parametrize(
    ("adjusted", "named"),
    [([0.01, 0.051, 0.05], "x vs y (p = 0.01), y vs z (p = 0.05)"), ([0.06, 0.2, 0.3], "none alone")],
)
def test_pairs_of_groups_are_named_once_and_by_their_corrected_p_values(adjusted, named):
    pairs = [pair(*groups, p_value=0.001, p_adjusted=p_value) for groups, p_value in zip(["xy", "xz", "yz"], adjusted)]
    others = [pairs[0] | {"sparsity": 0.5}, pair("u", "v", p_adjusted=0.01, module="other")]
    assert (
        finding(*THREE_GROUPS, *pairs, *others) == f"Pairs of groups that differ, corrected for those tried: {named}."
    )
    assert finding(*THREE_GROUPS, *pairs, q_value=0.2) == ""


def test_levels_are_called_different_only_in_a_significant_module():
    rows = [level("old", p_value=0.04, p_adjusted=0.08), level("young", p_adjusted=0.02), level("rare", **SKIPPED)]
    assert finding(*rows) == (
        "Levels in which they differ, corrected for those tried: young (p = 0.02). The clearest level is young."
    )
    assert finding(*rows, q_value=0.2) == ""


@pytest.mark.parametrize(
    ("cells", "text"),
    [
        ({}, "correlation, sparsity 0.2"),
        ({"relation": "adjacency", "beta": 6.0, "sparsity": 0.12345}, "adjacency, beta 6, sparsity 0.123"),
        ({"whitened": "true"}, "correlation, sparsity 0.2, whitened"),
        ({"whitened": True}, "correlation, sparsity 0.2, whitened"),
        ({"whitened": False, "contrast": "NA"}, "correlation, sparsity 0.2"),
        (MAX, "max, covariance"),
        (ADAPTIVE | level("old"), "old: adaptive, correlation"),
    ],
)
def test_a_setting_is_named_by_what_applies_to_it(cells, text):
    assert wording.setting_text(RESULT | {"beta": np.nan} | cells) == text


@pytest.mark.parametrize("description", ["NA", None, "", "http://example.org/set", "https://example.org/set"])
def test_a_description_that_says_nothing_is_left_out(description):
    assert wording.module_label({"module": "blue", "description": description}) == "blue"


def test_a_gene_is_shown_by_its_symbol_if_it_has_one():
    genes = pd.DataFrame({"gene": ["g1", "g2", "g3"], "symbol": ["TP53", "NA", None]})
    assert wording.gene_labels(genes) == ["TP53", "g2", "g3"]


def test_a_set_is_hidden_only_behind_one_that_is_shown():
    similar_to = {"a": "NA", "b": "a", "c": "absent", "NA": "NA"}
    modules = modules_of(*({"module": name, "similar_to": other} for name, other in similar_to.items()))
    assert list(wording.distinct(modules)["module"]) == ["a", "c", "NA"]
