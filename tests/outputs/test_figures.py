"""What each figure plots and how it is labelled. Nothing is rendered."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text
from scipy.cluster.hierarchy import dendrogram, linkage

from sled_cli.outputs import study_figures
from sled_cli.outputs.catalogue import drawings_of, screen_drawings
from sled_cli.outputs.drawing import BLUE, SERIES, VERMILION, new_figure
from sled_cli.outputs.point_labels import label_points
from tests.outputs.handmade import (
    ADAPTIVE,
    CASE_CORRELATIONS,
    CONTROL_CORRELATIONS,
    MAX,
    NOISE,
    against_the_rest,
    along,
    figure_data_of,
    four_genes,
    gene_tests_of,
    level,
    null_only,
    one_finding,
    run_of,
)


def drawn(kind, run=None, **data):
    return drawings_of(run or one_finding(), figure_data_of(**data))[kind].draw()


def points(axes):
    """By their label in the legend."""
    return {series.get_label(): series.get_offsets().tolist() for series in axes.collections}


def texts(artists):
    return [artist.get_text() for artist in artists]


def legend(figure):
    return texts(figure.legends[0].texts)


@pytest.mark.parametrize(
    ("method", "draws", "observed"),
    [("sfrob", "permutations", -2), ("dgca", "permutations", 2), ("mboot", "bootstrap draws", -2)],
)
def test_the_null_shows_the_value_that_was_tested_and_the_modules_p_value(method, draws, observed):
    row = MAX | {"method": method, "statistic": -2.0, "permutations": 1000}
    run = run_of(row, modules=[row | {"p_value": 0.03}])
    figure = drawings_of(run, null_only())["null"].draw()
    assert legend(figure) == [f"1,000 {draws}", "observed; module's p = 0.03"]
    assert figure.axes[0].lines[0].get_xdata()[0] == observed
    assert figure.axes[0].patches[0].get_data().values.tolist() == [3, 5, 1]


def test_the_scree_counts_every_gene_but_shows_few_without_leverage():
    unselected = [four_genes()[3] | {"rank": rank} for rank in range(5, 21)]
    figure = drawn("scree", one_finding(genes=[*four_genes(), *unselected]))
    assert points(figure.axes[0]) == {
        "primary (2)": [[1, 0.64], [2, 0.9996]],
        "secondary (1)": [[3, 1]],
        "zero leverage (17)": [[4, 1], [5, 1], [6, 1]],
    }


def test_connectivity_has_the_controls_across_and_the_cases_up_on_one_scale():
    (axes,) = drawn("connectivity").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Connectivity in normal", "Connectivity in tumour")
    assert points(axes) == {"zero leverage": [[1, 2]], "secondary": [[1, 2]], "primary": [[1, 2], [1, 2]]}
    assert axes.get_xlim() == axes.get_ylim()


def test_only_genes_that_are_called_are_named():
    (axes,) = drawn("genes", one_finding(ADAPTIVE, gene_tests=gene_tests_of(0.05, 0.051))).axes
    assert points(axes) == {"q ≤ 0.05": [[-1, 4]], "not significant": [[0, 3]]}
    assert texts(axes.texts) == ["A"]
    assert axes.get_xlabel().endswith("tumour over normal")


def profile(places, series):
    values = np.arange(len(places)) / 4
    return {"profile_places": np.array(places), "profile_series": np.array(series), "profile_values": values}


def test_the_profile_of_a_trait_is_a_line_along_it():
    (axes,) = drawn("trait", one_finding(along("age")), **profile([30, 50], ["", ""])).axes
    assert axes.lines[0].get_xydata().tolist() == [[30, 0], [50, 0.25]]
    assert axes.get_xlabel() == "age (median of a sliding third)"


def test_the_profile_of_levels_has_a_row_for_each_and_a_series_for_each_group():
    data = profile(["young", "young", "old", "old"], ["_T", "N", "_T", "N"])
    figure = drawn("groups", one_finding(level("old")), **data)
    assert texts(figure.axes[0].get_yticklabels()) == ["young", "old"]
    assert list(points(figure.axes[0]).values()) == [[[0, 0], [0.5, 1]], [[0.25, 0], [0.75, 1]]]
    assert legend(figure) == ["_T", "N"]


def test_the_profile_of_several_groups_needs_no_legend():
    figure = drawn("groups", one_finding(against_the_rest("x")), **profile(["x", "y", "z"], ["", "", ""]))
    assert texts(figure.axes[0].get_yticklabels()) == ["x", "y", "z"]
    assert figure.legends == []


def test_each_pair_shows_the_cases_above_the_controls_and_rings_the_samples_that_carry_it():
    values = np.arange(20.0).reshape(5, 2, 2)
    marks = np.array(["", "", "", "S4", ""])
    panels = drawn("pairs", pairs=np.array([[0, 1], [0, 2]]), pair_values=values, marks=marks).axes
    titles = ["tumour: r = 0.90", "tumour: r = 0.10", "normal: r = -0.10", "normal: r = 0.80"]
    assert [axes.get_title() for axes in panels] == titles
    assert [axes.get_xlabel() + axes.get_ylabel() for axes in panels] == ["AB", "AC", "AB", "AC"]
    assert list(points(panels[1]).values()) == [[[2, 3], [6, 7]]]
    assert list(points(panels[2]).values()) == [[[8, 9], [12, 13], [16, 17]], [[12, 13]]]
    assert [texts(axes.texts) for axes in panels] == [[], [], ["S4"], ["S4"]]


def test_heatmaps_order_the_genes_by_loading_and_then_by_differential_expression():
    figure = drawn("heatmaps")
    difference = CASE_CORRELATIONS - CONTROL_CORRELATIONS
    expected = [
        ("r in tumour", CASE_CORRELATIONS, "ACBD", 2),
        ("r in normal", CONTROL_CORRELATIONS, "ACBD", 2),
        ("Difference in correlation", difference, "ACBD", 2),
        ("The same, by differential expression", difference, "DBCA", 0),
    ]
    for axes, (title, matrix, genes, n_lines) in zip(figure.axes, expected):
        order = ["ABCD".index(gene) for gene in genes]
        assert axes.get_title() == title
        assert texts(axes.get_xticklabels()) == texts(axes.get_yticklabels()) == list(genes)
        np.testing.assert_array_equal(axes.collections[0].get_array(), matrix[order][:, order])
        assert len(axes.lines) == n_lines
    assert figure.axes[-1].get_ylabel() == "tumour less normal"


@pytest.mark.parametrize(("difference", "limit"), [(-0.25, 0.25), (0.0, 1)])
def test_the_colours_of_a_difference_span_its_largest_value(difference, limit):
    run = one_finding(genes=four_genes(tier="primary"))
    panels = drawn("heatmaps", run, difference=np.full((4, 4), difference)).axes[:4]
    assert [axes.collections[0].get_clim() for axes in panels] == [(-1, 1), (-1, 1), (-limit, limit), (-limit, limit)]
    assert not any(axes.lines for axes in panels)


def test_an_edge_of_the_network_has_the_style_of_its_change():
    figure = drawn("networks")
    (axes,) = figure.axes
    styles = dict(zip([line.get_linestyle() for line in figure.legends[0].get_lines()], legend(figure)))
    places = np.vstack([node.get_offsets() for node in axes.collections])
    genes = {tuple(place): gene for place, gene in zip(places, texts(axes.texts))}
    edges = {"".join(genes[tuple(end)] for end in line.get_xydata()): line.get_linestyle() for line in axes.lines}
    changes = {ends: styles[dashes] for ends, dashes in edges.items()}
    assert changes == {"AB": "stronger in tumour", "AC": "stronger in normal", "BC": "reversed"}
    assert axes.get_title() == "3 changed: pairs of top genes whose r moved by 0.3 or more"


def test_a_network_without_changes_is_empty():
    (axes,) = drawn("networks", control_correlations=CASE_CORRELATIONS - 0.29).axes
    assert axes.get_title().startswith("0 changed")
    assert not axes.lines


@pytest.mark.parametrize(
    ("shifts", "heading", "n_nodes"),
    [(np.ones((10, 10)), "The 36 largest of 45 changes", 10), (np.eye(26)[::-1], "The 12 largest of 13 changes", 24)],
)
def test_a_network_that_is_cut_down_says_so(shifts, heading, n_nodes):
    run = one_finding(genes=four_genes()[:1] * len(shifts))
    data = {"ranks": np.arange(len(shifts)), "case_correlations": shifts, "control_correlations": 0 * shifts}
    (axes,) = drawn("networks", run, **data).axes
    assert axes.get_title().startswith(heading)
    assert len(axes.texts) == n_nodes


def screen(kind):
    rows = [
        {"module": "c", "p_value": 0.1, "q_value": 0.1, "effect_size": 0.1},
        {"module": "b", "p_value": 0.01, "effect_size": 0.2, "similar_to": "a"},
        {"module": "a", "p_value": 0.001, "effect_size": 0.3, "description": "cell cycle"},
        {"module": "d"} | NOISE | {"p_value": 1.0},
    ]
    return screen_drawings(run_of(*rows))[kind].draw()


def test_the_volcano_names_each_group_of_similar_sets_once():
    (axes,) = screen("volcano").axes
    assert points(axes) == {
        "nearly the same as a stronger set": [[0.2, 2]],
        "not significant": [[0.1, 1]],
        "q ≤ 0.05": [[0.3, 3]],
    }
    assert texts(axes.texts) == ["a", "c"]


def test_the_overview_lists_distinct_sets_and_plots_all_against_uniform_quantiles():
    listed, quantiles = screen("overview").axes
    assert texts(listed.get_yticklabels()) == ["a cell cycle", "c", "d"]
    assert points(listed) == {"q ≤ 0.05": [[3, 0]], "not significant": [[1, 1], [0, 2]]}
    (series,) = quantiles.collections
    np.testing.assert_allclose(10 ** -series.get_offsets(), [[0.2, 0.001], [0.4, 0.01], [0.6, 0.1], [0.8, 1]])
    assert [to_hex(colour).upper() for colour in series.get_facecolors()] == [VERMILION, VERMILION, BLUE, BLUE]


@pytest.mark.parametrize(("x", "sides"), [(0.5, ["left", "right"] * 10), (0.0, ["left"] * 10), (1.0, ["right"] * 10)])
def test_labels_share_no_place_and_stay_within_the_figure(x, sides):
    axes = new_figure(4, 4).subplots()
    label_points(axes, [x] * 21, [0.5] * 21, ["a gene"] * 21)
    assert [text.get_horizontalalignment() for text in axes.texts] == sides
    assert len({text.get_position() for text in axes.texts}) == len(sides)


def test_robustness_plots_each_analysis_along_what_it_varies():
    variants = pd.DataFrame(
        {
            "analysis": ["sparsity", "sparsity", "sparsity", "boundary"],
            "sparsity": [0.4, 0.2, 0.1, 0.2],
            "n_genes": [30, 30, 30, 25],
            "p_mean": [0.5, 0.25, np.nan, 0.75],
            "p_sd": np.nan,
        }
    )
    ranks = pd.DataFrame({"analysis": ["sparsity"] * 3 + ["boundary"], "gene": list("BABA"), "rank": [1, 5, 3, 7]})
    panels = study_figures.robustness(variants, ranks, "blue").axes
    expected = [[[0.2, 0.25], [0.4, 0.5]], [[0, 2], [1, 5]], [[25, 0.75]], [[0, 7]]]
    assert [axes.lines[0].get_xydata().tolist() for axes in panels] == expected
    assert texts(panels[1].get_xticklabels()) == ["B", "A"]
    assert [panels[0].get_xlabel(), panels[2].get_xlabel()] == ["Sparsity c", "Genes in the module"]


def test_selection_frequencies_are_told_apart_by_the_tiers_that_occur():
    genes = pd.DataFrame({"gene": ["A", "B"], "tier": ["none", "primary"], "selection_frequency": [0.75, 0.5]})
    (axes,) = study_figures.selection_frequency(genes, "blue").axes
    bars = {
        series.get_label(): [(bar.get_center()[0], bar.get_height()) for bar in series] for series in axes.containers
    }
    assert bars == {"primary": [(1, 0.5)], "not selected on all samples": [(0, 0.75)]}


@pytest.mark.parametrize(
    ("scores", "heights", "measure"), [([2.0, 3.0], [2, 3], "Held-out statistic"), (np.nan, [4, 9], "Genes with")]
)
def test_tuning_plots_what_the_sparsity_was_chosen_by(scores, heights, measure):
    table = pd.DataFrame({"sparsity": [0.1, 0.25], "score": scores, "n_selected": [4, 9], "chosen": [False, True]})
    (axes,) = study_figures.tuning(table.assign(score_sd=np.nan), "blue").axes
    assert list(axes.lines[0].get_ydata()) == heights
    assert axes.get_ylabel().startswith(measure)
    assert texts(axes.get_legend().texts) == ["chosen: 0.25"]


def power_figure(**columns):
    fixed = {"method": "sled", "sparsity": 0.2, "beta": np.nan, "whitened": False, "combined": False}
    design = {"base": "block_diagonal", "genes": 50, "n_cases": 20}
    table = pd.DataFrame(fixed | design | columns).assign(power=0.5, power_low=0.25, power_high=0.625)
    return study_figures.power(table, list(design))


@pytest.mark.parametrize(
    ("columns", "label", "lines"),
    [
        ({"n_cases": [40, 20]}, "Cases", {"sled": [20, 40]}),
        ({"genes": [50, 100]}, "Genes", {"sled": [50, 100]}),
        ({"sparsity": [0.1, 0.3]}, "Sparsity c", {"sled": [0.1, 0.3]}),
        (
            {"method": ["sled"] * 4 + ["max"], "sparsity": [0.1, 0.2, 0.3, 0.4, np.nan]},
            "Sparsity c",
            {"sled": [0.1, 0.2, 0.3, 0.4]},
        ),
        (
            {"method": ["sled"] * 3 + ["max"], "sparsity": [0.1, 0.3, np.nan, np.nan], "combined": [0, 0, 1, 0]},
            "Cases",
            {"sled, sparsity 0.1": [20], "sled, sparsity 0.3": [20], "sled, combined": [20], "max": [20]},
        ),
    ],
)
def test_power_runs_along_what_varies_with_a_line_for_each_test(columns, label, lines):
    (axes,) = power_figure(**columns).axes
    assert axes.get_xlabel() == label
    assert {line.get_label(): list(line.lines[0].get_xdata()) for line in axes.containers} == lines
    assert axes.collections[0].get_segments()[0][:, 1].tolist() == [0.25, 0.625]


def test_power_has_a_panel_for_each_design():
    panels = power_figure(base=["block_diagonal", *"bcde"], genes=[50, 50, 50, 50, 99], n_cases=range(5)).axes
    titles = ["block diagonal, genes 50", "b, genes 50", "c, genes 50", "d, genes 50", "e, genes 99"]
    assert [axes.get_title() for axes in panels if axes.axison] == titles
    assert [place for place, axes in enumerate(panels) if axes.get_ylabel()] == [0, 4]


def test_replication_sets_each_tested_effect_beside_the_first():
    table = pd.DataFrame(
        {
            "module": ["a", "untested", "b"],
            "p_value": [0.01, np.nan, 0.04],
            "q_value": [0.05, np.nan, 0.051],
            "effect_size_first": [0.5, 0.4, 0.3],
            "effect_size_second": [0.2, np.nan, -0.1],
        }
    )
    (axes,) = study_figures.replication(table).axes
    assert texts(axes.get_yticklabels()) == ["a", "b"]
    assert points(axes) == {
        "first study": [[0.5, 0], [0.3, 1]],
        "second, q ≤ 0.05": [[0.2, 0]],
        "second, not significant": [[-0.1, 1]],
    }


def test_the_gene_tree_is_scipys_dendrogram_over_the_colours_of_the_modules():
    tree = linkage([[0], [10], [1], [12], [30]], "average")
    modules = pd.Series(["red", "module8", "red", "module8", "grey"])
    branches, fit, band = study_figures.gene_tree(tree, modules, np.array([0.1, 0.9]), 2.0).axes
    reference = dendrogram(tree, no_plot=True)
    bars = [(*join[1], *join[2]) for join in branches.collections[0].get_segments()]
    expected = [(x[1] / 10, y[1], x[2] / 10, y[2]) for x, y in zip(reference["icoord"], reference["dcoord"])]
    np.testing.assert_allclose(sorted(bars), sorted(expected))
    colours = {"red": "#ff0000", "grey": "#808080", "module8": SERIES[1].lower()}
    expected_colours = [colours[name] for name in modules[reference["leaves"]]]
    assert [to_hex(colour) for colour in band.images[0].get_array()[0].tolist()] == expected_colours
    assert sorted(texts(band.get_xticklabels())) == ["module8", "red"]
    assert fit.get_title() == "Power 2 was used"


def test_each_label_has_a_line_to_its_own_dot_and_covers_no_other():
    figure = new_figure(6, 4)
    axes = figure.subplots()
    dots = {f"module {number}": (0.3 + 0.02 * number, 3.0) for number in range(6)}
    axes.scatter(*zip(*dots.values()))
    axes.set(xlim=(0, 1), ylim=(0, 4))
    label_points(axes, *zip(*dots.values()), dots)
    figure.draw_without_rendering()
    assert {text.get_text(): text.xy for text in axes.texts if text.arrow_patch} == dots
    for text in axes.texts:
        assert not Text.get_window_extent(text).count_contains(axes.transData.transform(list(dots.values())))
