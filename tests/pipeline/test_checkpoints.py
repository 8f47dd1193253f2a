"""When a folder's checkpoints are reused, when they are refused, and what --force does to them."""

import json
from contextlib import closing
from pathlib import Path

import pytest

from sled_cli.errors import NameTaken, SledError
from sled_cli.execution.journal import Journal, encode_block
from sled_cli.execution.locks import FolderLock
from sled_cli.notices import Notices
from sled_cli.pipeline.checkpoints import Checkpoints, fingerprint_of, identity
from sled_cli.pipeline.stored_study import save_study
from sled_cli.version import FORMAT_VERSION
from tests.pipeline.studies import finished_run, noise, run_settings, study_of
from tests.support import contents, plant

OUT = Path("out")
CHECKPOINTS = Checkpoints(OUT)


def manifest(permutations=100, shard=None, **parts):
    return {
        "format": "sled run",
        "format_version": FORMAT_VERSION,
        "fingerprint": fingerprint_of(parts),
        "identity": parts,
        "settings": {"permutations": permutations, "shard": shard},
    }


def claim(record, force=False):
    with closing(FolderLock(OUT, Notices())) as lock:
        CHECKPOINTS.claim(record, lock, force)


def start_journal(record):
    CHECKPOINTS.folder.mkdir(parents=True, exist_ok=True)
    path = CHECKPOINTS.journal(record["settings"]["shard"])
    Journal(path, record["fingerprint"]).close()
    return path


def earlier_run(record, finished=False):
    claim(record)
    if finished:
        (OUT / "run.json").write_text(json.dumps(record))
    return start_journal(record)


def assert_needs_force(record, reason):
    before = contents(OUT)
    with pytest.raises(SledError) as refusal:
        claim(record)
    assert str(refusal.value) == f"out holds another run ({reason}). Use another --out, or --force to replace it."
    assert contents(OUT) == before
    claim(record, force=True)
    assert json.loads(CHECKPOINTS.manifest.read_text()) == record


@pytest.mark.parametrize(
    ("earlier", "finished", "later"),
    [
        (manifest(), True, manifest()),
        (manifest(), True, manifest(200)),
        (manifest(), False, manifest(50)),
        (manifest(shard=[1, 2]), False, manifest(shard=[2, 2])),
        (manifest(shard=[1, 2]), False, manifest(200, shard=[2, 2])),
        (manifest(shard=[1, 2]), False, manifest()),
        (manifest(), False, manifest(shard=[1, 2])),
        (manifest(shard=[1, 2]), True, manifest(shard=[1, 3])),
    ],
)
def test_the_same_analysis_takes_over_the_work(earlier, finished, later):
    journal = earlier_run(earlier, finished)
    claim(later)
    assert CHECKPOINTS.journals() == [journal]
    assert json.loads(CHECKPOINTS.manifest.read_text()) == later


@pytest.mark.parametrize(
    ("earlier", "finished", "later", "reason"),
    [
        (manifest(seed=2), False, manifest(seed=3), "these differ: seed"),
        (manifest(stop_after=2, seed=2), True, manifest(align="none", seed=2), "these differ: align, stop-after"),
        (manifest(2000), True, manifest(100), "with 2,000 permutations, more than this one"),
        (manifest(shard=[1, 4]), False, manifest(shard=[1, 3]), "unfinished, in 4 shards"),
        (manifest(2000, [1, 2]), False, manifest(100, [2, 2]), "unfinished, with 2,000 permutations"),
    ],
)
def test_another_run_needs_force_which_removes_only_work_that_cannot_serve(earlier, finished, later, reason):
    journal = earlier_run(earlier, finished)
    save_study(CHECKPOINTS.study, study_of(noise(8, 2)), None, earlier["fingerprint"])
    assert_needs_force(later, reason)
    assert journal.exists() == (earlier["identity"] == later["identity"])
    assert not CHECKPOINTS.study.exists()
    assert (OUT / "run.json").exists() == finished


def test_a_finished_run_is_known_without_its_checkpoints():
    earlier_run(manifest(seed=2), finished=True).unlink()
    CHECKPOINTS.manifest.unlink()
    assert_needs_force(manifest(), "these differ: seed")


def test_tables_without_a_record_need_force():
    plant(OUT, "results.tsv")
    assert_needs_force(manifest(), "its tables are there without run.json")


def test_a_journal_without_a_plan_is_kept_only_if_it_is_this_runs():
    journal = start_journal(manifest(seed=2))
    assert_needs_force(manifest(), "checkpoints of unknown origin")
    assert not journal.exists()
    CHECKPOINTS.manifest.unlink()
    start_journal(manifest())
    claim(manifest())
    assert journal.exists()


def test_another_runs_shard_among_this_ones_needs_force():
    kept = earlier_run(manifest(shard=[1, 2]))
    start_journal(manifest(shard=[2, 2], seed=2))
    assert_needs_force(manifest(shard=[1, 2]), "shard-2-of-2.blocks belongs to different inputs or settings")
    assert CHECKPOINTS.journals() == [kept]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(manifest())[:40],
        json.dumps(manifest() | {"format_version": FORMAT_VERSION + 1}),
        json.dumps(manifest() | {"settings": {}}),
        json.dumps(manifest() | {"identity": None}),
    ],
    ids=["cut short", "newer", "incomplete", "of another shape"],
)
def test_a_plan_that_cannot_be_read_needs_force(text):
    earlier_run(manifest())
    CHECKPOINTS.manifest.write_text(text)
    assert_needs_force(manifest(), "its plan.json is damaged, or from a newer sled")


class LockOfABusyFolder:
    def require_no_shard_running(self):
        raise SledError("in use")


@pytest.mark.parametrize("later", [manifest(200, [2, 2]), manifest(100, [2, 2], seed=2)])
def test_the_plan_is_never_changed_under_a_running_shard(later):
    earlier_run(manifest(shard=[1, 2]))
    CHECKPOINTS.claim(manifest(shard=[2, 2]), LockOfABusyFolder(), force=False)
    before = contents(OUT)
    with pytest.raises(SledError, match="in use"):
        CHECKPOINTS.claim(later, LockOfABusyFolder(), force=True)
    assert contents(OUT) == before


@pytest.mark.parametrize(
    "name", ["checkpoints", "checkpoints/plan.json", "checkpoints/study.npz", "checkpoints/shard-1-of-2.blocks"]
)
def test_even_force_leaves_a_users_file_alone(name):
    intact = plant(OUT, name)
    with pytest.raises(NameTaken, match=f"out/{name} is in the way"):
        claim(manifest(shard=[1, 2]), force=True)
    assert intact()
    assert CHECKPOINTS.own_files() == []


def test_sleds_own_files_are_known_by_name_and_content():
    journal = earlier_run(manifest())
    save_study(CHECKPOINTS.study, study_of(noise(8, 2)), None, "any")
    (CHECKPOINTS.folder / "backup.blocks").write_bytes(journal.read_bytes())
    assert CHECKPOINTS.own_files() == [journal, CHECKPOINTS.study, CHECKPOINTS.manifest]


@pytest.mark.parametrize(("later", "kept"), [(manifest(), True), (manifest(seed=2), False)])
def test_the_stored_study_goes_only_with_the_run_that_it_belongs_to(later, kept):
    earlier_run(manifest())
    save_study(CHECKPOINTS.study, study_of(noise(8, 2)), None, "any")
    claim(later, force=True)
    assert CHECKPOINTS.study.exists() is kept


def test_a_runs_identity_is_its_inputs_contents_and_the_options_that_change_numbers():
    settings = run_settings(seed=2, align="auto", workers=3, out="elsewhere", permutation_file="own.tsv")
    inputs = {"permutation_file": {"path": "own.tsv", "sha256": "abc"}}
    assert identity(settings, inputs, {"permutations"}) == {"seed": 2, "sparsity": [1.0], "permutation_file": "abc"}


@pytest.mark.parametrize(
    ("version", "wanted", "loaded"), [(3, range(3), [0, 1, 2]), (3, range(0, 3, 2), [0, 2]), (2, range(3), [0, 1])]
)
def test_the_wanted_blocks_are_loaded_if_they_hold_in_their_format(version, wanted, loaded):
    run = finished_run(study_of(noise(40, 3)), method="max", permutations=210)
    path = start_journal(manifest())
    path.write_text(f'sled-journal {{"format_version": {version}}}\n')
    with closing(Journal(path, "any")) as journal:
        for block in run.finished[0].values():
            journal.append(encode_block(run.plan, block))
    finished = CHECKPOINTS.load_blocks(run.plan, [wanted], lambda block, stored_format: block.index < stored_format)
    assert list(finished[0]) == loaded
