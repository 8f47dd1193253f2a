"""What a release stored must open in every later one. data/format_N is never regenerated."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

from sled_cli import sled_test
from sled_cli.outputs import wording
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import INTERVAL_COLUMNS, SIZE_COLUMNS, write_tsv
from tests.commands.studies import two_groups
from tests.support import DATA, contents, plant, record, refused, sled, table, table_digests, write

STUDY = "--expression inputs/clean.tsv --samples inputs/samples.tsv --group-column group --case BCR/ABL --control NEG"
COMMAND = f"run {STUDY} --sparsity 0.4 --no-report"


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
    resumed = pd.read_parquet("finished/null.parquet")
    pd.testing.assert_frame_equal(resumed, pd.read_parquet("fresh/null.parquet"), rtol=1e-4)


WHITENED = f"{COMMAND} --whiten both --permutations 200 --workers 1"


def test_complete_shards_of_format_1_merge_to_their_own_numbers_with_a_warning():
    assert "--whiten" in sled("merge whitened_shards --workers 1").err
    for name in ("results", "modules", "genes"):
        expected = table(name, "whitened")
        pd.testing.assert_frame_equal(table(name, "whitened_shards")[expected.columns], expected, atol=1e-8)
    assert "older sled" in sled("report whitened").err
    assert "older sled" in Path("whitened/report.html").read_text()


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
        expected = table(name, "two/finished").drop(columns="view", errors="ignore")  # Its words have been corrected.
        pd.testing.assert_frame_equal(table(name, "two/shards")[expected.columns], expected, rtol=1e-4)
    assert "report.html" in sled("report two/finished").out
    command = f"{COMMAND} --method adaptive,sled --whiten both --workers 1 --permutations 300"
    assert "Reusing 400 " in sled(f"{command} --out two/finished").err
    sled(f"{command} --out fresh")
    resumed = pd.read_parquet("two/finished/null.parquet")
    pd.testing.assert_frame_equal(resumed, pd.read_parquet("fresh/null.parquet"), rtol=1e-3, atol=1e-4)


def test_merged_shards_of_format_1_keep_their_warning_in_every_later_command(quick_figures):
    sled("merge whitened_shards --workers 1")
    write("sets.gmt", "\t".join(["top", "", *table("genes", "whitened").gene[:5]]))
    for command in (
        "report whitened_shards",
        "enrich whitened_shards --gene-sets sets.gmt --no-report",
        f"replicate whitened_shards {STUDY} --permutations 9 --workers 1 --no-report",
        "tune whitened_shards --genes 5 --workers 1 --no-report",
    ):
        assert "older sled" in sled(command).err
    assert Path("whitened_shards/report.html").read_text().count("older sled") == 1
    assert "older sled" in Path("whitened_shards/sled_mqc.json").read_text()
    errors = sled(f"{WHITENED} --out whitened_shards").err
    assert "older sled" not in errors and "`sled replicate` in whitened_shards belong to another run" in errors


VISITS = f"run {STUDY.replace('inputs/samples', 'visits')} --subject subject --method max --permutations 200"
VISITS += " --no-report --workers 1"


@pytest.fixture(params=[1, 2])
def unevened(request):
    """Results and shards in old/, of cases with two visits and controls with one."""
    shutil.copytree(DATA / f"format_{request.param}", "old")
    return request.param


def test_shards_from_before_visits_were_evened_merge_to_their_own_numbers_with_a_warning(unevened, quick_figures):
    assert "too small with" in sled("merge old/visits_shards --workers 1").err
    expected = table("results", "old/visits")
    pd.testing.assert_frame_equal(table("results", "old/visits_shards")[expected.columns], expected)
    assert record("old/visits_shards")["statistics_format"] == unevened
    for folder in ("old/visits", "old/visits_shards"):
        assert "--subject (if visits were unequal" in sled(f"report {folder}").err
        assert Path(folder, "report.html").read_text().count("older sled") == 1


def test_work_from_before_visits_were_evened_is_redone_and_never_mixed(unevened):
    sled(f"{VISITS} --out fresh")
    assert table("results", "fresh").n_cases.tolist() == [6]
    output = sled(f"{VISITS} --out old/visits")
    assert "Reusing" not in output.err and "computed again" in output.err
    sled(f"{VISITS} --out old/visits_shards --shard 1/2")
    refused("merge old/visits_shards", "2/2", "correction")
    sled(f"{VISITS} --out old/visits_shards --shard 2/2")
    assert "older sled" not in sled("merge old/visits_shards --workers 1").err
    assert table_digests("old/visits") == table_digests("old/visits_shards") == table_digests("fresh")
    assert record("old/visits_shards")["evening"] == record("fresh")["evening"] != []


def test_evened_shards_of_format_3_merge_to_what_a_fresh_run_gives():
    shutil.copytree(DATA / "format_3", "three")
    errors = sled("merge three/visits_shards --workers 1").err
    assert "older sled" not in errors and "computed again" not in errors
    sled(f"{VISITS} --out fresh")
    pd.testing.assert_frame_equal(table("results", "three/visits_shards"), table("results", "fresh"))
    assert record("three/visits_shards")["evening"] == record("fresh")["evening"] != []


def test_shards_of_single_cells_in_format_3_merge_without_the_cells():
    shutil.copytree(DATA / "format_3" / "cell_shards", "cells")
    errors = sled("merge cells --workers 1 --no-report").err
    assert "older sled" not in errors and "computed again" not in errors
    assert table("results", "cells").exceedances.tolist() == [13, 24, 58, 52]
    assert len(table("genes", "cells")) == 4 * 12


def test_a_shard_of_format_2_that_no_correction_touches_merges_with_a_new_one():
    shutil.copytree(DATA / "format_2", "two")
    Path("two/shards/checkpoints/shard-2-of-2.blocks").unlink()
    sled(f"{COMMAND} --method adaptive,sled --whiten both --workers 1 --permutations 200 --shard 2/2 --out two/shards")
    assert "computed again" not in sled("merge two/shards --workers 1").err
    assert table("results", "two/shards").p_value.tolist() == table("results", "two/finished").p_value.tolist()


REPORTED = f"run {STUDY} --method max --permutations 19 --workers 1 --out old"


@pytest.fixture(params=[1, 2, 3])
def old_format(request, quick_figures):
    """A folder with a report, a figure as PNG and SVG, and a tuning."""
    shutil.copytree(DATA / f"format_{request.param}" / "reported", "old", copy_function=shutil.copy)
    return request.param


@pytest.mark.parametrize("removed", [[], ["report.html"], ["run.json"]])
def test_an_old_folders_own_files_are_replaced_and_no_others(old_format, removed):
    for name in removed:
        Path("old", name).unlink()
    intact = plant("old", "figures/overview.png", "figures/01_all_scree.png", "gene_tests.tsv", "enrichment.tsv")
    sled(f"{REPORTED} --seed 2 --force --no-report")
    assert intact()
    assert sorted(os.listdir("old/figures")) == ["01_all_scree.png", "overview.png", "tune.png"]
    assert not Path("old/report.html").exists()
    sled(f"tune {STUDY} --genes 5 --workers 1 --out old --force")
    assert not [name for name in contents("old") if "edited" in name]


def test_a_users_figure_in_an_old_folder_is_known_by_its_content(old_format):
    with Image.open("old/figures/01_all_null.png") as figure:
        retouched = figure.convert("RGB")
        retouched.paste("red", (10, 10, 30, 30))
        retouched.save("old/figures/01_all_null.png", dpi=figure.info["dpi"])
    before = contents("old")
    refused("report old", "old/figures/01_all_null.png")
    assert contents("old") == before


def test_an_edited_drawing_in_an_old_folder_is_kept(old_format):
    drawing = Path("old/figures/01_all_null.svg")
    edited = drawing.read_text().replace("</svg>", "<text>mine</text></svg>")
    drawing.write_text(edited)
    assert "01_all_null.svg is not as sled wrote it" in sled(REPORTED).err
    assert drawing.read_text() == edited


def test_a_users_files_beside_an_old_run_without_a_report_are_not_adopted():
    intact = plant("finished", "report.html", "sled_mqc.json")
    refused("report finished", "finished/report.html")
    refused(f"{COMMAND} --permutations 200 --out finished", "finished/sled_mqc.json")
    assert intact()


def test_an_old_follow_up_is_shown_only_beside_a_run_of_its_study(old_format):
    sled("report old")
    assert "<h2>Tuning" in Path("old/report.html").read_text()
    sheet = table("samples", "inputs", dtype=str)
    sheet.assign(group=sheet.group[::-1].to_numpy()).to_csv("inputs/samples.tsv", sep="\t", index=False)
    assert "belong to another run" in sled(f"{REPORTED} --force").err
    assert "<h2>Tuning" not in Path("old/report.html").read_text()


def test_a_follow_up_of_format_1_is_not_shown_beside_corrected_results(quick_figures):
    shutil.copy(DATA / "format_1" / "reported" / "tune.tsv", "whitened")
    record = (DATA / "format_1" / "reported" / "tune.json").read_text()
    write("whitened/tune.json", record.replace('"whiten": "off"', '"whiten": "on"'))
    assert "another run" not in sled("report whitened").err
    assert "before a correction" in sled(f"{WHITENED} --out whitened").err


def test_an_older_finding_is_told_by_its_top_genes_and_not_by_its_stored_view():
    cases, controls = two_groups(n_samples=40)
    sled_test(cases, controls, method="adaptive", permutations=39).save("old", no_report=True)
    stored = record("old")
    for name in ("results", "modules"):
        as_before = table(name, "old").drop(columns=["pattern", *SIZE_COLUMNS, *INTERVAL_COLUMNS])
        write_tsv(Path(f"old/{name}.tsv"), as_before.assign(view="a wrong story"))
    run = StoredRun.read(Path("old"), stored)
    support = wording.answer(run.results, run.modules).support
    assert "the top genes' correlations are stronger: the r of g" in support and "wrong" not in support
    assert wording.change_text(run.results.loc[0]) == "top genes stronger in cases"
