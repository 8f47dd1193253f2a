"""A planted change gets its own pattern, and the sentence quotes the study's own figures."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli import sled_test
from sled_cli.commands.api_arguments import read_arguments
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.outputs.shape_text import BRIEFLY
from sled_cli.stats.description.shape import measures
from sled_cli.stats.description.shape.blocks import strongest_blocks
from sled_cli.stats.description.shape.evidence import evidence_of
from sled_cli.stats.methods.method import Engine, correlation_setting
from sled_cli.stats.methods.pooling import pooled_for
from sled_cli.study.loader import Loader

N_GENES = 30
N_SAMPLES = 200


def planted(pattern, seed=0):
    """Cases and controls. The changed genes are the first."""
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(2 * N_SAMPLES, 1)) * rng.choice([-1, 1], N_GENES)
    noise = rng.normal(size=factor.shape)
    new = rng.normal(size=(N_SAMPLES, 1))
    cases, controls = slice(N_SAMPLES), slice(N_SAMPLES, None)
    if pattern in ("weaker", "stronger"):
        factor[cases if pattern == "weaker" else controls] *= 0.6
    elif pattern in ("genes_left", "genes_joined"):
        factor[cases if pattern == "genes_left" else controls, :2] = 0
    elif pattern == "genes_reversed":
        factor[cases, 0] *= -1
    elif pattern != "none":
        n_genes, share = {"pair": (2, 0.8), "part": (6, 0.6), "diffuse": (N_GENES, 0.3)}[pattern]
        added = new * rng.choice([-1, 1], n_genes)
        noise[cases, :n_genes] = (1 - share) ** 0.5 * noise[cases, :n_genes] + share**0.5 * added
    values = pd.DataFrame(factor + noise).add_prefix("G")
    return values[cases], values[controls]


def top_row(cases, controls, **options):
    return sled_test(cases, controls, **{"method": "adaptive", "permutations": 39} | options).modules.iloc[0]


def mean_abs_r(values):
    return f"{(values.corr().abs().sum().mean() - 1) / (N_GENES - 1):.2f}"


@pytest.mark.parametrize(
    ("pattern", "view"),
    [
        ("weaker", r"the whole module weakened: mean \|r\| fell from {before} to {after}"),
        ("stronger", r"the whole module tightened: mean \|r\| rose from {before} to {after}"),
        ("genes_left", r"at least two genes left the module: the tie of G[01] went from 0.[67]. to -?0.[01]., that .*"),
        (
            "genes_joined",
            r"at least two genes joined the module: the tie of G[01] went from -?0.[01]. to 0.[67]., that .*",
        ),
        (
            "genes_reversed",
            r"at least one gene reversed against the module: the tie of G0 went from 0.[67]. to -0.[67].",
        ),
        ("pair", r"one pair of genes changed: the r of G[01] and G[01] went from {r_before} to {r_after}"),
        ("part", r"a part .* rewired, of about 6 genes \((G[0-5],? ?){{6}}\):.* 0.[23]. among .* 0.0. with .*"),
        ("diffuse", r"links between genes changed throughout the module, .* from {before} to {after}"),
    ],
)
def test_each_kind_of_change_is_named_with_the_figures_that_bear_it_out(pattern, view):
    cases, controls = planted(pattern)
    figures = {
        "before": mean_abs_r(controls),
        "after": mean_abs_r(cases),
        "r_before": f"{controls.G0.corr(controls.G1):.2f}",
        "r_after": f"{cases.G0.corr(cases.G1):.2f}",
    }
    row = top_row(cases, controls)
    assert row.pattern == pattern
    assert re.fullmatch(view.format(**figures), row["view"])


def test_a_module_that_is_not_a_finding_gets_no_story():
    result = sled_test(*planted("none"), method="adaptive,sled", permutations=39)
    assert (result.modules.q_value > 0.05).all()
    assert result.modules[["pattern", "view"]].isna().all(axis=None) and result.results.pattern.isna().all()


def test_every_method_and_setting_of_a_finding_tells_the_same_story():
    results = sled_test(*planted("genes_reversed"), method="sled,gsca", sparsity=[0.4, 0.6], permutations=39).results
    assert results.pattern.tolist() == ["genes_reversed"] * 3 and results["view"].nunique() == 1


def test_a_change_in_variance_alone_has_no_shape():
    cases, controls = planted("none")
    assert top_row(3 * cases, controls, method="sled", relation="covariance").pattern == "unclear"


def test_a_gene_that_left_does_not_hide_that_the_whole_module_tightened():
    cases, controls = planted("stronger")
    controls = controls + np.random.default_rng(0).normal(size=controls.shape)
    assert top_row(cases.assign(G0=cases.G0.to_numpy()[::-1]), controls).pattern == "stronger"


@pytest.mark.parametrize("n_genes", [4, 6, 10])
@pytest.mark.parametrize("pattern", ["genes_reversed", "genes_left"])
def test_one_gene_is_named_in_a_small_module_though_it_changes_every_other_genes_links(pattern, n_genes):
    for seed in range(3):
        cases, controls = (group.drop(columns="G1").iloc[:, :n_genes] for group in planted(pattern, seed))
        row = top_row(cases, controls)
        assert row.pattern == pattern and re.findall(r"G\d+", row["view"]) == ["G0"]


def test_genes_that_never_were_tied_do_not_join_when_a_cluster_among_them_dissolves():
    rng = np.random.default_rng(0)
    for _ in range(4):
        cases, controls = rng.normal(size=(2, 60, 100))
        controls[:, :30] += 1.3 * rng.normal(size=(60, 1))
        row = top_row(cases, controls)
        assert row.pattern == "genes_left" and all(int(gene) < 30 for gene in re.findall(r"of (\d+) ", row["view"]))


def test_a_part_is_found_in_a_module_too_large_to_search_whole(monkeypatch):
    monkeypatch.setattr(measures, "MOST_BLOCK_GENES", 16)
    cases, controls = (group.iloc[:, ::-1] for group in planted("part"))
    assert set(re.findall(r"G\d+", top_row(cases, controls)["view"])) == {f"G{gene}" for gene in range(6)}


def test_each_level_that_differs_has_its_own_pattern():
    levels = {"gut": "weaker", "lung": "none", "skin": "genes_reversed"}
    values = pd.concat([group for pattern in levels.values() for group in planted(pattern)], ignore_index=True)
    sheet = pd.DataFrame(list(itertools.product(levels, "ab", range(N_SAMPLES))), columns=["tissue", "group", "row"])
    design = {
        "samples": sheet.drop(columns="row"),
        "group_column": "group",
        "case": "a",
        "control": "b",
        "by": "tissue",
    }
    result = sled_test(values, method="adaptive", permutations=99, **design)
    assert dict(zip(result.results.contrast, result.results.pattern.fillna("none"))) == levels
    assert result.modules.pattern[0] == levels[result.modules.contrast[0]]


def test_many_covariates_do_not_make_a_change_seem_diffuse():
    cases, controls = (group.iloc[:50] for group in planted("genes_left"))
    batches = np.arange(100) // 2 * 7 // 10 + np.arange(100) % 2
    sheet = pd.DataFrame({"group": np.repeat(["a", "b"], 50), "batch": [f"b{batch}" for batch in batches]})
    design = {"samples": sheet, "group_column": "group", "case": "a", "control": "b", "covariates": "batch"}
    settings, given = read_arguments(RunSettings, pd.concat([cases, controls], ignore_index=True), None, design)
    study = Loader(settings, Notices()).study(settings, given=given)
    pooled = pooled_for(study.values, study.design, correlation_setting("adaptive", "pearson"), Engine())
    assert study.design.covariates.shape[1] > 30
    assert abs(evidence_of(pooled, "pearson").breadth) < 3


def test_the_search_finds_the_best_block_of_its_size():
    rng = np.random.default_rng(0)
    changes = rng.normal(size=(10, 10)) / 4
    changes += changes.T
    signs = np.array([0, 1, 0, -1, 0, 0, 1, 0, 1, 0])
    changes -= 2 * np.outer(signs, signs)
    np.fill_diagonal(changes, 0)
    blocks = strongest_blocks(changes[None])
    fours = [
        np.abs(np.linalg.eigvalsh(changes[np.ix_(four, four)])).max() for four in itertools.combinations(range(10), 4)
    ]
    assert blocks.strengths[0, 2] == pytest.approx(max(fours), rel=0.01)
    assert np.array_equal(blocks.vectors[0, 2] != 0, signs != 0)
    assert blocks.strengths[0, 0] == np.abs(changes).max()


@settings(max_examples=25)
@given(st.integers(3, 9), st.integers(4, 12), st.sampled_from(["pearson", "spearman", "bicor"]), st.integers(0, 999))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_small_finding_with_ties_and_copied_genes_gets_a_pattern(n_genes, n_samples, correlation, seed):
    rng = np.random.default_rng(seed)
    cases = np.tile(np.arange(n_samples)[:, None] // 2, n_genes).astype(float)
    controls = rng.permuted(cases, axis=0)
    controls[:, 0] = -controls[:, 1]
    result = sled_test(cases, controls, method="adaptive", correlation=correlation, permutations=39)
    row = result.modules.iloc[0]
    assert (row.pattern in BRIEFLY) == (row.q_value <= 0.05)
    assert "nan" not in repr(result) and result.edges.p_value.between(0, 1).all()
