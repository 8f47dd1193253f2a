"""What the rows of the result tables hold, as Python users get them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind

from sled_cli.stats import contrast_data
from tests.pipeline.studies import (
    findings_of,
    finished_run,
    module,
    noise,
    study_of,
    three_groups,
    two_groups,
    two_levels,
    with_factor,
)

TINY = module("tiny", [0], skipped="too few genes", description="a lone gene")
WHOLE = module("whole", range(6))


def changed_study(**details):
    return study_of(with_factor(noise(40, 6), slice(22), slice(4), strength=3), two_groups(22, 18), **details)


def test_a_row_describes_its_own_null_and_its_top_pair():
    study = changed_study(symbols=["A", "B", "C", "D", "", ""])
    findings = findings_of(study)
    row = findings.results.iloc[0]
    null = findings.outcomes[0].null
    assert (row.n_genes, row.n_cases, row.n_controls, row.permutations) == (6, 22, 18, 39)
    assert row.exceedances == np.sum(null >= row.statistic)
    assert row.p_value == (row.exceedances + 1) / 40
    assert row.z_score == pytest.approx((row.statistic - null.mean()) / null.std())
    assert (row.direction, row.status) == ("higher_in_cases", "ok")

    in_cases = np.corrcoef(study.values[:22].T)
    in_controls = np.corrcoef(study.values[22:].T)
    pair = np.unravel_index(np.abs(in_cases - in_controls).argmax(), (6, 6))
    assert {row.pair_gene_1, row.pair_gene_2} == {study.labels[gene] for gene in pair}
    assert (row.pair_r_cases, row.pair_r_controls) == pytest.approx((in_cases[pair], in_controls[pair]))
    tiers = findings.genes.tier.tolist()
    assert (row.n_primary, row.n_secondary) == (tiers.count("primary"), tiers.count("secondary"))


@pytest.mark.parametrize(("options", "power"), [({}, 1), ({"relation": "adjacency", "beta": 3}, 3)])
def test_each_gene_has_its_own_connectivity_and_difference_in_mean(options, power):
    study = changed_study(modules=[module("last", range(1, 6))], symbols=["A", "B", "", "D", "E", "F"])
    genes = findings_of(study, **options).genes
    assert genes["rank"].tolist() == [1, 2, 3, 4, 5]
    assert genes.leverage.is_monotonic_decreasing
    genes = genes.sort_values("gene")
    cases, controls = np.split(study.values[:, 1:], [22])
    for column, group in (("connectivity_cases", cases), ("connectivity_controls", controls)):
        assert genes[column].tolist() == pytest.approx((np.abs(np.corrcoef(group.T)) ** power).sum(axis=0) - 1)
    assert genes.de_p_value.tolist() == pytest.approx(ttest_ind(cases, controls, equal_var=False).pvalue)
    assert genes.symbol.fillna("none").tolist() == ["B", "none", "D", "E", "F"]


@pytest.mark.parametrize(("permutations", "significant"), [(39, True), (29, False)])
def test_genes_are_significant_by_their_modules_q_value(permutations, significant):
    values = with_factor(noise(40, 12), slice(20), slice(6), strength=3)
    findings = findings_of(study_of(values, modules=[WHOLE, module("quiet", range(6, 12))]), permutations=permutations)
    assert findings.modules.p_value[0] == 1 / (permutations + 1)
    assert findings.genes.significant.tolist() == [significant] * 6 + [False] * 6


def test_a_module_is_described_by_its_strongest_test_and_the_z_score_breaks_ties():
    values = with_factor(noise(40, 6), slice(20), slice(6), strength=3)
    findings = findings_of(study_of(values), sparsity="0.7,1,0.8")
    assert findings.results.p_value.nunique() == 1
    assert findings.results.z_score.idxmax() == 1
    described = ["z_score", "effect_size", "change"]
    assert findings.modules.loc[0, described].tolist() == findings.results.loc[1, described].tolist()


def test_a_pair_of_groups_never_describes_its_module():
    run = finished_run(study_of(noise(42, 5), three_groups(14)), align="none")
    run.finished[1][0].null.statistics[:] *= 0.01
    findings = run.collect()
    assert findings.results.contrast_kind[findings.results.z_score.idxmax()] == "pair"
    rest = findings.results.query("contrast_kind == 'rest'")
    assert findings.modules.z_score.item() == rest.z_score[rest.p_value.idxmin()]


@pytest.mark.parametrize(("sparsity", "shown"), [("0.001,0.5", [0.001, 0.5]), ("auto", [1.0])])
def test_a_skipped_module_has_a_row_for_each_sparsity_as_it_was_given(sparsity, shown):
    run = finished_run(changed_study(modules=[TINY, WHOLE]), sparsity=sparsity)
    findings = run.collect()
    rows = findings.results[findings.results.module == "tiny"]
    assert rows.sparsity.tolist() == shown
    assert set(zip(rows.status, rows.n_genes, rows.n_cases, rows.n_controls)) == {("skipped: too few genes", 1, 22, 18)}
    assert rows.p_value.isna().all()
    assert findings.modules.loc[0, ["status", "description"]].tolist() == ["skipped: too few genes", "a lone gene"]
    assert list(findings.outcomes) == findings.results.index[len(shown) :].tolist()
    assert run.notices.warnings == []


def test_a_skipped_level_follows_the_tested_ones_of_each_module():
    modules = [module("first", range(3)), module("second", range(3, 6))]
    study = study_of(noise(56, 6), two_levels(14), modules, skipped_levels=[("skin", "too few samples")])
    findings = findings_of(study)
    assert findings.results.contrast.tolist() == ["liver", "lung", "skin"] * 2
    assert findings.results.status.tolist() == ["ok", "ok", "skipped: too few samples"] * 2
    assert set(findings.results.contrast_kind) == {"level"}
    assert list(findings.outcomes) == [0, 1, 3, 4]


def test_counts_are_whole_numbers_and_empty_columns_keep_their_kind_of_gap():
    findings = findings_of(changed_study(), method="gsca", permutations=9)
    row = findings.results.to_dict("records")[0]
    nothing = {"beta", "sparsity", "solver", "direction", "change", "contrast", "contrast_kind", "view", "pattern"}
    not_a_number = {"n_primary", "n_secondary", "algorithm", "pair_gene_1", "pair_gene_2"}
    not_a_number |= {"n_case_subjects", "n_control_subjects", "n_case_cells", "n_control_cells"}
    assert {name for name in row if row[name] is None} == nothing | {"influential_samples"}
    assert {name for name in row if row[name] != row[name]} == not_a_number | {"pair_r_cases", "pair_r_controls"}
    counts = ["n_genes", "n_cases", "n_controls", "permutations", "exceedances"]
    assert findings.results.select_dtypes(int).columns.tolist() == counts

    summary = findings.modules.to_dict("records")[0]
    assert {name for name in summary if summary[name] is None} == {
        "description",
        "change",
        "view",
        "similar_to",
        "contrast",
        "pattern",
    }
    assert findings.modules.select_dtypes(int).columns.tolist() == ["n_genes", "n_listed", "n_settings"]


def test_a_set_is_similar_to_the_better_one_with_nearly_its_genes():
    values = with_factor(noise(40, 12), slice(20), slice(6), strength=3)
    modules = [module("diluted", range(1, 7)), WHOLE, module("apart", range(7, 12))]
    findings = findings_of(study_of(values, modules=modules), report_modules=3)
    assert findings.modules.similar_to.fillna("").tolist() == ["whole", "", ""]
    assert [findings.results.module[figure.test] for figure in findings.figures] == ["whole", "apart"]


def test_resumed_blocks_give_the_tables_of_fresh_ones():
    study = changed_study(modules=[module(f"from {first}", range(first, 6)) for first in range(5)])
    resumed = finished_run(study)
    for blocks in resumed.finished[1:]:
        blocks[0] = replace(blocks[0], description=None)
    pd.testing.assert_frame_equal(resumed.collect().results, findings_of(study).results)


def test_blocks_that_were_computed_beyond_an_early_stop_change_nothing():
    study = study_of(noise(40, 5))
    options = {"method": "adaptive", "permutations": 200}
    stopped = finished_run(study, stop_after=3, **options)
    assert list(stopped.finished[0]) == [0]
    ahead = replace(stopped, finished=finished_run(study, **options).finished)
    pd.testing.assert_frame_equal(ahead.collect().gene_tests, stopped.collect().gene_tests)


def test_a_difference_in_mean_among_the_other_groups_is_no_correlation():
    comparison = three_groups(14)[0]
    values = noise(42, 2)
    values[28:] += 10
    cases, controls = contrast_data.two_groups(values, comparison, comparison.contrasts[0])
    centred = np.vstack([group - group.mean(axis=0) for group in (values[14:28], values[28:])])
    np.testing.assert_array_equal(cases, values[:14])
    np.testing.assert_allclose(controls, centred + values[14:].mean(axis=0))
