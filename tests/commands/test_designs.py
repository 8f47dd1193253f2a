"""More than two groups, a trait, levels, building modules, and replication."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb

from sled_cli import sled_modules, sled_replicate, sled_test
from tests.support import (
    DATA,
    EXAMPLE,
    GROUPS,
    ONE_FILE,
    QUICK,
    leukemia,
    load,
    refused,
    save,
    sled,
    table,
    table_digests,
)

FILES = "--expression x.tsv --samples sheet.tsv"
DESIGNS = {
    "groups": "--group-column arm --groups a,b,c",
    "trait": "--trait age",
    "by": f"{GROUPS} --by tissue --subject donor",
}


def designed_study(seed=0, factor_in=lambda sheet: 0.6 * (sheet.arm == "c"), prefix="S"):
    """132 samples. A factor carries the share `factor_in` of the variance of 12 genes among 30."""
    rng = np.random.default_rng(seed)
    rows = np.arange(132)
    sheet = pd.DataFrame(
        {
            "arm": np.repeat(["a", "b", "c"], [50, 42, 40]),
            "age": rng.permutation(rows) // 2,
            "group": np.where(rows // 2 % 2, "tumour", "normal"),
            "tissue": np.where(rows > 127, "rare", np.where(rows % 2, "liver", "lung")),
            "donor": rows // 2,
        },
        pd.Index([f"{prefix}{row}" for row in rows], name="sample"),
    )
    values = rng.normal(size=(132, 30))
    share = np.asarray(factor_in(sheet), float)[:, None]
    values[:, :12] = np.sqrt(1 - share) * values[:, :12] + np.sqrt(share) * rng.normal(size=(132, 1))
    matrix = pd.DataFrame(values.T + 8, pd.Index([f"G{gene}A" for gene in range(30)], name="gene"), sheet.index)
    save(matrix, sheet)
    return matrix, sheet


def test_groups_give_one_p_value_and_the_pairs_that_differ():
    designed_study()
    output = sled(
        f"run {FILES} {DESIGNS['groups']} --method adaptive,sled --sparsity 0.6 --permutations 299 --workers 1"
    )
    assert (table("modules").p_value <= 0.02).tolist() == [True, True]
    assert "among a, b and c" in output.out
    pairs = table("results").query("contrast_kind == 'pair' and method == 'sled'").set_index("contrast")
    assert (pairs.p_adjusted <= 0.05).to_dict() == {"a vs b": False, "a vs c": True, "b vs c": True}
    sled(f"run {FILES} --group-column arm --case a --control b --sparsity 0.6 --permutations 299 --no-report --out two")
    assert table("results", "two").p_value[0] == pairs.p_value["a vs b"]
    assert Path("sled_results/figures/01_all_groups.png").exists()


def test_a_trait_is_found_through_trends_in_mean_and_spread():
    matrix, sheet = designed_study(factor_in=lambda sheet: 0.8 * sheet.age / 65)
    options = {"samples": sheet, "trait": "age", "sparsity": 0.6, "permutations": 99}
    result = sled_test(matrix.T.mul(np.exp(sheet.age / 30), axis=0).add(sheet.age, axis=0), **options)
    assert result.p_value == 0.01
    assert result.results.change[0] == "stronger"
    assert result.results.cases[0] == "age >= 44"
    line = result.plot("trait").axes[0].lines[0].get_ydata()
    assert line[-1] > line[0] + 0.25


def test_levels_have_their_own_rows_and_a_small_one_is_skipped():
    designed_study(factor_in=lambda sheet: 0.7 * ((sheet.tissue == "liver") & (sheet.group == "tumour")))
    output = sled(f"run {FILES} {DESIGNS['by']} --sparsity 0.6 --permutations 199 --no-report --workers 1")
    rows = table("results").set_index("contrast")
    assert rows.p_adjusted["liver"] <= 0.05 < rows.p_adjusted["lung"]
    assert rows.status["rare"].startswith("skipped: too few")
    assert len(table("modules")) == 1
    assert table("modules").p_value[0] <= 0.05
    assert "'rare'" in output.err


def test_a_subject_has_one_label_in_all_levels():
    designed_study()
    study = load(by="tissue", subject="donor")[0]
    labels = pd.DataFrame(study.design.shuffle(np.random.default_rng(0), 50).T)
    assert (labels.groupby(study.design.subjects).nunique() == 1).all(axis=None)
    assert labels.nunique(axis=1).min() == 2


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_each_design_merges_from_shards_to_the_same_bytes(design):
    designed_study()
    command = f"run {FILES} {design} --method adaptive,max --permutations 200 --no-report --workers 1"
    sled(command)
    for shard in (1, 2):
        sled(f"{command} --out shards --shard {shard}/2")
    sled("merge shards --workers 1")
    assert table_digests("shards") == table_digests("sled_results")


@pytest.mark.parametrize(
    "flags",
    [
        f"{GROUPS} --groups a,b,c",
        f"{GROUPS} --trait age",
        "--group-column arm --groups a,b",
        "--trait age --by tissue",
        "--trait age --covariates age",
        f"{GROUPS} --by group",
    ],
)
def test_flags_of_two_designs_are_refused_together(flags):
    designed_study()
    refused(f"run {FILES} {flags}", "--", code=2)


def test_repeated_subjects_are_noticed_by_name_or_by_likeness():
    matrix, sheet = designed_study()
    assert "--subject donor" in sled(f"run {ONE_FILE} {QUICK}").err
    save(sheet=sheet.drop(columns="donor"))
    assert "--subject" not in sled(f"run {ONE_FILE} --dry-run").err
    codes = np.minimum(np.arange(132) // 3, 40)
    save(matrix + 2 * matrix.iloc[:, codes].to_numpy(), sheet.drop(columns="donor").assign(code=codes))
    assert "--subject code" in sled(f"run {ONE_FILE} --dry-run").err


def adjusted_rand_index(first, second):
    counts = pd.crosstab(np.asarray(first), np.asarray(second)).to_numpy()
    rows, columns = (comb(counts.sum(axis), 2).sum() for axis in (0, 1))
    chance = rows * columns / comb(counts.sum(), 2)
    return (comb(counts, 2).sum() - chance) / ((rows + columns) / 2 - chance)


def test_planted_modules_are_recovered_and_differential_expression_makes_none():
    rng = np.random.default_rng(0)
    truth = np.repeat(range(5), [150, 90, 50, 35, 150])
    loadings = rng.uniform(0.55, 0.9, len(truth)) * rng.choice([1, 1, -1], len(truth)) * (truth < 4)
    shared = rng.normal(size=(90, 5))[:, truth] * loadings
    values = shared + rng.normal(size=(90, len(truth))) * np.sqrt(1 - loadings**2)
    values[:40, -80:] += 5
    found = sled_modules(values[:40], values[40:])
    assert adjusted_rand_index(found.module, truth) > 0.9
    assert (found.module[-80:] == "grey").mean() > 0.9


def test_modules_of_the_example_resemble_wgcnas():
    reference = table("modules", EXAMPLE).set_index("gene").module
    found = sled_modules(*leukemia())
    assert adjusted_rand_index(found.module, reference[found.gene]) > 0.6


def test_built_modules_are_tested_and_then_replicate_under_another_platforms_ids():
    matrix, _ = designed_study(factor_in=lambda sheet: 0.3 + 0.5 * (sheet.arm == "c"))
    sled(f"modules {FILES} {DESIGNS['groups']} --min-size 8 --out first")
    assert set(table("hub_genes", "first").gene) <= set(matrix.index[:12])
    assert Path("first/figures/modules.png").exists()
    sled(
        f"run {FILES} {DESIGNS['groups']} --modules first/gene_modules.tsv --method adaptive --permutations 199 "
        "--no-report --out first"
    )
    matrix, _ = designed_study(1, lambda sheet: 0.3 + 0.5 * (sheet.arm == "c"), "T")
    probes = pd.Index([f"{row}_at" for row in range(28)], name="ID_REF")
    save(matrix[2:].reset_index(names="Gene Symbol").set_axis(probes))
    assert "1 of 1 module replicated" in sled(f"replicate first {FILES} {DESIGNS['groups']} --workers 1").out
    row = table("replication", "first").iloc[0]
    assert (row.n_genes - row.n_genes_measured, row.contrast) == (2, "c vs rest")
    assert 0.5 < row.leverage_measured < 1
    assert row.effect_size_first > 0.2 < row.effect_size_second
    assert "<h2>Replication" in Path("first/report.html").read_text()


@pytest.mark.parametrize("options", [{}, {"whiten": "on"}, {"relation": "adjacency"}, {"relation": "covariance"}])
def test_replication_is_the_first_studys_statistic_and_one_sided(options):
    cases, controls = leukemia("magenta")
    first = sled_test(cases, controls, sparsity=0.5, permutations=19, **options)
    again = sled_replicate(first, cases, controls, permutations=99)
    swapped = sled_replicate(first, controls, cases, permutations=99)
    assert again.statistic[0] == pytest.approx(first.statistic) == -swapped.statistic[0]
    assert again.effect_size_second[0] == pytest.approx(again.effect_size_first[0])
    assert again.p_value[0] <= 0.05
    assert swapped.p_value[0] >= 0.95


def test_a_format_1_folder_without_findings_replicates_its_top_module():
    shutil.copytree(DATA / "format_1" / "finished", "old")
    inputs = f"--expression '{DATA}/inputs/clean.tsv' --samples '{DATA}/inputs/samples.tsv'"
    output = sled(
        f"replicate old {inputs} --group-column group --case BCR/ABL --control NEG --out new --no-report --workers 1"
    )
    assert "No module was significant" in output.err
    assert "no replication" in output.err
    assert table("replication", "new").statistic[0] == pytest.approx(table("results", "old").statistic[0])


def test_a_dry_run_lists_every_contrast():
    designed_study()
    output = sled(f"run {FILES} {DESIGNS['groups']} --dry-run").out
    assert "'a vs rest': 30 genes, 50 cases, 82 controls" in output
    assert "'b vs c': 30 genes, 42 cases, 40" in output
    assert "6 tests of 1 module" in output
