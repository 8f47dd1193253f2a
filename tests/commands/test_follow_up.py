import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

from sled_cli import sled_test
from sled_cli.commands import robustness_subsamples, tune
from sled_cli.pipeline import follow_up
from tests.support import LEUKEMIA, MODULES, ONE_FILE, QUICK, leukemia, refused, save, sled, table, write

FILES = "--cases a.csv --controls b.csv --workers 1"


def plant(seed, block):
    rng = np.random.default_rng(seed)
    cases, controls = rng.normal(size=(2, 60, 100))
    cases[:, :block] += 1.2 * rng.normal(size=(60, 1))
    for name, values in (("a", cases), ("b", controls)):
        pd.DataFrame(values).add_prefix("gene").add_prefix(name, axis=0).to_csv(f"{name}.csv")


@pytest.mark.parametrize("seed", range(3))
def test_selection_frequency_separates_planted_genes(seed):
    plant(seed, 12)
    sled(f"robustness {FILES} --sparsity 0.3 --grid 0.3 --repeats 1 --permutations 99 --subsamples 60 --out .")
    genes = table("stability", ".")
    planted = genes.gene.str.removeprefix("gene").astype(int) < 12
    assert table("robustness", ".").p_mean[0] <= 0.05
    wins = mannwhitneyu(genes.selection_frequency[planted], genes.selection_frequency[~planted]).statistic
    assert wins / (12 * 88) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_cross_validation_picks_a_larger_sparsity_for_a_larger_block(seed):
    chosen = []
    for block in (8, 40):
        plant(seed, block)
        assert "optimistic" in sled(f"tune {FILES} --repeats 3 --force").out
        chosen.append(table("tune", "sled_tune").query("chosen").sparsity.item())
    assert chosen[0] < chosen[1]


def test_the_sparsity_tuned_for_a_number_of_genes_selects_that_many():
    sled(f"tune {LEUKEMIA} {MODULES} --select blue --genes 25")
    sparsity = table("tune", "sled_tune").query("chosen").sparsity.item()
    assert (sled_test(*leukemia("blue"), sparsity=sparsity, permutations=1).leverage > 0).sum() == 25
    refused(f"tune {LEUKEMIA} {MODULES} --select blue", "--force")
    refused(f"tune {LEUKEMIA} {MODULES} --out other", "--select", code=2)


def test_robustness_repeats_the_papers_analyses_with_a_runs_config():
    write("run.yaml", "select: blue\npermutations: 40\nno-report: true\nstop-after: 5\n")
    command = f"robustness {LEUKEMIA} {MODULES} --config run.yaml --repeats 2 --subsamples 6 --shrink 0.6,1"
    sled(f"{command} --workers 1 --out one")
    sled(f"{command} --workers 2 --out two")
    for name in ("robustness", "robustness_ranks", "robustness_p_values", "stability"):
        pd.testing.assert_frame_equal(table(name, "one"), table(name, "two"))
    variants = table("robustness", "one").set_index("variant")
    assert variants.query("analysis == 'sparsity'").sparsity.tolist() == pytest.approx(np.linspace(0.1, 0.3, 11))
    assert table("robustness_p_values", "one").p_value[0] == pytest.approx(
        sled_test(*leukemia("blue"), permutations=40).p_value
    )
    controls = leukemia()[1]
    members = leukemia("blue")[1]
    eigengene = (members - members.mean()) / members.std() @ np.linalg.eigh(members.corr())[1][:, -1]
    closeness = controls.corrwith(eigengene).abs()
    assert variants.n_genes["shrunk to |r| >= 0.6"] == (closeness[members.columns] >= 0.6).sum()
    assert variants.n_genes["grown by |r| > 0.7"] == 262 + (closeness.drop(members.columns) > 0.7).sum()
    assert variants.status["shrunk to |r| >= 1"].startswith("skipped")
    assert sorted(os.listdir("one/figures")) == ["robustness.png", "stability.png"]


@pytest.mark.parametrize(
    ("module", "command"),
    [(tune, "tune"), (robustness_subsamples, "robustness --permutations 9 --subsamples 5 --grid 0.5")],
)
def test_resampling_keeps_subjects_whole(study, monkeypatch, module, command):
    save(sheet=study[1].assign(donor=list("abcdefgh") * 2))
    seen = []

    def recording_refit(values, design, kept, tests):
        seen.append(kept)
        return follow_up.refit(values, design, kept, tests)

    monkeypatch.setattr(module, "refit", recording_refit)
    sled(f"{command} {ONE_FILE} --subject donor --repeats 2 --workers 1")
    assert seen
    assert all((kept[:8] == kept[8:]).all() and not kept.all() for kept in seen)


def test_a_result_folder_supplies_the_inputs_and_shows_its_follow_ups(study, monkeypatch):
    sled(f"run {ONE_FILE} --sparsity 0.7 {QUICK}")
    os.mkdir("elsewhere")
    monkeypatch.chdir("elsewhere")
    sled("robustness ../sled_results --repeats 1 --subsamples 3 --shrink 0.0001,0.0002 --workers 1 --no-report")
    variants = table("robustness", "../sled_results")
    assert variants.p_mean[0] == table("modules", "../sled_results").p_value[0]
    assert variants.sparsity.min() < 0.7 < variants.sparsity.max()
    tested = variants[variants.status == "ok"]
    assert not tested.duplicated(["n_genes", "sparsity"]).any()
    assert (variants.status == "same as original").sum() >= 2
    sled("tune ../sled_results --genes 5 --workers 1")
    page = Path("../sled_results/report.html").read_text()
    assert "<h2>Robustness" in page
    assert "<h2>Tuning" in page
    write("../x.tsv", Path("../x.tsv").read_text() + "\n")
    refused("robustness ../sled_results", "x.tsv", "checksum")
