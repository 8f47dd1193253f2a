"""Which figures a result gets, and what their captions say."""

import numpy as np
import pytest

from sled_cli.outputs.catalogue import drawings_of, screen_drawings
from sled_cli.outputs.report import report_files
from tests.outputs.handmade import (
    ADAPTIVE,
    MAX,
    NOISE,
    SKIPPED,
    along,
    figure_data_of,
    four_genes,
    gene_tests_of,
    level,
    null_only,
    one_finding,
    pair,
    run_of,
)

OF_THE_GENES = ["connectivity", "networks", "heatmaps"]
PROFILE = {"profile_values": np.array([0.1, 0.5])}


def drawings(row=None, **data):
    return drawings_of(one_finding(row, gene_tests=gene_tests_of(0.01)), figure_data_of(**data))


@pytest.mark.parametrize(
    ("row", "data", "kinds"),
    [
        ({}, {}, ["pairs", "null", "scree"]),
        (ADAPTIVE, {}, ["pairs", "null", "genes"]),
        ({}, {"pairs": np.empty(0)}, ["null", "scree"]),
        (level("old"), PROFILE, ["pairs", "groups", "null", "scree"]),
        (along("age"), PROFILE, ["pairs", "trait", "null", "scree"]),
    ],
)
def test_the_figures_follow_the_method_and_the_design(row, data, kinds):
    assert list(drawings(row, **data)) == [*kinds, *OF_THE_GENES]


@pytest.mark.parametrize("run", [run_of(MAX), one_finding(genes=four_genes(tier="none"))])
def test_a_test_that_selects_no_genes_has_only_its_null(run):
    assert list(drawings_of(run, figure_data_of(**PROFILE))) == ["null"]


@pytest.mark.parametrize(
    ("row", "title"),
    [
        ({"q_value": 0.05}, "All genes"),
        ({"module": "blue", "p_value": 0.001, "q_value": 0.051}, "blue (not significant)"),
        ({"module": "m" * 31}, "m" * 29 + "…"),
        (level("old\tage") | NOISE, "All genes, old age (not significant)"),
        (pair("x", "y"), "All genes"),
    ],
)
def test_a_figure_that_is_copied_out_still_says_whether_it_is_significant(row, title):
    assert drawings(row)["null"].draw().get_suptitle() == title


def test_the_caption_mentions_rings_only_if_samples_carry_the_finding():
    caption = "The most changed pairs among the top genes (sled), with a point for each sample."
    assert drawings()["pairs"].caption == caption
    marked = drawings(marks=np.array(["", "S2", "", "", ""]))
    assert marked["pairs"].caption == f"{caption} Ringed samples carry the finding."


def test_more_than_two_pairs_take_the_width_of_the_page():
    assert drawings(pairs=np.zeros((2, 2)))["pairs"].size == "small"
    assert drawings(pairs=np.zeros((3, 2)))["pairs"].size == "wide"


def test_the_caption_of_connectivity_gives_the_power_of_an_adjacency():
    assert "sum of |r| with the others" in drawings()["connectivity"].caption
    assert "sum of |r| to the power 6 with the others" in drawings({"beta": 6.0})["connectivity"].caption


def test_the_caption_of_the_gene_tests_names_the_cases():
    assert drawings(ADAPTIVE)["genes"].caption.endswith("the other genes explain less of it in tumour.")


@pytest.mark.parametrize(
    ("second", "kinds"), [({"effect_size": 0.3}, ["volcano", "overview"]), ({}, ["overview"]), (SKIPPED, [])]
)
def test_a_screen_needs_two_tested_modules_and_its_volcano_an_effect_size(second, kinds):
    assert list(screen_drawings(run_of({"module": "a"}, {"module": "b"} | second))) == kinds


def test_figures_are_filed_by_rank_and_further_methods_show_only_their_pairs():
    rows = [{"module": "b"} | MAX, {"module": "a/1"}, {"module": "a/1"} | ADAPTIVE, {"module": "a/1"} | MAX]
    genes = [*four_genes(module="a/1"), *four_genes(module="a/1", **ADAPTIVE)]
    run = run_of(*rows, genes=genes, figures=[figure_data_of(1), null_only(0), figure_data_of(2), null_only(3)])
    stems = [f"01_a-1_{kind}" for kind in ["pairs", "null", "scree", *OF_THE_GENES]]
    stems += ["02_b_null", "01_a-1_adaptive_pairs"]
    figures = [f"figures/{stem}.{ending}" for stem in stems for ending in ("png", "pdf")]
    assert report_files(run, ["pdf"]) == ["report.html", *figures]
