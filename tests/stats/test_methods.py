"""What each method says of itself, what it is asked to test, and when its null is raised."""

from dataclasses import replace

import numpy as np
import pytest

from sled_cli.engine.differences import Relation
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.stats.inference.allowance import Bias, preparation_bias
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.measurements import Measurements
from sled_cli.stats.methods.contrasts import ContrastStatistics
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for
from sled_cli.stats.methods.registry import METHODS, method_named
from sled_cli.stats.methods.replication import Projection
from sled_cli.stats.methods.rivals import gsnca
from sled_cli.stats.methods.sled import plain
from sled_cli.stats.methods.sled.whitening import whiten
from sled_cli.stats.preparation.alignment import Aligner

OPTIONS = {
    "relation": "correlation",
    "correlation": "pearson",
    "beta": (6.0,),
    "sparsity": (0.2,),
    "whiten": "off",
    "solver": "pmd",
}
LARGE = Design(np.arange(24) < 12)
SMALL = Design(np.arange(24) < 11)
THREE_GROUPS = Design(np.arange(36) % 3)
WITH_COVARIATE = replace(LARGE, covariates=np.arange(24.0)[:, None] % 5)
VALUES = np.random.default_rng(0).normal(size=(24, 6))


def settings_for(method, n_genes=100, **options):
    warnings = []
    return method_named(method).settings(OPTIONS | options, n_genes, warnings.append), warnings


def test_sled_tests_every_combination_of_beta_sparsity_and_whitening():
    settings, warnings = settings_for("sled", relation="adjacency", beta=(2, 4), sparsity=(0.2, 0.5), whiten="both")
    tested = [(setting.relation.beta, setting.sparsity, setting.whitened) for setting in settings]
    assert tested == [(beta, c, whitened) for beta in (2, 4) for c in (0.2, 0.5) for whitened in (False, True)]
    assert not warnings


@pytest.mark.parametrize(("relation", "radius"), [("correlation", 2**0.5), ("covariance", 1)])
def test_sparsities_that_are_too_small_are_raised_and_tested_once(relation, radius):
    settings, (warning,) = settings_for("sled", relation=relation, sparsity=(0.01, 0.05, 0.5))
    assert [setting.sparsity for setting in settings] == pytest.approx([radius / 10, 0.5])
    assert f"raised to {radius:.3g}, the least that works for {relation}" in warning


@pytest.mark.parametrize(
    ("n_genes", "selected"), [(2, [2]), (3, [2, 3]), (8, [2, 4, 8]), (486, [2, 6, 18, 54, 162, 486])]
)
def test_the_automatic_grid_has_up_to_six_sparsities_in_equal_ratios(n_genes, selected):
    settings, warnings = settings_for("sled", n_genes, sparsity=("auto",))
    assert [setting.sparsity**2 * n_genes for setting in settings] == pytest.approx(selected)
    assert not warnings


def test_fps_is_warned_of_beyond_100_genes():
    assert settings_for("sled", 100, solver="fps")[1] == []
    assert "Consider pmd-converged" in settings_for("sled", 101, solver="fps")[1][0]


@pytest.mark.parametrize(
    ("method", "relation"), [("gsca", Relation("correlation", "bicor")), ("max", Relation("covariance", "pearson"))]
)
def test_another_method_ignores_sleds_options(method, relation):
    settings, _ = settings_for(method, correlation="bicor", whiten="both", sparsity=(0.2, 0.5))
    assert settings == (Setting(method, relation, None, False, None),)


@pytest.mark.parametrize(
    ("options", "used", "several_modules", "phrase"),
    [
        ({}, [0.2], False, "Pearson correlation matrices, using penalised matrix decomposition (20 iterations) with"),
        ({"relation": "covariance", "solver": "l0"}, [0.2], False, "covariance matrices, using the L0-constrained"),
        (
            {"relation": "adjacency", "correlation": "bicor", "beta": (2, 6.5)},
            [0.2],
            False,
            "adjacency matrices (absolute biweight midcorrelation to the power 2, 6.5)",
        ),
        ({}, [0.31623], False, "c = 0.316."),
        ({}, [0.2 + 1e-11], True, "c = 0.2."),
        ({}, [0.2, 0.31623], True, "c = 0.2 (raised to the smallest usable value in small sets)."),
        ({"sparsity": ("auto",)}, [0.2, 1], True, "c = each value of a grid"),
        ({"whiten": "on"}, [0.2], False, "It was run after partial whitening"),
        ({"whiten": "both"}, [0.2], False, "It was run both without and after partial whitening"),
    ],
)
def test_the_methods_paragraph_gives_the_settings_really_used(options, used, several_modules, phrase):
    paragraph = " ".join(method_named("sled").sentences(OPTIONS | options, used, several_modules))
    assert phrase in paragraph
    assert ("whitening" in paragraph) == ("whiten" in options)


@pytest.mark.parametrize("method", ["adaptive", "gsnca"])
def test_the_methods_paragraph_names_the_correlation(method):
    sentences = method_named(method).sentences(OPTIONS | {"correlation": "spearman"}, [], False)
    assert "used Spearman correlation." in sentences[0]


def test_the_bootstrap_is_distrusted_in_groups_of_under_60():
    bootstrap = method_named("mboot")
    assert "trust the p-value of --method max" in bootstrap.caution(Design(np.arange(120) < 59))
    assert bootstrap.caution(Design(np.arange(120) < 60)) is None


@pytest.mark.parametrize("method", METHODS)
def test_estimated_costs_are_positive_and_grow_with_the_study(method):
    settings, _ = settings_for(method)
    for cost in (method_named(method).seconds, method_named(method).bytes):
        assert 0 < cost(settings, 50, 100) < cost(settings, 500, 1000)


def test_only_adjacency_is_expected_to_hold_a_matrix_of_20000_genes():
    matrix_bytes = 8 * 20_000**2
    correlation, _ = settings_for("sled")
    adjacency, _ = settings_for("sled", relation="adjacency")
    sled = method_named("sled")
    assert sled.bytes(correlation, 100, 20_000) < matrix_bytes < sled.bytes(adjacency, 100, 20_000)


@pytest.mark.parametrize(
    ("method", "options", "design", "align", "needed"),
    [
        ("sled", {}, LARGE, "plain", False),
        ("sled", {"whiten": "on"}, LARGE, "plain", True),
        ("sled", {"whiten": "on"}, LARGE, "none", False),
        ("sled", {}, SMALL, "robust", True),
        ("sled", {}, THREE_GROUPS, "plain", True),
        ("sled", {}, WITH_COVARIATE, "none", True),
        ("adaptive", {}, LARGE, "plain", True),
        ("gsca", {}, LARGE, "none", False),
        ("max", {}, SMALL, "plain", False),
        ("max", {}, THREE_GROUPS, "plain", True),
        ("max", {}, WITH_COVARIATE, "none", True),
        ("mboot", {}, WITH_COVARIATE, "plain", False),
    ],
)
def test_the_null_gets_an_allowance_where_the_preparation_would_show(method, options, design, align, needed):
    (setting,), _ = settings_for(method, **options)
    assert method_named(method).needs_allowance(setting, design, align) == needed


def test_the_allowance_is_what_a_labelling_gains_from_its_own_preparation():
    def mean_gaps(stack, labels):
        return np.array([np.abs(values[row].mean(0) - values[~row].mean(0)) for values, row in zip(stack, labels)])

    def group_size(stack, labels):
        return labels.sum(axis=1, keepdims=True)

    aligner = Aligner.choose(VALUES, LARGE, "plain", scale=True, keep_ties=False)
    # Alignment leaves its own labelling no gap. Another has the mean absolute value of N(0, 1/12 + 1/12).
    expected = -np.sqrt(2 / np.pi / 6)
    assert preparation_bias(mean_gaps, VALUES, LARGE, aligner, 1).excess.mean() == pytest.approx(expected, abs=0.06)
    assert np.concatenate(preparation_bias(group_size, VALUES, LARGE, aligner, 1)).tolist() == [0, 12]


@pytest.mark.parametrize(("bias", "format_version", "raised_by"), [(0.25, 3, 0.25), (-0.25, 3, 0), (0.25, 1, 0)])
def test_the_allowance_never_lowers_the_null_and_the_true_groups_still_tie(bias, format_version, raised_by):
    statistic = statistic_for(VALUES, LARGE, settings_for("gsca")[0], Engine(format_version=format_version))
    statistic.bias = Bias(excess=np.array([bias]), baseline=np.ones(1))
    shuffled = LARGE.shuffle(np.random.default_rng(0), 3)
    null = statistic.null(np.vstack([LARGE.is_case, ~LARGE.is_case, shuffled]), None).statistics[:, 0]
    differences = [plain.difference(statistic.pooled.values, row)[np.triu_indices(6, 1)] for row in shuffled]
    np.testing.assert_allclose(null[:2], statistic.observed[0])
    np.testing.assert_allclose(null[2:], np.sqrt(np.mean(np.square(differences), axis=1)) + raised_by)


@pytest.mark.parametrize(
    ("n_terms", "format_version", "factor", "shift"), [(2, 3, 1, 0.25), (3, 3, 1.5, 0), (3, 2, 1, 0.25)]
)
def test_sleds_null_is_stretched_where_covariates_take_a_tenth_of_the_samples(n_terms, format_version, factor, shift):
    rng = np.random.default_rng(0)
    design = Design(LARGE.labels, covariates=rng.normal(size=(24, n_terms)))
    engine = Engine(screen=False, format_version=format_version)
    statistic = statistic_for(VALUES, design, settings_for("sled", n_genes=6, sparsity=(0.8,))[0], engine)
    statistic.bias = Bias(excess=np.array([0.25]), baseline=np.array([0.5]))
    labels = design.shuffle(rng, 5)
    expected = statistic.permuted(labels).statistics * factor + shift
    np.testing.assert_allclose(statistic.null(labels, None).statistics, expected)
    np.testing.assert_allclose(statistic.observed_less_allowance * factor + shift, statistic.observed)


@pytest.mark.parametrize(("visits", "is_stretched"), [(1, False), (3, True)])
def test_covariate_terms_are_set_against_subjects_and_not_their_visits(visits, is_stretched):
    subjects = np.arange(60) // visits
    design = Design(np.arange(60) < 30, subjects=subjects, covariates=np.zeros((60, 2)))
    assert method_named("sled").stretches_null(design) == is_stretched


@pytest.mark.parametrize("method", ["sled", "adaptive", "gsnca", "ustat"])
def test_identical_groups_have_a_statistic_of_exactly_0_and_no_direction(method):
    values = np.vstack([VALUES[:12], VALUES[:12][::-1] + 3])
    (fit,) = statistic_for(values, LARGE, settings_for(method, 6)[0], Engine()).fits
    assert (fit.statistic, fit.sign, fit.view) == (0, 0, None)


def test_all_contrasts_are_judged_on_one_shuffle():
    design = Design(np.arange(24) % 3)
    comparison = Comparison(design, tuple(Contrast(case=group) for group in range(3)))
    relabellings = Relabellings(design, 1, 4)
    data = Measurements(VALUES).of_each_contrast(np.arange(VALUES.shape[1]), comparison)
    statistics = ContrastStatistics(data, settings_for("gsca")[0], Engine("none"))

    def by_group(labels):
        differences = [plain.difference(VALUES, labels == group)[np.triu_indices(6, 1)] for group in range(3)]
        return np.sqrt(np.mean(np.square(differences), axis=1))

    np.testing.assert_allclose(statistics.observed, by_group(design.labels))
    expected = [by_group(labels) for labels in relabellings.labels(0)]
    np.testing.assert_allclose(statistics.null(relabellings, 0).statistics, expected)


@pytest.mark.parametrize("kind", ["correlation", "covariance"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_replication_measures_the_first_studys_direction_with_its_sign(kind, sign):
    loading = np.array([0.6, 0, 0, -0.8, 0, 0])
    labels = LARGE.shuffle(np.random.default_rng(0), 3)
    expected = [sign * loading @ plain.difference(VALUES, row, kind) @ loading for row in labels]
    projection = Projection("replication", loading, sign)
    np.testing.assert_allclose(projection.evaluate(VALUES, labels, Setting(relation=Relation(kind)), 1), expected)


def test_a_whitened_replication_whitens_with_the_genes_outside_the_finding_too():
    loading = np.array([0.6, 0, 0, -0.8, 0, 0])
    standardised = np.vstack([(group - group.mean(0)) / group.std(0, ddof=1) for group in np.split(VALUES, 2)])
    expected = loading @ plain.difference(whiten(standardised), LARGE.is_case) @ loading
    measured = Projection("replication", loading, 1).evaluate(VALUES, LARGE.is_case[None], Setting(whitened=True), 1)
    assert measured == pytest.approx([expected])


def test_gsnca_weighs_only_the_stronger_of_two_separate_blocks_however_close_they_are():
    correlations = np.eye(4)
    correlations[[0, 1, 2, 3], [1, 0, 3, 2]] = [0.5, 0.5, 0.501, 0.501]
    np.testing.assert_allclose(gsnca.weights(np.linalg.cholesky(correlations)[None]), [[0, 0, 1, 1]], atol=1e-9)


def test_of_plain_and_whitened_sled_only_the_whitened_null_is_raised():
    settings, _ = settings_for("sled", 40, whiten="both")
    values = np.random.default_rng(0).normal(size=(24, 40))
    statistic = statistic_for(values, LARGE, settings, Engine("plain", screen=False))
    labels = LARGE.shuffle(np.random.default_rng(0), 3)
    raised_by = statistic.null(labels, None).statistics - statistic.permuted(labels).statistics
    assert (raised_by[:, 0] == 0).all()
    assert (raised_by[:, 1] > 0).all()


def test_unaligned_samples_are_whitened_once_for_the_statistic_and_its_allowance():
    settings, _ = settings_for("sled", 6, whiten="on", sparsity=(0.8,))
    statistic = statistic_for(VALUES, WITH_COVARIATE, settings, Engine("none"))
    expected, _, _ = plain.pmd(plain.difference(whiten(VALUES), LARGE.is_case), 0.8 * 6**0.5)
    assert statistic.observed[0] == pytest.approx(expected)
    assert statistic.measure(VALUES[None], LARGE.is_case[None])[0, 0] == pytest.approx(expected)


def test_a_null_value_that_the_allowance_brings_to_the_observed_one_is_found_in_double_precision():
    labels = SMALL.shuffle(np.random.default_rng(0), 20)
    settings, _ = settings_for("sled", n_genes=6, sparsity=(0.7,))
    exact = statistic_for(VALUES, SMALL, settings, Engine(screen=False))
    unraised = exact.permuted(labels).statistics[:, 0]
    lowest = unraised.argmin()
    shortfall = exact.observed - unraised[lowest]
    assert shortfall > 0.05

    screened = statistic_for(VALUES, SMALL, settings, Engine(screen=True))
    screened.bias = Bias(excess=shortfall, baseline=np.ones(1))
    assert screened.null(labels, None).statistics[lowest, 0] == pytest.approx(exact.observed[0], rel=1e-11)


@pytest.mark.parametrize(("group_size", "n_draws"), [(5, 32), (20, 10), (100, 4)])
def test_the_allowance_takes_more_draws_in_smaller_groups(group_size, n_draws):
    design = Design(np.arange(2 * group_size) < group_size)
    values = np.random.default_rng(0).normal(size=(2 * group_size, 3))
    measured = []

    def count(stack, labels):
        measured.extend(labels)
        return np.zeros((len(labels), 1))

    preparation_bias(count, values, design, Aligner.choose(values, design, "plain", scale=True, keep_ties=False), 1)
    assert len(measured) == 2 * n_draws  # Each is measured under its own labels and under another's.


def test_a_solver_that_runs_until_it_converges_is_expected_to_take_longer():
    published, _ = settings_for("sled")
    converged, _ = settings_for("sled", solver="pmd-converged")
    sled = method_named("sled")
    assert sled.seconds(converged, 50, 100) > sled.seconds(published, 50, 100)
