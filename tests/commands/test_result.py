"""What the docstrings of `sled_test` and its result promise."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sled_cli
from sled_cli import SledError, SledWarning, UsageError, sled_test
from tests.commands.studies import gene_names, two_groups, write_groups
from tests.support import table, with_plain_strings

QUICK = {"sparsity": 0.6, "permutations": 19}
SETS = {"changed": gene_names(range(6)), "same": gene_names(range(6, 10))}


@pytest.fixture(scope="module")
def result():
    return sled_test(*two_groups(), **QUICK)


@pytest.fixture(scope="module")
def screen():
    return sled_test(*two_groups(), modules=SETS, **QUICK)


def test_the_package_has_only_the_names_that_it_lists():
    assert all(hasattr(sled_cli, name) for name in sled_cli.__all__)
    assert not hasattr(sled_cli, "sled_tune")


@pytest.mark.parametrize(
    ("n_matrices", "options", "reason"),
    [
        (0, {}, "Give cases and controls, or one matrix"),
        (1, {"expression": "x.tsv"}, "Give cases and controls, or one matrix"),
        (0, {"controls": "x.tsv"}, "Give cases and controls, or one matrix"),
        (2, {"trait": "age"}, "groups and trait need one matrix"),
        (2, {"groups": "a,b,c"}, "groups and trait need one matrix"),
        (2, {"shard": "1/2", "out": "results"}, "out, shard: only for the command line"),
        (2, {"samples": {"a": 1}}, "samples must be a DataFrame or a file, not a dict"),
        (2, {"modules": ["g0", "g1", "g2"]}, "modules must be a file, a dict, a Series or a DataFrame"),
        (2, {"module": ["g0"], "modules": SETS}, "not both"),
    ],
)
def test_arguments_that_make_no_sense_are_refused(n_matrices, options, reason):
    with pytest.raises(UsageError, match=reason):
        sled_test(*two_groups()[:n_matrices], **options)


def test_one_matrix_may_be_named_expression_and_none_means_not_given(result):
    pooled = pd.concat(two_groups()).assign(group=np.repeat(["a", "b"], 20))
    named = sled_test(expression=pooled, group_column="group", case="a", control="b", out=None, seed=None, **QUICK)
    assert named.statistic == pytest.approx(result.statistic)


def test_single_values_are_those_of_the_best_setting_and_the_p_value_allows_for_all():
    groups = two_groups(tied=[0, 1])[::-1]
    both = sled_test(*groups, sparsity=[1, 0.45], permutations=99)
    best = sled_test(*groups, sparsity=0.45, permutations=99)
    assert both.results.p_value.idxmin() == 1
    assert both.p_value == both.modules.p_value[0] >= best.p_value
    assert (both.statistic, both.direction) == (best.statistic, "higher_in_controls")
    assert list(both.nulls) == [0, 1]
    assert both.null is both.nulls[1]
    assert both.null.shape == (99,)
    pd.testing.assert_series_equal(both.leverage, best.leverage)


@pytest.mark.parametrize("name", ["p_value", "statistic", "direction", "leverage", "null"])
def test_a_screen_has_no_single_value(screen, name):
    with pytest.raises(UsageError, match="no one value"):
        getattr(screen, name)


def test_a_method_that_names_no_genes_has_no_leverage_or_direction():
    result = sled_test(*two_groups(), method="sfrob", permutations=9)
    assert (result.leverage, result.direction, result.gene_tests) == (None, None, None)
    assert result.genes.empty


def as_anndata(frame):
    return anndata.AnnData(with_plain_strings(frame))


@pytest.mark.parametrize(
    ("convert", "options", "labelled"),
    [
        (pd.DataFrame.copy, {}, True),
        (pd.DataFrame.transpose, {"genes_in": "rows"}, True),
        (as_anndata, {}, True),
        (pd.DataFrame.to_numpy, {}, False),
        (lambda frame: frame.to_numpy().T, {"genes_in": "rows"}, False),
    ],
)
def test_leverage_is_in_the_inputs_order_with_zero_for_a_dropped_gene(result, convert, options, labelled):
    groups = [group.iloc[:, ::-1].assign(constant=1.0) for group in two_groups()]
    with pytest.warns(SledWarning) as caught:
        other = sled_test(*map(convert, groups), **QUICK, **options)
    np.testing.assert_allclose(other.leverage, [*result.leverage[::-1], 0], atol=1e-9)
    assert isinstance(other.leverage, pd.Series) == labelled
    assert other.dropped.name.tolist() == ["constant" if labelled else "10"]
    assert other.warnings == [str(warning.message) for warning in caught if warning.category is SledWarning]


def test_for_files_leverage_has_the_tested_genes(result):
    write_groups(*two_groups())
    pd.testing.assert_series_equal(sled_test(Path("cases.tsv"), "controls.tsv", **QUICK).leverage, result.leverage)


def test_plot_draws_a_screens_overview_unless_a_module_is_named(screen):
    assert screen.plot("null", "same").get_suptitle().startswith("same")
    with pytest.raises(UsageError, match="no figure 'volcano'. Choose from 'pairs'"):
        screen.plot("volcano", "changed")
    with pytest.raises(UsageError, match="Choose from 'volcano', 'overview', 'pairs'"):
        screen.plot("pears")
    with pytest.raises(UsageError, match="No tested module is named 'other'. There are 'changed', 'same'"):
        screen.plot(module="other")


def test_save_replaces_a_run_only_by_force_and_keeps_an_edited_table(result, screen):
    assert screen.save("saved", no_report=True) == Path("saved")
    Path("saved/genes.tsv").write_text("mine")
    with pytest.raises(SledError, match="genes.tsv is not as sled wrote it"):
        result.save("saved", no_report=True)
    with pytest.warns(SledWarning, match="kept as genes.edited.tsv") as caught:
        result.save("saved", force=True, no_report=True)
    assert caught[0].filename == __file__
    assert Path("saved/genes.edited.tsv").read_text() == "mine"
    assert table("modules", "saved").module.tolist() == ["all"]
    assert result.warnings == []


def test_an_array_of_cases_takes_its_genes_from_the_controls(result):
    cases, controls = two_groups()
    mixed = sled_test(cases.to_numpy(), controls, **QUICK)
    assert mixed.leverage.equals(result.leverage)
    assert mixed.p_value == result.p_value


def test_a_set_given_as_one_name_is_one_gene_and_not_its_letters():
    screened = sled_test(*two_groups(), modules=SETS | {"lone": SETS["same"][0]}, **QUICK)
    assert screened.modules.set_index("module").status["lone"].startswith("skipped: too few genes (1 usable")


def test_a_result_prints_as_its_answer(result):
    assert repr(result).startswith(
        f"SledResult: Co-expression differs between cases and controls (p = {result.p_value}"
    )
    assert ".edges" in repr(result) and len(repr(result).splitlines()) < 12


def test_the_edges_and_nodes_are_those_of_the_folder(result):
    result.save("out", no_report=True)
    for name, columns in (("edges", ["source", "target", "p_value", "called"]), ("nodes", ["gene", "leverage"])):
        pd.testing.assert_frame_equal(getattr(result, name)[columns], table(name, "out")[columns], check_dtype=False)
    assert len(result.edges)


@pytest.mark.parametrize(
    ("kind", "is_one_panel"),
    [("null", True), ("volcano", True), ("networks", True), ("pairs", False), ("heatmaps", False), ("overview", False)],
)
def test_a_figure_goes_into_the_callers_axes_and_leaves_the_others_alone(kind, is_one_panel):
    screen = sled_test(*two_groups(), modules=SETS, **QUICK)
    figure = Figure()
    mine, given = figure.subplots(1, 2)
    assert screen.plot(kind, ax=given) is figure
    assert given.has_data() == is_one_panel and not mine.has_data()
    drawn = [axes for axes in figure.axes if axes.has_data()]
    assert drawn and all(axes.get_position().x0 > mine.get_position().x1 for axes in drawn)
    assert not figure.legends and not figure.texts
    assert screen.plot(kind) is not figure
    with pytest.raises(UsageError, match="one Matplotlib axes"):
        screen.plot(kind, ax=[mine, given])
