"""The methods paragraph says what was done, and nothing that was not."""

import shlex

import pytest

from sled_cli.outputs.methods_text import command_text, methods_paragraph
from tests.outputs.handmade import (
    ADAPTIVE,
    MAX,
    SKIPPED,
    against_the_rest,
    along,
    level,
    modules_of,
    record_of,
    results_of,
)

GSCA = MAX | {"method": "gsca", "relation": "correlation"}
BOOTSTRAP = MAX | {"method": "mboot"}
TREND = "Each gene's trend in mean and spread along the trait was removed first."


def paragraph(*rows, design=None, **options):
    """Of a run by the methods of `rows`. Each row is a test and its module."""
    rows = rows or [{}]
    methods = list(dict.fromkeys(row.get("method", "sled") for row in rows))
    return methods_paragraph(record_of(design, method=methods, **options), results_of(*rows), modules_of(*rows))


def test_a_plain_run_is_described_in_full():
    assert paragraph() == (
        "We compared the co-expression of 30 genes between tumour (n = 12) and normal (n = 14) with the sparse leading "
        "eigenvalue driven test (sLED; Zhu et al. 2017), as implemented in sled 0.0.1. Each gene was centred and "
        "scaled within each group. sLED was applied to the difference of the Pearson correlation matrices, using "
        "penalised matrix decomposition (20 iterations) with sparsity c = 0.2. Genes were ranked by leverage; those "
        "making up 99.9% of it are called primary. P-values came from 9,999 permutations of the labels (seed 1)."
    )


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ({"transform": "log2"}, "Values were transformed to log2(x + 1)."),
        ({"transform": "log-cpm"}, "Counts were transformed to log2(CPM + 1)."),
        (
            {"missing": "impute"},
            "Missing values, if any, were replaced by the gene's group mean, after any difference in their rate "
            "between the groups had been evened out.",
        ),
        (
            {"covariates": ["age", "sex"]},
            "The effects of age, sex were removed by linear regression, with the group in the model.",
        ),
    ],
)
def test_each_step_of_preparation_comes_before_the_alignment(options, sentence):
    assert f"sled 0.0.1. {sentence} Each gene was centred" in paragraph(**options)


@pytest.mark.parametrize(
    ("row", "opening"),
    [
        (against_the_rest("x"), "Each group was compared with the others under one permutation of all labels"),
        (level("old"), "Groups were compared in each level"),
        (along("age"), "The samples were cut at the trait's thirds"),
    ],
)
def test_a_design_is_explained_after_the_first_sentence(row, opening):
    assert f"sled 0.0.1. {opening}" in paragraph(row)


@pytest.mark.parametrize(
    ("rows", "ending"),
    [
        ([{"relation": "covariance"}], "within each group."),
        ([{}, MAX], "and, except for tests of covariance, scaled within each group."),
        ([{"alignment": "robust"}], "and scaled within each group, with less weight on outlying samples."),
        (
            [{"module": "a", "alignment": "robust"}, {"module": "b"}],
            "and scaled within each group, with less weight on outlying samples in heavy-tailed sets.",
        ),
        (
            [{"module": "a", "alignment": "robust"}, {"module": "b"} | SKIPPED],
            "and scaled within each group, with less weight on outlying samples.",
        ),
    ],
)
def test_the_alignment_is_that_which_the_tests_really_had(rows, ending):
    assert f"Each gene was centred {ending}" in paragraph(*rows)


def test_without_alignment_no_centring_and_no_removal_of_a_trend_is_claimed():
    assert TREND in paragraph(along("age"))
    assert "Each gene" not in paragraph(along("age"), align="none")


def test_each_method_is_named_and_described_with_its_own_sparsities():
    text = paragraph(ADAPTIVE, {"sparsity": 0.35})
    assert "with an adaptive test that combines six views of the difference and with the sparse leading" in text
    assert text.index("The adaptive test used") < text.index("with sparsity c = 0.35.")


def test_tests_that_can_only_compare_covariances_say_so():
    assert "The comparison used covariance matrices." in paragraph(MAX)
    assert "The other tests used covariance matrices." in paragraph({}, MAX)
    assert "covariance" not in paragraph(GSCA)


@pytest.mark.parametrize(
    ("row", "options", "source"),
    [
        (BOOTSTRAP, {"seed": 7}, "9,999 bootstrap draws (seed 7)."),
        ({}, {"permutation_file": "mine.tsv"}, "9,999 relabellings that we supplied."),
        ({}, {"design": {"exact": True, "permutations": 69}}, "all 69 other relabellings of the samples."),
        (
            {},
            {"design": {"exact": True, "permutations": 63}, "subject": "patient"},
            "all 63 other relabellings of the samples, respecting patient.",
        ),
        ({}, {"stop_after": 20}, "up to 9,999 permutations of the labels (seed 1)."),
        (
            {},
            {"strata": ["batch"], "design": {"permuted_within": ["sex"]}, "subject": "patient"},
            "9,999 permutations of the labels within batch, sex, respecting patient (seed 1).",
        ),
    ],
)
def test_the_source_of_the_p_values_is_stated(row, options, source):
    assert paragraph(row, **options).endswith(f" P-values came from {source}")


def test_a_test_that_stopped_early_is_mentioned():
    text = paragraph({"p_value_kind": "sequential"}, stop_after=20)
    assert text.endswith("(seed 1). A test was stopped at 20 exceedances (Besag and Clifford 1991).")


def test_the_combining_of_settings_is_mentioned():
    ending = "(seed 1). Settings were combined by their minimum p-value, calibrated on the same permutations."
    assert paragraph({"n_settings": 2}).endswith(ending)


@pytest.mark.parametrize(
    ("method", "name"), [("holm", "Holm's method"), ("westfall-young", "the Westfall-Young step-down method")]
)
def test_a_screen_counts_the_tested_sets_and_names_its_corrections(method, name):
    tested = [{"module": module, "fwer_method": method} for module in "ab"]
    text = paragraph({"module": "tiny"} | SKIPPED, *tested)
    assert text.startswith("We compared the co-expression of each of 2 gene sets between tumour (n = 12) and")
    assert text.endswith(f"false discovery rate (Benjamini-Hochberg) and the family-wise error rate ({name}).")


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"sparsity": [0.2], "seed": 1, "covariates": []}, []),
        ({"workers": 4, "force": True, "out": "elsewhere", "shard": [1, 2], "figure_format": ["pdf"]}, []),
        ({"seed": 0}, ["--seed", "0"]),
        ({"exact_ids": True}, ["--exact-ids"]),
        ({"beta": [4.0, 1 / 3]}, ["--beta", "4,0.3333333333"]),
        ({"select": ["a, b", "it's"]}, ["--select", "a, b", "--select", "it's"]),
    ],
)
def test_the_command_has_just_the_options_that_decide_the_numbers(options, flags):
    record = record_of(cases=None, controls=None, **options)
    assert shlex.split(command_text(record)) == ["sled", "run", *flags]


def test_the_command_of_an_older_run_leaves_out_the_options_that_it_lacked():
    assert command_text({"settings": {"seed": 2}}) == "sled run --seed 2"
