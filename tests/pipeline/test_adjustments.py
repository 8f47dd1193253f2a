"""Each adjusted p-value, against its definition worked out from the null statistics."""

import numpy as np
import pytest
from scipy.stats import false_discovery_control, zscore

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

THREE_MODULES = [module("changed", range(6)), module("touched", range(4, 10)), module("quiet", range(10, 16))]


def p_by_labelling(findings, rows):
    """The p-value that each labelling, the observed one first, would get for the best of these rows."""
    by_row = []
    z_scores = []
    for row in rows.index:
        outcome = findings.outcomes[row]
        statistics = [outcome.fit.statistic, *outcome.null]
        by_row.append([np.mean(np.array(statistics) >= statistic) for statistic in statistics])
        z_scores.append(zscore(statistics))
    places = list(zip(np.min(by_row, axis=0), -np.max(z_scores, axis=0)))
    return np.array([np.mean([other <= place for other in places]) for place in places])


def holm(p_values):
    ordered = sorted(p_values)
    steps = [min(1, (len(ordered) - place) * p_value) for place, p_value in enumerate(ordered)]
    return [max(steps[: ordered.index(p_value) + 1]) for p_value in p_values]


def holm_by_contrast(findings, rows):
    p_values = {name: p_by_labelling(findings, settings)[0] for name, settings in rows.groupby("contrast")}
    return dict(zip(p_values, holm(list(p_values.values()))))


def screen(**options):
    values = with_factor(noise(40, 16), slice(20), slice(6))
    return findings_of(study_of(values, modules=THREE_MODULES), **options)


def test_a_module_pays_for_every_setting_that_it_tried():
    findings = screen(sparsity="0.6,0.8,1")
    for summary in findings.modules.itertuples():
        rows = findings.results[findings.results.module == summary.module]
        assert summary.n_settings == 3
        assert summary.p_value == pytest.approx(p_by_labelling(findings, rows)[0])
        assert rows.p_adjusted.tolist() == [summary.p_value] * 3
    best_settings = findings.results.groupby("module", sort=False).p_value.min().to_numpy()
    assert (findings.modules.p_value > best_settings).any()


def test_levels_get_holms_correction_and_the_module_the_best_of_them():
    values = with_factor(noise(56, 6), slice(14), slice(6))
    findings = findings_of(study_of(values, two_levels(14)), sparsity="0.6,1")
    rows = findings.results
    expected = holm_by_contrast(findings, rows)
    assert rows.contrast.tolist() == ["liver", "liver", "lung", "lung"]
    assert rows.p_adjusted.tolist() == pytest.approx([expected[name] for name in rows.contrast])
    assert expected["liver"] < expected["lung"]
    assert findings.modules.p_value.item() == pytest.approx(p_by_labelling(findings, rows)[0])


def test_pairs_are_a_family_of_their_own_and_pass_only_if_the_module_does():
    values = with_factor(noise(42, 5, seed=1), slice(14), slice(5), strength=1)
    findings = findings_of(study_of(values, three_groups(14)), sparsity="0.7,1", align="none")
    rest = findings.results.query("contrast_kind == 'rest'")
    pairs = findings.results.query("contrast_kind == 'pair'")
    overall = p_by_labelling(findings, rest)[0]
    assert findings.modules.p_value.item() == pytest.approx(overall)

    of_rest = holm_by_contrast(findings, rest)
    of_pairs = holm_by_contrast(findings, pairs)
    assert rest.p_adjusted.tolist() == pytest.approx([of_rest[name] for name in rest.contrast])
    assert pairs.p_adjusted.tolist() == pytest.approx([max(of_pairs[name], overall) for name in pairs.contrast])
    assert min(of_pairs.values()) < overall < max(of_pairs.values())


def test_a_lone_pair_has_its_own_p_value():
    values = with_factor(noise(42, 5), slice(28, 42), slice(5), strength=2)
    findings = findings_of(study_of(values, three_groups(14)[:2]), align="none")
    pair = findings.results.iloc[-1]
    assert pair.contrast == "a vs b"
    assert pair.p_adjusted == pytest.approx(pair.p_value)
    assert pair.p_adjusted > findings.modules.p_value.item()


def test_each_method_is_adjusted_over_its_own_modules():
    modules = screen(method="sled,gsca").modules
    assert modules.method.tolist() == ["sled", "gsca"] * 3
    for _, family in modules.groupby("method"):
        assert family.q_value.tolist() == pytest.approx(false_discovery_control(family.p_value))


def test_the_family_wise_p_value_is_westfall_and_youngs_step_down():
    findings = screen(sparsity="0.6,1")
    p_values = {name: p_by_labelling(findings, rows) for name, rows in findings.results.groupby("module")}
    remaining = sorted(p_values, key=lambda name: p_values[name][0])
    expected = {}
    while remaining:
        smallest = np.min([p_values[name] for name in remaining], axis=0)
        name = remaining.pop(0)
        expected[name] = max([np.mean(smallest <= p_values[name][0]), *expected.values()])
    assert dict(zip(findings.modules.module, findings.modules.p_fwer)) == pytest.approx(expected)
    assert set(findings.modules.fwer_method) == {"westfall-young"}


def test_modules_that_stop_early_get_holms_correction_instead():
    modules = screen(stop_after=3).modules
    assert modules.p_fwer.tolist() == pytest.approx(holm(modules.p_value.tolist()))
    assert set(modules.fwer_method) == {"holm"}


def test_a_skipped_module_is_no_part_of_the_family():
    values = with_factor(noise(40, 16), slice(20), slice(6))
    skipped = module("tiny", [0], skipped="too few genes")
    modules = findings_of(study_of(values, modules=[skipped, *THREE_MODULES])).modules
    assert modules.q_value.isna().tolist() == [True, False, False, False]
    assert modules.q_value[1:].tolist() == pytest.approx(false_discovery_control(modules.p_value[1:]))


def test_a_gene_is_ranked_among_all_its_modules_genes_in_every_labelling():
    """With two blocks and two contrasts, so that each gene has to find its own tallies."""
    modules = [module("first", range(4)), module("second", range(4, 9))]
    run = finished_run(study_of(noise(56, 9), two_levels(14), modules), method="adaptive", permutations=110)
    for blocks in run.finished:
        blocks[0].null.tallies[:] = 10 * np.arange(len(blocks[0].null.tallies))
        blocks[1].null.tallies[:] = 3
    table = run.collect().gene_tests

    for tested in modules:
        n_genes = len(tested.genes)
        for place, level in enumerate(["liver", "lung"]):
            rows = table[(table.module == tested.name) & (table.contrast == level)].sort_values("gene")
            strengths = rows.z_score.abs().to_numpy()
            permuted = 10 * (place * n_genes + np.arange(n_genes)) + 3
            observed = [np.sum(strengths >= strength) for strength in strengths]
            assert rows.p_value.tolist() == pytest.approx((permuted + observed) / (n_genes * 111))
    assert table.q_value.tolist() == pytest.approx(false_discovery_control(table.p_value))


def test_only_a_method_that_tests_genes_has_rows_for_them_strongest_first():
    assert screen(method="sled").gene_tests is None
    table = screen(method="sled,adaptive").gene_tests
    assert len(table) == 18
    for _, rows in table.groupby("module"):
        assert rows.z_score.abs().is_monotonic_decreasing
