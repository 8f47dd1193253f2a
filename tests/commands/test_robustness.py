"""Which variants `sled robustness` tests, which samples it refits on, and what it says."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sled_cli import sled_test
from tests.commands.studies import TWO_FILES, gene_names, tie, two_groups, write_groups
from tests.commands.test_designs import DESIGNS, FILES, designed_study
from tests.support import record, sled, table, write

pytestmark = pytest.mark.usefixtures("blank_figures")

BRIEF = f"robustness {TWO_FILES} --permutations 19 --repeats 1 --subsamples 1 --workers 1 --out ."
COMMAND = f"{BRIEF} --shrink 1"  # No gene is that close to the eigengene, so no smaller module is tested.


def variants_of(analysis):
    variants = table("robustness", ".")
    return variants[variants.analysis == analysis].set_index("variant")


@pytest.mark.parametrize(
    ("sparsity", "added"),
    [(0.2, []), (0.25, [0.38, 0.5]), (0.5, [0.25, 0.33, 0.4, 0.6, 0.75, 1]), (0.9, [0.45, 0.59, 0.72, 1])],
)
def test_the_papers_grid_is_extended_to_both_sides_of_the_sparsity(sparsity, added):
    write_groups(*two_groups(n_samples=6, n_genes=200))
    sled(f"{COMMAND} --sparsity {sparsity} --permutations 1")
    papers = [step / 100 for step in range(10, 31, 2)]
    assert variants_of("sparsity").sparsity.tolist() == pytest.approx(sorted(papers + added))


def test_a_sparsity_near_the_foot_of_the_papers_grid_gets_smaller_ones():
    write_groups(*two_groups(n_samples=6, n_genes=400))
    sled(f"{COMMAND} --sparsity 0.18 --permutations 1")
    assert variants_of("sparsity").sparsity.tolist()[:2] == [0.09, 0.1]


@pytest.mark.parametrize(("grid", "warned"), [("", False), ("--grid 0.1,0.7", True)])
def test_only_the_users_own_grid_is_warned_of_for_being_too_small(grid, warned):
    write_groups(*two_groups())
    assert ("sparsity is too small" in sled(f"{COMMAND} --sparsity 0.6 {grid}").err) == warned


def test_each_repeat_is_the_run_with_the_next_seed_and_ranks_follow_the_primary_genes():
    groups = two_groups(tied=[])
    write_groups(*groups)
    output = sled(f"{COMMAND} --sparsity 0.7,0.9 --grid 0.7,0.5 --repeats 2 --seed 5")
    assert "Taking the first sparsity, 0.7," in output.err
    assert "The module's test is not significant" in output.err
    assert "(not significant)" in output.out
    variants = variants_of("sparsity")
    assert variants.status.to_dict() == {"c = 0.5": "ok", "c = 0.7": "same as original"}

    runs = [sled_test(*groups, sparsity=0.5, permutations=19, seed=seed) for seed in (5, 6)]
    p_values = [run.p_value for run in runs]
    repeats = table("robustness_p_values", ".").query("variant == 'c = 0.5'")
    assert repeats.p_value.tolist() == p_values
    assert repeats["repeat"].tolist() == [1, 2]
    summary = variants.loc["c = 0.5", ["statistic", "p_mean", "p_sd", "p_min", "p_max"]]
    assert summary.tolist() == pytest.approx(
        [runs[0].statistic, np.mean(p_values), np.std(p_values, ddof=1), min(p_values), max(p_values)]
    )

    original = sled_test(*groups, sparsity=0.7, permutations=1).genes.query("tier == 'primary'")
    ranks = table("robustness_ranks", ".").query("variant == 'c = 0.5'")
    assert ranks.gene.tolist() == original.gene.tolist()
    assert ranks.original_rank.tolist() == original["rank"].tolist()
    assert ranks["rank"].tolist() == runs[0].leverage.rank(ascending=False)[original.gene].tolist()
    np.testing.assert_allclose(ranks.leverage, runs[0].leverage[original.gene])


def test_boundaries_follow_the_eigengene_of_the_controls_and_equal_ones_are_tested_once():
    cases, controls = two_groups(tied=[3, 4, 5, 8], n_samples=40)
    tie(controls, [0, 1, 2, 7], strength=4)
    write_groups(cases, controls)
    write("module.txt", "\n".join(gene_names(range(6))))
    output = sled(f"{BRIEF} --module module.txt --sparsity 0.9 --grid 0.9 --shrink 0.7,0.8,1 --grow 1,0.8")
    variants = variants_of("boundary")
    assert variants.status.to_dict() == {
        "original": "ok",
        "shrunk to |r| >= 0.7": "ok",
        "shrunk to |r| >= 0.8": "same as shrunk to |r| >= 0.7",
        "shrunk to |r| >= 1": "skipped: too few genes",
        "grown by |r| > 1": "same as original",
        "grown by |r| > 0.8": "ok",
    }
    assert variants.p_mean.notna().tolist() == (variants.status == "ok").tolist()
    for variant, genes in {"shrunk to |r| >= 0.7": [0, 1, 2], "grown by |r| > 0.8": [0, 1, 2, 3, 4, 5, 7]}.items():
        run = sled_test(cases, controls, module=gene_names(genes), sparsity=0.9, permutations=19)
        assert variants.n_genes[variant] == len(genes)
        assert variants.statistic[variant] == pytest.approx(run.statistic)
    shrunk = table("robustness_ranks", ".").query("variant == 'shrunk to |r| >= 0.7'")
    assert set(shrunk.gene[shrunk["rank"].isna()]) == set(shrunk.gene) - {"g0", "g1", "g2"} != set()
    assert "not significant" not in output.err + output.out


def test_a_module_of_every_gene_is_not_grown():
    write_groups(*two_groups())
    assert "cannot be grown" in sled(f"{COMMAND} --sparsity 0.6 --grid 0.6").err
    assert list(variants_of("boundary").index) == ["original", "shrunk to |r| >= 1"]


@pytest.mark.parametrize(("n_samples", "n_kept"), [(12, 6), (4, 3)])
def test_a_subsample_is_half_of_each_group_or_more_of_a_tiny_one(drawn_folds, n_samples, n_kept):
    write_groups(*two_groups(n_samples=n_samples))
    sled(f"{COMMAND} --sparsity 0.6 --grid 0.6")
    kept = drawn_folds[-1] != 0
    assert kept[:n_samples].sum() == kept[n_samples:].sum() == n_kept


def test_selection_frequencies_are_those_of_separate_runs_on_the_subsamples(drawn_folds):
    groups = two_groups(tied=[0, 1])
    write_groups(*groups)
    sled(f"{COMMAND} --sparsity 0.6 --grid 0.6 --subsamples 3 --align none")
    tiers = []
    for folds in drawn_folds:
        halves = [group[kept] for group, kept in zip(groups, np.split(folds != 0, 2))]
        tiers.append(sled_test(*halves, sparsity=0.6, permutations=1).genes.set_index("gene").tier)
    tiers = pd.concat(tiers, axis=1)
    stability = table("stability", ".").set_index("gene")
    assert stability.selection_frequency.is_monotonic_decreasing
    assert stability.selection_frequency.to_dict() == pytest.approx((tiers != "none").mean(axis=1).to_dict())
    assert stability.primary_frequency.to_dict() == pytest.approx((tiers == "primary").mean(axis=1).to_dict())


def test_a_study_that_cannot_spare_a_subject_is_refused():
    cases, controls = two_groups(n_samples=4)
    write_groups(cases, controls)
    sheet = pd.DataFrame({"donor": list("aabb") * 2}, [*cases.index, *controls.index])
    sheet.to_csv("sheet.tsv", sep="\t", index_label="sample")
    output = sled(f"{COMMAND} --sparsity 0.6 --samples sheet.tsv --subject donor --subsamples 9", expect=1)
    assert "too small to subsample" in output.err


FOLLOW = "--repeats 1 --subsamples 2 --shrink 1 --no-report --workers 1"


@pytest.mark.parametrize("methods", ["adaptive", "adaptive,sled --whiten both", "adaptive,sled --whiten on"])
def test_an_adaptive_run_is_followed_by_its_own_test_unless_sled_is_asked_for(methods):
    write_groups(*two_groups())
    sled(f"run {TWO_FILES} --method {methods} --permutations 39 --no-report --out .")
    output = sled(f"robustness . {FOLLOW}")
    assert output.out.startswith("all, by the adaptive test:") and "--method sled" in output.err
    assert variants_of("sparsity").empty
    assert json.loads(Path("robustness.json").read_text())["run"] == record(".")["fingerprint"]
    assert variants_of("boundary").p_mean["original"] == table("modules", ".").p_value[0]
    leverages = table("stability", ".").set_index("gene").leverage
    assert leverages.to_dict() == table("genes", ".").query("method == 'adaptive'").set_index("gene").leverage.to_dict()

    assert "by the sled test" in sled(f"robustness . {FOLLOW} --method sled").out
    assert "by the sled test" in sled(f"robustness . {FOLLOW} --method adaptive,sled --sparsity 0.5").out
    for command in (f"robustness . {FOLLOW} --grid 0.5", "tune . --genes 4 --no-report"):
        assert "sLED's genes, not at those of the adaptive test" in sled(command).err


@pytest.mark.parametrize("method", ["sled --sparsity 0.6", "adaptive"])
@pytest.mark.parametrize("design", DESIGNS)
def test_other_designs_are_followed_in_their_strongest_contrast(design, method):
    changed = {
        "groups": lambda sheet: sheet.arm == "b",
        "trait": lambda sheet: sheet.age > 40,
        "by": lambda sheet: (sheet.tissue == "liver") & (sheet.group == "tumour"),
    }
    designed_study(factor_in=lambda sheet: 0.7 * changed[design](sheet))
    sled(f"run {FILES} {DESIGNS[design]} --method {method} --permutations 99 --no-report --workers 1 --out .")
    contrast = table("modules", ".").contrast[0]
    best = table("results", ".").set_index("contrast").loc[contrast]
    assert (contrast in sled(f"robustness . {FOLLOW}").out) == (design != "trait")
    assert variants_of("boundary").statistic["original"] == pytest.approx(best.statistic)
    sled(f"robustness {FILES} {DESIGNS[design]} --method {method} --permutations 99 {FOLLOW} --out . --force")
    assert variants_of("boundary").statistic["original"] == pytest.approx(best.statistic)
    sled("tune . --grid 0.3,0.6 --repeats 1 --no-report --workers 1")
    assert table("tune", ".").chosen.tolist() == [False, True]
