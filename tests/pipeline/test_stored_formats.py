"""What a release stored must open in every later one. data/format_N is never regenerated."""

import shutil

import pandas as pd
import pytest

from tests.support import DATA, sled, table, write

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
