"""The samples that carry a finding, and the numbers behind its figures."""

from collections import Counter

import numpy as np
import pytest

from sled_cli.pipeline import evidence
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from tests.pipeline.studies import (
    findings_of,
    finished_run,
    module,
    noise,
    study_of,
    three_groups,
    two_levels,
    with_factor,
)


def run_with_outlier(sample, comparisons=None, n_samples=40, significant=True, **options):
    values = noise(n_samples, 6)
    values[sample] += 15
    run = finished_run(study_of(values, comparisons), align="none", **options)
    # An outlier makes a difference in whichever group it falls, so the null is lowered to make this one a finding.
    if significant:
        run.finished[0][0].null.statistics[:] *= 0.3
    return run


def mean_correlation(values, loading):
    """With each pair weighted by its loadings, which here have one sign."""
    left, right = np.triu_indices(len(loading), 1)
    return np.average(np.corrcoef(values.T)[left, right], weights=loading[left] * loading[right])


def top_genes(findings, row=0):
    """Their columns and loadings, in the order of their ranks."""
    genes = findings.genes
    if findings.results.contrast[row] is not None:
        genes = genes[genes.contrast == findings.results.contrast[row]]
    return [int(gene[1:]) for gene in genes.gene], genes.loading.to_numpy()


@pytest.mark.parametrize("sample", [3, 27], ids=["a case", "a control"])
def test_a_sample_that_carries_a_finding_is_named_and_marked(sample):
    run = run_with_outlier(sample)
    findings = run.collect()
    assert findings.results.influential_samples.item() == f"S{sample}"
    marks = findings.figures[0].marks
    assert {place: marks[place] for place in np.flatnonzero(marks != "")} == {sample: f"S{sample}"}

    genes, loading = top_genes(findings)

    def effect(samples):
        values = run.study.values[np.ix_(samples, genes)]
        return mean_correlation(values[samples < 20], loading) - mean_correlation(values[samples >= 20], loading)

    left = effect(np.delete(np.arange(40), sample)) / effect(np.arange(40))
    assert run.notices.warnings == [
        f"A few samples carry the sled result for 'all': without 1 sample, 'S{sample}', {max(left, 0):.0%} of its "
        "effect is left. Look at the figure of its top pairs, and see whether it holds with --correlation spearman."
    ]


def test_a_sample_of_a_later_level_is_named_as_the_study_knows_it():
    results = run_with_outlier(65, two_levels(20), n_samples=80).collect().results
    assert results.influential_samples.tolist() == [None, "S65"]


def test_no_sample_is_named_where_there_is_no_finding():
    run = run_with_outlier(3, significant=False)
    findings = run.collect()
    assert findings.modules.p_value.item() > 0.05
    assert findings.results.influential_samples.item() is None
    assert run.notices.warnings == []


def test_details_are_for_the_top_modules_under_each_method_that_names_genes():
    values = with_factor(noise(40, 8), slice(20), slice(4, 8), strength=3)
    modules = [module("quiet", range(4)), module("changed", range(4, 8))]
    findings = findings_of(study_of(values, modules=modules), method="gsca,sled,adaptive")
    detailed = findings.results.loc[[figure.test for figure in findings.figures]]
    assert list(zip(detailed.module, detailed.method)) == [("changed", "sled"), ("changed", "adaptive")]


@pytest.mark.parametrize(
    ("options", "matrix_of"),
    [
        ({}, np.corrcoef),
        ({"relation": "covariance"}, np.cov),
        ({"relation": "adjacency", "beta": 3}, lambda genes: np.abs(np.corrcoef(genes)) ** 3),
    ],
)
def test_the_figures_show_the_matrix_that_was_tested_and_the_samples_behind_its_pairs(options, matrix_of):
    values = with_factor(noise(40, 6), slice(20), slice(4))
    findings = findings_of(study_of(values), **options)
    figure = findings.figures[0]
    values = values[:, top_genes(findings)[0]][:, figure.ranks]
    cases = values[:20].T
    controls = values[20:].T
    np.testing.assert_allclose(figure.difference, matrix_of(cases) - matrix_of(controls), atol=1e-12)
    np.testing.assert_allclose(figure.case_correlations, np.corrcoef(cases), atol=1e-6)
    np.testing.assert_allclose(figure.control_correlations, np.corrcoef(controls), atol=1e-6)
    np.testing.assert_array_equal(figure.pair_values, values[:, figure.pairs])
    assert figure.is_case.tolist() == [True] * 20 + [False] * 20
    assert figure.null_counts.sum() == 39
    assert len(figure.profile_values) == 0


def test_the_four_top_pairs_start_with_the_largest_change_and_no_gene_is_in_three():
    values = noise(40, 6)
    values[:20, 0] = values[:20, 1:].sum(axis=1)
    figure = findings_of(study_of(values)).figures[0]
    shifts = np.abs(figure.difference)
    assert len(figure.pairs) == 4
    assert shifts[tuple(figure.pairs[0])] == pytest.approx(shifts.max())
    assert max(Counter(figure.pairs.ravel()).values()) == 2


def test_a_large_module_shows_its_top_genes_and_eight_others():
    values = with_factor(noise(40, 30), slice(20), slice(4), strength=3)
    findings = findings_of(study_of(values), sparsity=0.3)
    n_top = (findings.genes.tier != "none").sum()
    ranks = findings.figures[0].ranks.tolist()
    assert ranks[:n_top] == list(range(n_top))
    assert len(set(ranks)) == n_top + 8
    assert findings.figures[0].pairs.max() < n_top


def test_many_samples_are_thinned_but_a_marked_one_stays(monkeypatch):
    monkeypatch.setattr(evidence, "MOST_POINTS", 15)
    figure = run_with_outlier(4).collect().figures[0]
    assert figure.marks.tolist() == ["", "", "S4"] + [""] * 12
    assert figure.is_case.tolist() == [True] * 8 + [False] * 7


def test_a_null_without_spread_still_has_a_histogram():
    run = finished_run(study_of(noise(40, 4)), method="gsca")
    run.finished[0][0].null.statistics[:] = 2
    figure = run.collect().figures[0]
    assert figure.null_counts.tolist() == [0, 0, 39, 0, 0]
    assert figure.null_edges[[0, -1]] == pytest.approx([1.97, 2.03])


@pytest.mark.parametrize(
    ("comparisons", "places", "series"),
    [
        (three_groups(14), ["a", "b", "c"], [""] * 3),
        (two_levels(14), ["liver", "liver", "lung", "lung"], ["cases", "controls"] * 2),
    ],
    ids=["groups", "levels"],
)
def test_the_profile_has_the_top_genes_correlation_in_each_group(comparisons, places, series):
    values = with_factor(noise(14 * len(places), 4), slice(14), slice(4), strength=5)
    findings = findings_of(study_of(values, comparisons), align="none")
    figure = findings.figures[0]
    genes, loading = top_genes(findings, figure.test)
    expected = [mean_correlation(group, loading) for group in np.split(values[:, genes], len(places))]
    assert figure.profile_places.tolist() == places
    assert figure.profile_series.tolist() == series
    assert figure.profile_values == pytest.approx(expected)


def test_a_traits_profile_slides_a_third_of_the_samples_from_its_lowest_to_its_highest():
    age = np.arange(42.0)[::-1]
    values = with_factor(noise(42, 4), slice(14), slice(4), strength=5)
    outer = np.r_[0:14, 28:42]
    comparison = Comparison(Design(outer < 14), (Contrast(name="age", kind="trait"),), outer)
    findings = findings_of(study_of(values, [comparison], trait=age))
    figure = findings.figures[0]
    genes, loading = top_genes(findings)
    assert figure.profile_places.tolist() == np.arange(6.5, 35, 2).tolist()
    assert figure.profile_values[0] == pytest.approx(mean_correlation(values[28:, genes], loading))
    assert figure.profile_values[-1] == pytest.approx(mean_correlation(values[:14, genes], loading))
