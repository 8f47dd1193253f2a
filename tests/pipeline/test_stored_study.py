"""The study that shards leave is the one that `merge` gets."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from sled_cli.errors import DataError
from sled_cli.pipeline.stored_study import load_study, save_study
from sled_cli.study.evening.record import Evening
from tests.pipeline.studies import module, noise, study_of, three_groups, two_groups, two_levels
from tests.support import DATA

PATH = Path("study.npz")
NAMES = ("unused", "too")
STUDIES = {
    "groups": study_of(noise(12, 3), three_groups(4), symbols=["A", "", "C"]),
    "levels": study_of(noise(12, 3), two_levels(3), skipped_levels=[("skin", "too few samples")]),
    "the rest": study_of(
        noise(12, 3),
        two_groups(6, 6, strata=np.arange(12) % 2, subjects=np.arange(12) // 2, covariates=noise(12, 1)),
        [module("empty", [], skipped="too few genes"), module("pair", [0, 2], description="two genes")],
        permuted_within=("batch",),
        revised=True,
        trait=np.arange(12.0),
        evenings=(Evening("visits", "their visits", 3, 15, "samples"),),
    ),
}


@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_every_part_of_a_study_comes_back(study):
    save_study(PATH, study, None, "ours")
    loaded, own_labels = load_study(PATH, "ours", NAMES)
    np.testing.assert_equal(asdict(loaded), asdict(study))
    assert own_labels is None


def test_the_users_own_relabellings_come_back():
    labels = noise(5, 12) > 0
    save_study(PATH, study_of(noise(12, 3)), labels, "ours")
    np.testing.assert_array_equal(load_study(PATH, "ours", NAMES)[1], labels)


@pytest.mark.parametrize("older", ["format_1", "format_2"])
def test_the_first_shards_study_stays_unless_it_is_of_an_older_format(older):
    shutil.copy(DATA / older / "shards" / "checkpoints" / "study.npz", PATH)
    save_study(PATH, STUDIES["groups"], None, "first")
    save_study(PATH, STUDIES["levels"], None, "second")
    assert load_study(PATH, "first", NAMES)[0].symbols == ["A", "", "C"]


@pytest.mark.parametrize("fault", ["missing", "empty", "cut short", "another run's"])
def test_a_study_that_cannot_be_used_is_refused_with_the_remedy(fault):
    save_study(PATH, STUDIES["groups"], None, "theirs" if fault == "another run's" else "ours")
    if fault == "missing":
        PATH.unlink()
    elif fault == "empty":
        PATH.write_bytes(b"")
    elif fault == "cut short":
        PATH.write_bytes(PATH.read_bytes()[:500])
    with pytest.raises(DataError, match="study.npz is missing, damaged or another run's. Delete it, and run any one"):
        load_study(PATH, "ours", NAMES)


def test_a_study_that_is_older_than_its_run_is_refused():
    folder = DATA / "format_2" / "shards" / "checkpoints"
    fingerprint = json.loads((folder / "plan.json").read_text())["fingerprint"]
    assert len(load_study(folder / "study.npz", fingerprint, NAMES, run_format=2)[0].samples) == 26
    with pytest.raises(DataError, match="run any one shard again"):
        load_study(folder / "study.npz", fingerprint, NAMES)
