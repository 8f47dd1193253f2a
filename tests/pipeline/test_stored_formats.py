"""What a release stored must open in every later one. data/format_N is never regenerated."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import DATA, refused, sled, table, table_digests, write

COMMAND = (
    "run --expression inputs/clean.tsv --samples inputs/samples.tsv --group-column group --case BCR/ABL --control NEG "
    "--sparsity 0.4 --no-report"
)


@pytest.fixture(autouse=True)
def stored(scratch_folder):
    shutil.copytree(DATA / "format_1", ".", dirs_exist_ok=True)
    shutil.copytree(DATA / "inputs", "inputs")


def test_a_stored_result_folder_opens():
    write("sets.gmt", "\t".join(["top", "", *table("genes", "finished").gene[:5]]))
    assert "top" in sled("enrich finished --gene-sets sets.gmt").out
    assert "report.html" in sled("report finished").out


def test_stored_shards_merge():
    sled("merge shards")
    expected = table("results", "finished")
    pd.testing.assert_frame_equal(table("results", "shards")[expected.columns], expected)


def test_stored_checkpoints_hold_the_permutations_that_the_seed_still_gives():
    assert "Reusing 200 " in sled(f"{COMMAND} --permutations 300 --out finished").err
    sled(f"{COMMAND} --permutations 300 --out fresh")
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(f"{name}/null.parquet") for name in ("finished", "fresh")), rtol=1e-4
    )


WHITENED = f"{COMMAND} --whiten both --permutations 200 --workers 1"


def test_complete_shards_of_format_1_merge_to_their_own_numbers_with_a_warning():
    assert "--whiten" in sled("merge whitened_shards --workers 1").err
    for name in ("results", "modules", "genes"):
        expected = table(name, "whitened")
        pd.testing.assert_frame_equal(table(name, "whitened_shards")[expected.columns], expected, atol=1e-8)
    assert "older sled" in sled("report whitened").err and "older sled" in Path("whitened/report.html").read_text()


def test_corrected_work_is_redone_and_never_mixed():
    sled(f"{WHITENED} --out fresh")
    output = sled(f"{WHITENED} --out whitened")
    assert "Reusing" not in output.err and "computed again" in output.err
    sled(f"{WHITENED} --out whitened_shards --shard 1/2")
    refused("merge whitened_shards", "2/2", "correction")
    sled(f"{WHITENED} --out whitened_shards --shard 2/2")
    sled("merge whitened_shards --workers 1")
    assert table_digests("whitened") == table_digests("whitened_shards") == table_digests("fresh")


def test_format_2_opens_merges_and_resumes():
    shutil.copytree(DATA / "format_2", "two")
    sled("merge two/shards --no-report --workers 1")
    for name in ("results", "modules", "gene_tests"):
        expected = table(name, "two/finished")
        pd.testing.assert_frame_equal(table(name, "two/shards")[expected.columns], expected, rtol=1e-4)
    assert "report.html" in sled("report two/finished").out
    command = f"{COMMAND} --method adaptive,sled --whiten both --workers 1 --permutations 300"
    assert "Reusing 400 " in sled(f"{command} --out two/finished").err
    sled(f"{command} --out fresh")
    nulls = (pd.read_parquet(f"{name}/null.parquet") for name in ("two/finished", "fresh"))
    pd.testing.assert_frame_equal(*nulls, rtol=1e-3, atol=1e-4)
