import hashlib
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ttest_ind

from sled_cli import sled_test
from tests.support import (
    EXAMPLE,
    LEUKEMIA,
    MODULES,
    ONE_FILE,
    QUICK,
    leukemia,
    record,
    refused,
    sled,
    table,
    table_digests,
)

KEYS = ["module", "method", "relation", "beta", "sparsity", "whitened", "solver"]


def test_the_tables_have_their_documented_columns_and_values():
    output = sled(f"run {LEUKEMIA} {MODULES} --select green --relation adjacency --beta 3 --sparsity 0.3 {QUICK}")
    results = table("results")
    genes = table("genes")
    summary = table("leverage_summary")
    assert list(results)[:20] == KEYS + [
        "n_genes", "n_cases", "n_controls", "statistic", "direction", "permutations", "exceedances", "p_value",
        "p_low", "p_high", "n_primary", "n_secondary", "status",
    ]  # fmt: skip
    assert list(genes)[:16] == KEYS + [
        "rank", "gene", "loading", "leverage", "cumulative_leverage", "tier", "connectivity_cases",
        "connectivity_controls", "de_p_value",
    ]  # fmt: skip
    assert list(table("modules"))[:5] == ["module", "method", "p_value", "q_value", "p_fwer"]
    assert list(pd.read_parquet("sled_results/null.parquet")) == [*KEYS, "permutation", "statistic", "contrast"]
    result = results.iloc[0]
    assert result.p_value == (1 + result.exceedances) / 20
    assert genes.cumulative_leverage[result.n_primary - 2] < 0.999 <= genes.cumulative_leverage[result.n_primary - 1]
    assert summary["genes_to_99.9"][0] == (genes.tier == "primary").sum() == result.n_primary
    assert summary["genes_to_100"][0] == (genes.leverage > 0).sum() == result.n_primary + result.n_secondary
    cases, controls = (frame[genes.gene] for frame in leukemia("green"))
    np.testing.assert_allclose(genes.connectivity_cases, (cases.corr().abs() ** 3).sum() - 1)
    np.testing.assert_allclose(genes.de_p_value, ttest_ind(cases, controls, equal_var=False).pvalue)
    assert set(genes.significant) == {result.p_value <= 0.05}
    assert record()["format_version"] == 3
    assert record()["inputs"]["cases"]["sha256"] == hashlib.sha256((EXAMPLE / "cases.parquet").read_bytes()).hexdigest()
    assert genes.gene[0] in output.out
    assert result.mean_abs_r_cases == pytest.approx((cases.corr().abs().sum().mean() - 1) / (len(genes) - 1))


def test_lists_give_the_values_of_single_runs():
    together = sled_test(*leukemia("green"), relation="adjacency", beta=[1, 6], sparsity="0.2,0.4", permutations=30)
    alone = sled_test(*leukemia("green"), relation="adjacency", beta=6, sparsity=0.2, permutations=30)
    assert (together.results.statistic[2], together.results.p_value[2]) == (alone.statistic, alone.p_value)
    np.testing.assert_allclose(together.nulls[2], alone.null, rtol=1e-4)


@pytest.mark.parametrize(("relation", "radius"), [("covariance", 1), ("correlation", 2**0.5)])
def test_too_small_a_sparsity_is_raised_with_one_warning(study, relation, radius):
    output = sled(f"run {ONE_FILE} --relation {relation} --sparsity 0.01,0.02 {QUICK}")
    assert table("results").sparsity.tolist() == pytest.approx([radius / 12**0.5])
    assert output.err.count("sparsity is too small") == 1


@pytest.mark.parametrize(
    "options",
    [{}, {"relation": "covariance"}, {"relation": "adjacency"}, {"whiten": "both"}, {"solver": "l0"}, {"solver": "fps"},
     {"correlation": "spearman"}, {"method": "max"}, {"method": "ustat"}, {"align": "none"}],
)  # fmt: skip
def test_identical_groups_have_a_p_value_of_one_and_no_direction(options):
    values = leukemia("purple")[0].iloc[:, :12]
    result = sled_test(values, values[::-1], permutations=10, **options)
    assert (result.statistic, result.p_value, result.direction) == (0, 1, None)
    assert np.isfinite(result.null).all()


@given(
    st.integers(0, 2**32),
    st.sampled_from([4, 7, 90]),
    st.sampled_from([1e-20, 1, 1e20]),
    st.sampled_from(
        [
            {"relation": "covariance"},
            {"relation": "adjacency", "beta": 0.5},
            {"correlation": "bicor"},
            {"correlation": "spearman"},
            {"method": "sled,max,mboot,ustat,sfrob,rproj"},
        ]
    ),
    st.sampled_from([{}, {"whiten": "both"}, {"align": "none"}, {"solver": "l0"}, {"solver": "pmd-converged"}]),
)
def test_no_nan_reaches_a_result(seed, n_genes, unit, relation, option):
    """Zeros and ones in tiny groups: genes tie, and go constant in permuted groups."""
    values = (np.random.default_rng(seed).random((9, n_genes)) < 0.2) * 1.0
    values[[0, 4]] = 1
    values[[1, 5]] = 0
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        result = sled_test(values[:4] * unit, values[4:] * unit, permutations=30, sparsity=0.4, **relation, **option)
    assert np.isfinite(result.results[["statistic", "p_value", "p_low", "p_high"]]).all(axis=None)
    assert np.isfinite(result.genes[["leverage", "connectivity_cases", "de_p_value"]]).all(axis=None)
    assert all(np.isfinite(null).all() for null in result.nulls.values())


def test_another_runs_results_need_force(study):
    sled(f"run {ONE_FILE} {QUICK}")
    before = table_digests("sled_results")
    Path("sled_results/notes.txt").write_text("mine")
    sled(f"run {ONE_FILE} {QUICK}")
    refused(f"run {ONE_FILE} {QUICK} --seed 2", "seed", "--force")
    refused(f"run {ONE_FILE} {QUICK} --permutations 10", "19 permutations", "--force")
    assert table_digests("sled_results") == before
    sled(f"run {ONE_FILE} {QUICK} --seed 2 --force")
    assert table_digests("sled_results") != before
    assert Path("sled_results/notes.txt").exists()


def test_files_of_unknown_origin_are_not_overwritten(study):
    Path("genes.tsv").write_text("mine")
    refused(f"run {ONE_FILE} {QUICK} --out .", "genes.tsv", "--force")
    refused(f"run {ONE_FILE} {QUICK} --out genes.tsv", "not a folder")


def test_a_dry_run_writes_nothing_and_a_quiet_one_prints_nothing(study):
    output = sled(f"run {ONE_FILE} --dry-run").out
    assert all(text in output for text in ("tab-separated", "12 genes in rows", "8 cases", "of memory"))
    assert not Path("sled_results").exists()
    quiet = sled(f"run {ONE_FILE} {QUICK} --sparsity 0.5 --quiet")
    assert quiet.out == quiet.err == ""


def test_help_imports_nothing_heavy():
    script = "import sys; from sled_cli.cli.main import execute; execute(['--help']); execute(['run', '--help']);"
    script += "print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "click" in loaded
    assert not {"numpy", "pandas", "scipy", "matplotlib", "numba", "pyarrow"} & set(loaded)
