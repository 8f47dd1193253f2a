"""`--permutations auto`, against the same screen run to the end."""

import os
import shutil
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sled_cli import sled_test
from sled_cli.pipeline import budget, collect
from sled_cli.stats.inference.pvalues import combined_p_value, p_value
from tests.support import ONE_FILE, record, refused, save, sled, table, table_digests, write

N_SETS = 60
SET_SIZE = 4
CAP = 1200
SCREEN = f"run {ONE_FILE} --modules sets.gmt --sparsity 0.8 --report-modules 1 --workers 1"
AUTO = f"{SCREEN} --no-report --permutations auto"


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    """With a low cap, and without the findings' patterns, which would take half the time."""
    monkeypatch.setattr(collect, "stories_of", lambda outcomes, study, runner: {})
    monkeypatch.setattr(budget, "LEAST_CAP", CAP)


def write_screen(n_changed=30, groups=("tumour", "normal"), n_each=30, faintest=0.7):
    """In the first group, the first sets have a factor, from strong to faint."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(N_SETS, SET_SIZE, len(groups) * n_each))
    strengths = np.linspace(2.5, faintest, n_changed)[:, None, None]
    values[:n_changed, :, :n_each] += strengths * rng.normal(size=(n_changed, 1, n_each))
    genes = pd.Index([f"G{number}A" for number in range(N_SETS * SET_SIZE)], name="gene")
    samples = pd.Index([f"S{number}" for number in range(values.shape[2])], name="sample")
    matrix = pd.DataFrame(values.reshape(len(genes), -1).round(4), genes, samples)
    save(matrix, pd.DataFrame({"group": np.repeat(groups, n_each)}, samples))
    sets = np.reshape(genes, (N_SETS, SET_SIZE))
    write("sets.gmt", "".join("\t".join([f"set{number}", "", *members]) + "\n" for number, members in enumerate(sets)))
    return matrix


@given(st.lists(st.booleans(), min_size=40, max_size=200), st.integers(1, 30), st.integers(1, 10))
def test_a_bound_is_never_below_the_p_value_that_the_test_ends_with(exceeding, length, stop_after):
    null = np.where(exceeding, 2.0, 0.5)
    cut = p_value(null[:length], 1.0, stop_after, is_cut=True)
    assert cut.value >= p_value(null, 1.0, stop_after).value


@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 10), st.floats(0, 2), st.sampled_from([0, 1, 9]))
def test_nor_is_a_bound_of_several_tests_at_any_length(seed, n_tests, stop_after, shared, decimals):
    rng = np.random.default_rng(seed)
    null = (rng.normal(size=(200, n_tests)) + shared * rng.normal(size=(200, 1))).round(decimals)
    observed = (rng.uniform(1, 2.5, n_tests) * null.std()).round(decimals)
    bounds = [combined_p_value(null[:length], observed, stop_after, is_cut=True) for length in range(1, 200, 7)]
    assert min(bounds) >= combined_p_value(null, observed, stop_after)


def test_a_bound_allows_for_each_test_and_follows_the_one_with_fewest_exceedances():
    null = np.ones((990, 3))
    null[:2, 0] = null[:5, 1] = null[:40, 2] = 3
    assert combined_p_value(null, np.full(3, 2.0), 12, is_cut=True) == pytest.approx(38 / 1000)


def test_several_settings_keep_their_bounds_and_the_strongest_sets_lead():
    write_screen(n_changed=45)
    command = SCREEN.replace("0.8", "0.6,0.8,1") + " --no-report --stop-after 4"
    sled(f"{command} --permutations auto --out auto")
    sled(f"{command} --permutations {CAP} --out whole")
    auto = table("modules", "auto")
    whole = table("modules", "whole")
    assert (auto.p_value_kind == "bound").any()
    assert (auto.p_value >= whole.p_value).all()
    assert (auto.q_value <= 0.05).equals(whole.q_value <= 0.05)
    assert auto.p_value.nsmallest(12).tolist() == whole.p_value.nsmallest(12).tolist()


def test_sets_with_fewer_tests_do_not_push_out_stronger_ones():
    matrix = write_screen(n_changed=45, faintest=1.5)
    matrix.iloc[:48, :30] += 10 * np.random.default_rng(1).normal(size=30)  # One factor ties all of a strong set.
    matrix.to_csv("x.tsv", sep="\t")
    genes = matrix.index
    sets = {f"strong{number}": genes[16 * number : 16 * number + 16] for number in range(3)}
    sets |= {f"weak{number}": genes[4 * number : 4 * number + 4] for number in range(25, 45)}
    write("sets.gmt", "".join("\t".join([name, "", *members]) + "\n" for name, members in sets.items()))
    sled(f"{AUTO.replace('0.8', 'auto')} --stop-after 3")
    modules = table("modules")
    is_strong = modules.module.str.startswith("strong")
    assert modules.n_settings[is_strong].min() > modules.n_settings[~is_strong].max()
    is_bound = modules.p_value_kind == "bound"
    assert is_bound.any() and not is_bound[is_strong].any()


@pytest.mark.parametrize(("n_changed", "fdr"), [(30, 0.05), (30, 0.2), (1, 0.05), (0, 0.05)])
def test_the_findings_are_those_of_running_every_module_to_its_end(n_changed, fdr):
    write_screen(n_changed)
    sled(f"{AUTO} --fdr {fdr} --out auto")
    assert (record("auto")["design"]["permutations"], record("auto")["design"]["stop_after"]) == (CAP, 16)
    sled(f"{SCREEN} --no-report --permutations {CAP} --stop-after 16 --out whole")
    auto = table("modules", "auto")
    whole = table("modules", "whole")
    assert (auto.q_value <= fdr).equals(whole.q_value <= fdr)

    is_bound = auto.p_value_kind == "bound"
    assert is_bound.any() == (n_changed == 30)
    assert auto.p_value[~is_bound].equals(whole.p_value[~is_bound])
    assert (auto.p_value >= whole.p_value).all() and (auto.q_value[is_bound] <= fdr).all()
    assert not is_bound[auto.p_value.nsmallest(12).index].any()
    tests = table("results", "auto")[is_bound]
    np.testing.assert_allclose(tests.p_value, 16 / (tests.permutations + 16 - tests.exceedances))
    assert (tests.permutations < CAP).all() and (tests.p_value_kind == "bound").all()


def test_workers_dask_a_kill_and_longer_checkpoints_give_the_same_bytes():
    write_screen()
    command = f"{AUTO} --method max,sfrob --stop-after 3"
    sled(f"{command} --out one")
    sled(f"{command} --workers 2 --out two")
    on_loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, processes=False, **on_loopback) as cluster:
        sled(f"{command} --scheduler {cluster.scheduler_address} --out dask")
    expected = table_digests("one")
    assert table_digests("two") == table_digests("dask") == expected

    journal = Path("two/checkpoints/run.blocks")
    os.truncate(journal, journal.stat().st_size // 3)
    assert "Reusing" in sled(f"{command} --out two").err
    assert table_digests("two") == expected

    sled(f"{command} --permutations {CAP} --out one")
    refused(f"{command} --out one", "the most that auto would make")
    assert "Reusing" in sled(f"{command} --out one --force").err
    assert table_digests("one") == expected


def test_a_larger_rate_reads_a_finished_run_anew_though_its_limit_is_lower():
    write_screen(n_changed=0)
    command = f"{AUTO} --method max --stop-after 3"
    sled(f"{command} --fdr 0.04 --out again")
    assert record("again")["design"]["permutations"] > CAP
    assert "Reusing" in sled(f"{command} --out again").err
    sled(f"{command} --out fresh")
    assert table_digests("again") == table_digests("fresh")


@pytest.mark.parametrize(
    ("finished", "killed", "again", "refusal"),
    [
        ("1300", "auto --fdr 0.03", "auto", "with 1,300 permutations"),
        ("auto --fdr 0.03", "auto", "1300", "with auto's limit of 2,000 permutations"),
        ("200", "auto --fdr 0.03", "auto", None),
        ("1300", "200 --force", "200", None),
        ("1300", "100 --force", "200", None),
        ("100", "400 --shard 1/2", "200 --shard 2/2", "unfinished, with 400 permutations"),
        ("1300", "100 --seed 5 --force", "200 --seed 5", None),
    ],
)
def test_a_rerun_is_judged_by_the_finished_results_and_not_by_a_killed_run(finished, killed, again, refusal):
    write_screen(n_changed=0)
    command = f"{SCREEN} --no-report --method max --stop-after 3 --permutations"
    sled(f"{command} {finished}")
    sled(f"{command} {killed} --out other")
    # As if it had been killed in the first folder.
    shutil.copytree("other/checkpoints", "sled_results/checkpoints", dirs_exist_ok=True)
    if refusal:
        refused(f"{command} {again}", refusal)
    else:
        assert "Reusing" in sled(f"{command} {again}").err


def test_bounds_are_marked_wherever_they_are_shown(quick_figures):
    write_screen()
    output = sled(f"{SCREEN} --permutations auto")
    n_bounds = (table("modules").p_value_kind == "bound").sum()
    assert f"For {n_bounds} findings, p and q are only upper bounds" in output.out
    assert "stops at 16 exceedances" in output.err and "once it is sure to pass" in output.err
    page = Path("sled_results/report.html").read_text()
    assert page.count('<td class="n">≤') == 3 * n_bounds
    assert "up to 1,200 permutations" in page and "anytime-valid upper bounds" in page


def test_the_pairs_of_the_best_findings_run_on_too():
    write_screen(groups=list("abc"), n_changed=40, faintest=2.5)
    sled(AUTO.replace("--case tumour --control normal", "--groups a,b,c --method max --stop-after 3"))
    modules = table("modules").set_index("module")
    tests = table("results").set_index("module")
    assert (tests.p_value_kind[modules.p_value.nsmallest(12).index] != "bound").all()
    assert (tests.query("contrast_kind == 'pair'").p_value_kind == "bound").any()
    assert (tests.p_value_kind[modules.query("p_value_kind == 'bound'").index] == "bound").all()


def test_a_single_module_runs_to_a_hundred_exceedances_or_the_cap():
    values = write_screen().to_numpy().T
    changed, unchanged = (
        sled_test(values[:30, genes], values[30:, genes], sparsity=0.8, permutations="auto").results.iloc[0]
        for genes in (slice(4), slice(-4, None))
    )
    assert (changed.permutations, changed.p_value_kind) == (CAP, "monte-carlo")
    assert (unchanged.exceedances, unchanged.p_value_kind) == (100, "sequential")


@pytest.mark.parametrize(("n_each", "kinds"), [(5, {"exact"}), (7, {"sequential"})])
def test_only_a_small_enumeration_is_made(n_each, kinds):
    write_screen(n_changed=0, n_each=n_each)
    sled(AUTO)
    assert set(table("modules").p_value_kind) - {"monte-carlo"} == kinds


def test_a_finished_run_is_not_replaced_by_a_shorter_one(study):
    command = f"run {ONE_FILE} --no-report --workers 1"
    sled(command)
    assert "Reusing" in sled(f"{command} --permutations auto").err
    refused(command, "with auto's limit of 1,200 permutations, more than this one")


def test_other_commands_take_their_default_for_it(study):
    write("run.yaml", "permutations: auto\n")
    sled(f"run {ONE_FILE} --config run.yaml --no-report --workers 1")
    assert record()["settings"]["permutations"] == "auto"
    sled("robustness sled_results --repeats 1 --no-report --workers 1")
    sled(f"replicate sled_results {ONE_FILE} --config run.yaml --no-report --workers 1")
    assert table("replication").permutations.item() == 1000
    refused(f"replicate sled_results {ONE_FILE} --permutations auto", "a whole number", code=2)


def test_a_rate_near_zero_gets_the_most_permutations_there_are():
    write_screen()
    assert "up to 100,000,000 permutations" in sled(f"run {ONE_FILE} --permutations auto --fdr 1e-320 --dry-run").out


def test_what_it_cannot_serve_is_refused(study):
    refused(f"run {ONE_FILE} --permutations auto --shard 1/2", "--shard", "--workers", code=2)
    refused(f"run {ONE_FILE} --permutations auto --permutation-file x.tsv", "--permutation-file", code=2)
    refused(f"run {ONE_FILE} --permutations many", "auto or a whole number", code=2)
