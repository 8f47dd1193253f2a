"""What `sled merge` takes over from its shards, and what it refuses."""

import json
from pathlib import Path

import pytest

from tests.commands.studies import TWO_FILES, two_groups, write_groups
from tests.support import record, refused, sled, table

RUN = f"run {TWO_FILES} --sparsity 0.6 --permutations 19 --workers 1"
MERGE = "merge sled_results --workers 1"


@pytest.fixture(autouse=True)
def groups_with_a_constant_gene(scratch_folder):
    cases, controls = two_groups()
    write_groups(cases.assign(g9=1.0), controls)


def test_the_shards_warnings_and_dropped_genes_reach_the_result_without_the_inputs():
    sled(f"{RUN} --no-report --out whole")
    sled(f"{RUN} --no-report --shard 1/1")
    Path("cases.tsv").unlink()
    errors = sled(MERGE).err
    merged = record()
    whole = record("whole")
    assert merged["warnings"]
    assert all(warning in errors for warning in merged["warnings"])
    for key in ("warnings", "notes", "fingerprint", "design", "files"):
        assert merged[key] == whole[key]
    assert merged.keys() - whole.keys() == {"shards"}
    assert (merged["shards"], merged["settings"]["shard"]) == (1, None)
    assert table("dropped").name.tolist() == ["g9"]
    assert not Path("sled_results/report.html").exists()


def test_merge_can_decline_the_report_that_the_shards_asked_for():
    sled(f"{RUN} --shard 1/1")
    sled(f"{MERGE} --no-report")
    assert Path("sled_results/results.tsv").exists()
    assert not Path("sled_results/report.html").exists()


def test_a_run_that_was_not_sharded_is_refused():
    sled(f"{RUN} --no-report")
    refused(MERGE, "was not run in shards")


@pytest.mark.parametrize("damage", [{"settings": None}, {"given": 3}, {"dropped": [1]}, {"settings": {"seed": "x"}}])
def test_a_damaged_plan_is_refused_by_name(damage):
    sled(f"{RUN} --shard 1/1")
    path = Path("sled_results/checkpoints/plan.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"warnings": []} | damage))
    refused(MERGE, "plan.json is damaged")


def test_a_shard_that_never_ran_is_missed_even_if_it_had_nothing_to_do():
    sled(f"{RUN} --shard 1/2")
    errors = sled(MERGE, expect=1).err
    assert errors.endswith("missing or unfinished shards: 2/2. Run each again with its --shard, then merge.\n")
