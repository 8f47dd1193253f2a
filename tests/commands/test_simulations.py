"""Which studies `sled simulate` and `sled power` draw, and what they say of them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sled_cli import sled_test
from sled_cli.simulation.designs import PaperDesign
from tests.commands.studies import noise
from tests.support import sled, table

pytestmark = pytest.mark.usefixtures("blank_figures")

SIMULATE = "simulate --out ."
POWER = "power --repetitions 1 --permutations 19 --workers 1 --out ."
MODELLED = "drawn from a normal model"


@pytest.fixture
def background():
    frame = noise("sample", 20, 8, seed=0)
    frame.T.to_csv("background.tsv", sep="\t", index_label="gene")
    return frame


def test_simulate_writes_the_seeds_draw_with_genes_in_rows():
    output = sled(f"{SIMULATE} --genes 20 --n-cases 4 --n-controls 5 --seed 3")
    draw = PaperDesign("block-diagonal", "block", "normal", 20).draw(np.random.default_rng(3), 4, 5)
    cases = table("cases", ".", index_col="gene")
    controls = table("controls", ".", index_col="gene")
    np.testing.assert_allclose(cases.T, draw.cases)
    np.testing.assert_allclose(controls.T, draw.controls)
    assert [*cases.columns[[0, -1]], *controls.columns[[0, -1]]] == ["case1", "case4", "control1", "control5"]
    assert table("truth", ".").gene.tolist() == ["gene01", "gene02"]
    assert "2 of 20 genes differ" in output.out


@pytest.mark.parametrize(
    ("flags", "n_changed"),
    [("none", 0), ("gain", 6), ("gain --planted-genes 3", 3), ("gain --strength 0", 0), ("weaken", 10)],
)
def test_the_truth_lists_the_genes_of_a_planted_change(flags, n_changed):
    sled(f"{SIMULATE} --genes 10 --n-cases 4 --n-controls 4 --difference {flags}")
    assert len(table("truth", ".")) == n_changed


@pytest.mark.parametrize(("n_controls", "real"), [(10, True), (11, False)])
def test_a_background_gives_its_own_samples_while_it_has_enough(background, n_controls, real):
    errors = sled(
        f"{SIMULATE} --background background.tsv --planted-genes 3 --n-cases 10 --n-controls {n_controls}"
    ).err
    centred = background - background.mean()
    cases = table("cases", ".", index_col="gene")
    unchanged = {gene for gene, values in cases.iterrows() if np.isclose(centred[gene], values.iloc[0]).any()}
    assert unchanged == (set(background) - set(table("truth", ".").gene) if real else set())
    assert (MODELLED in errors) != real


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (f"{SIMULATE} --genes 10 --difference factor", "The design: has 10 usable genes, fewer than --planted-genes"),
        (f"{SIMULATE} --background background.tsv", "background.tsv: has 8 usable genes, fewer than --planted-genes"),
        (f"{POWER} --background background.tsv", "background.tsv: has 8 usable genes, fewer than --planted-genes"),
        (f"{SIMULATE} --genes 1000 --memory 50M", "needs about 77 MB of memory"),
    ],
)
def test_a_study_that_cannot_be_drawn_is_refused(background, command, reason):
    assert reason in sled(command, expect=1).err


def test_the_grid_varies_genes_and_strength_only_for_planted_changes():
    changes = "--difference block,gain --planted-genes 2,4 --strength 0.3"
    sled(f"{POWER} --n-cases 12 --control-ratio 1.5 --genes 10 {changes}")
    rows = table("power", ".").fillna(0)
    assert rows[["difference", "planted_genes", "strength"]].to_numpy().tolist() == [
        ["block", 0, 0],
        ["gain", 2, 0.3],
        ["gain", 4, 0.3],
    ]
    assert set(rows.n_controls) == {18}
    assert set(rows.samples_from) == {"model"}


@pytest.mark.parametrize(("n_cases", "sources"), [("10", ["background"]), ("10,11", ["background", "model"])])
def test_each_change_has_its_own_amounts_and_a_modelled_study_is_marked(background, n_cases, sources):
    errors = sled(f"{POWER} --background background.tsv --difference gain,leave --n-cases {n_cases}").err
    rows = table("power", ".")
    assert set(zip(rows.difference, rows.planted_genes, rows.strength)) == {("gain", 6, 0.4), ("leave", 2, 1)}
    assert rows.samples_from.tolist() == sources * 2
    assert (MODELLED in errors) == ("model" in sources)


def test_power_counts_the_runs_of_its_studies_that_reach_alpha(monkeypatch):
    drawn = []
    draw = PaperDesign.draw

    def recording(design, rng, n_cases, n_controls):
        study = draw(design, rng, n_cases, n_controls)
        position = rng.bit_generator.state
        drawn.append((study, int(rng.integers(2**62))))  # The seed of its relabellings comes next.
        rng.bit_generator.state = position
        return study

    monkeypatch.setattr(PaperDesign, "draw", recording)
    tests = "--method sled,mboot --sparsity 0.5,1"
    output = sled(f"{POWER} --base wgcna --genes 10 --n-cases 12 {tests} --repetitions 4 --alpha 0.5")
    p_values = []
    for study, seed in drawn:
        run = sled_test(study.cases, study.controls, method="sled,mboot", sparsity="0.5,1", permutations=19, seed=seed)
        p_values.append([*run.results.p_value[:2], *run.modules.p_value])
    rows = table("power", ".")
    assert rows.method.tolist() == ["sled", "sled", "sled", "mboot"]
    assert rows.combined.tolist() == [False, False, True, False]
    assert rows.loc[2, ["relation", "sparsity"]].isna().tolist() == [False, True]
    assert rows.rejections.tolist() == (np.array(p_values) <= 0.5).sum(axis=0).tolist()
    assert rows.power.tolist() == (rows.rejections / 4).tolist()
    assert "The wgcna base is an approximation" in output.err


def test_force_starts_a_study_of_other_settings_afresh():
    sled(f"{POWER} --genes 10")
    assert "Reusing 1 of 1" in sled(f"{POWER} --genes 10 --alpha 0.2").err
    assert "Reusing" not in sled(f"{POWER} --genes 10 --seed 2 --force").err


def age_checkpoint(version):
    path = Path("power.checkpoint")
    header, records = path.read_bytes().split(b"\n", 1)
    magic, fields = header.split(b" ", 1)
    old_fields = json.dumps(json.loads(fields) | {"format_version": version}).encode()
    path.write_bytes(magic + b" " + old_fields + b"\n" + records)


def test_repetitions_of_format_1_are_kept_unless_a_correction_touches_them():
    command = f"{POWER} --genes 10"
    sled(f"{command} --n-cases 11,12,13")
    before = table("power", ".")
    age_checkpoint(1)
    # Groups of under 12 were corrected, and a cell outside the grid cannot be judged.
    assert "Reusing 1 of 2" in sled(f"{command} --n-cases 11,12").err
    assert "Reusing 2 of 3" in sled(f"{command} --n-cases 11,12,13").err
    pd.testing.assert_frame_equal(table("power", "."), before)


@pytest.mark.parametrize(("sparsities", "reused"), [("0.5", True), ("0.5,0.8", False)])
def test_repetitions_of_format_2_are_kept_unless_they_hold_combined_p_values(sparsities, reused):
    command = f"{POWER} --genes 10 --n-cases 11 --sparsity {sparsities}"
    sled(command)
    age_checkpoint(2)
    assert ("Reusing 1 of 1" in sled(command).err) == reused
