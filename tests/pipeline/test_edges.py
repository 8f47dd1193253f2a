"""Which pairs are in edges.tsv, on samples whose correlations are known exactly."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from sled_cli.pipeline import edges
from tests.pipeline.studies import findings_of, module, noise, study_of, with_correlations, with_factor


def edge_table(study, **options):
    outcome = findings_of(study, permutations=3, **options).outcomes[0]
    return pd.DataFrame(edges.edges_of(study, outcome, True), columns=edges.EDGE_COLUMNS)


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
    assert set(zip(table.module, table.method, table.significant)) == {("last", "sled", True)}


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
