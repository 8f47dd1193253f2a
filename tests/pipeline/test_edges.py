"""Which pairs are in edges.tsv, on samples whose correlations are known exactly."""

import numpy as np
import pytest
from scipy.stats import spearmanr

from sled_cli.pipeline import edges
from sled_cli.pipeline.network import network_of
from tests.pipeline.studies import findings_of, module, noise, study_of, two_levels, with_correlations, with_factor


def edge_table(study, **options):
    return network_of(study, findings_of(study, **{"permutations": 3} | options)).edges


@pytest.mark.parametrize(
    ("r_cases", "r_controls", "interactions"),
    [
        (0.6, 0.31, []),
        (0.6, 0.29, ["gained"]),
        (-0.51, 0.49, ["gained"]),
        (0.1, 0.51, ["lost"]),
        (0.1, -0.8, ["lost"]),
        (0.51, -0.51, ["reversed"]),
        (0.49, -0.49, ["shifted"]),
        (0.95, 0.55, ["shifted"]),
    ],
)
def test_an_edge_is_named_for_where_its_correlation_is_strong(r_cases, r_controls, interactions):
    values = np.vstack([with_correlations([[1, r], [r, 1]]) for r in (r_cases, r_controls)])
    table = edge_table(study_of(values))
    assert table.interaction.tolist() == interactions
    for edge in table.itertuples():
        assert (edge.r_cases, edge.r_controls) == pytest.approx((r_cases, r_controls))
        assert edge.difference == pytest.approx(r_cases - r_controls)


def test_edges_name_the_studys_genes_with_the_largest_change_first():
    cases = with_correlations([[1, 0, 0, 0], [0, 1, 0.4, 0.8], [0, 0.4, 1, 0.1], [0, 0.8, 0.1, 1]])
    values = np.vstack([cases, with_correlations(np.eye(4))])
    table = edge_table(study_of(values, modules=[module("last", [1, 2, 3])], symbols=["A", "B", "", "D"]))
    assert table[["source", "target"]].to_numpy().tolist() == [["G1", "G3"], ["G1", "G2"]]
    assert table[["source_symbol", "target_symbol"]].fillna("none").to_numpy().tolist() == [["B", "D"], ["B", "none"]]
    assert set(zip(table.module, table.method, table.significant)) == {("last", "sled", False)}


def test_edges_use_the_tests_own_estimator():
    values = with_factor(noise(40, 2), slice(20), slice(2), strength=3)
    table = edge_table(study_of(values), correlation="spearman")
    assert table.r_cases.item() == pytest.approx(spearmanr(values[:20]).statistic)


def test_only_the_top_genes_have_edges(monkeypatch):
    study = study_of(with_factor(noise(40, 5), slice(20), slice(5), strength=5))
    assert len(edge_table(study)) == 10
    monkeypatch.setattr(edges, "EDGE_GENES", 3)
    table = edge_table(study)
    assert {*table.source, *table.target} == set(findings_of(study).genes.gene[:3])


def test_a_method_that_names_no_genes_has_no_edges():
    study = study_of(with_factor(noise(40, 5), slice(20), slice(5), strength=5))
    assert edge_table(study, method="gsca").empty


def test_a_pairs_p_value_is_how_often_any_pair_of_a_relabelling_changes_as_much():
    values = with_factor(noise(80, 6), slice(40), slice(2), strength=3)
    values = np.vstack([group / group.std(axis=0) for group in np.split(values, 2)])
    study = study_of(values)
    findings = findings_of(study, permutations=99, align="none", method="adaptive")

    def changes(is_case):
        r1, r2 = (np.corrcoef(values[group].T) for group in (is_case, ~is_case))
        return np.abs(r1 - r2) / (1.001 - r1 * r2)

    null = np.array([changes(labels).max() for labels in findings.outcomes[0].job.relabellings.labels(0)])
    expected = (1 + np.sum(null[:, None, None] >= changes(study.design.is_case), axis=0)) / 100
    p_values = edges.tests_of_pairs(study, findings.outcomes[0], findings.engine).p_values
    np.testing.assert_allclose(p_values, expected, atol=0.011)
    assert len(np.unique(p_values)) > 4
    assert network_of(study, findings).edges.query("called")[["source", "target"]].to_numpy().tolist() == [["G0", "G1"]]


def test_a_called_pair_is_listed_though_it_is_small_and_not_among_the_top_genes(monkeypatch):
    monkeypatch.setattr(edges, "EDGE_GENES", 1)
    cases = with_correlations([[1, 0, 0], [0, 1, 0.25], [0, 0.25, 1]], 600)
    table = edge_table(study_of(np.vstack([cases, with_correlations(np.eye(3), 600)])), permutations=99)
    assert {*table.source, *table.target} == {"G1", "G2"} and table.called.item()


def test_a_pairs_p_value_allows_for_the_choice_of_level():
    study = study_of(with_factor(noise(120, 4), slice(30), slice(2), strength=9), two_levels(30))
    assert edge_table(study, permutations=99).p_value[0] == pytest.approx(2 / 100)


def test_no_pair_is_called_in_a_module_that_is_not_a_finding():
    study = study_of(with_factor(noise(60, 4), slice(30), slice(2), strength=9))
    findings = findings_of(study, permutations=99)
    findings.modules["q_value"] = 0.2
    table = network_of(study, findings).edges
    assert table.p_value[0] <= 0.05 and not table.called.any()


def test_a_module_with_too_many_pairs_gets_no_p_values(monkeypatch):
    monkeypatch.setattr("sled_cli.stats.methods.adaptive.features.MOST_GENES_FOR_PAIRS", 3)
    table = edge_table(study_of(with_factor(noise(40, 5), slice(20), slice(5), strength=5)), permutations=39)
    assert len(table) and table.p_value.isna().all() and not table.called.any()


def test_each_gene_of_an_edge_is_one_node_with_its_first_tests_figures():
    values = with_factor(noise(60, 6), slice(30), slice(4), strength=3)
    study = study_of(values, modules=[module("a", range(5)), module("b", range(1, 6))])
    findings = findings_of(study, method="adaptive,sled", report_modules=2)
    network = network_of(study, findings)
    assert sorted(network.nodes.gene) == sorted({*network.edges.source, *network.edges.target})
    assert network.nodes.columns[0] == "gene"
    tested = network.nodes[network.nodes.method == "adaptive"]
    assert len(tested.merge(findings.gene_tests, on=["module", "gene", "q_value", "tie_cases"])) == len(tested) >= 4


def test_of_the_pairs_that_share_the_smallest_p_value_the_most_changed_are_listed(monkeypatch):
    monkeypatch.setattr(edges, "EDGE_GENES", 1)
    monkeypatch.setattr(edges, "MOST_FURTHER_PAIRS", 1)
    values = with_factor(noise(200, 6), slice(100), slice(4))
    values[:, 5] = np.repeat([1, -1], 100) * values[:, 4] + 0.1 * values[:, 5]
    best = edge_table(study_of(values), permutations=39).iloc[0]
    assert {best.source, best.target} == {"G4", "G5"}
