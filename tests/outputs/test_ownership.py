"""sled removes and replaces only what it wrote."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from sled_cli import SledError, SledWarning, sled_test
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.outputs.destination import Destination, ledger_of
from sled_cli.outputs.ledger import Owner
from sled_cli.outputs.products import possible_run_files
from tests.commands.test_designs import DESIGNS, FILES, designed_study
from tests.support import DATA, GROUPS, ONE_FILE, QUICK, contents, plant, record, refused, sled, table, write

pytestmark = pytest.mark.usefixtures("study", "quick_figures")

RUN = f"run {ONE_FILE} --permutations 19 --workers 1 --out out"
FOLLOW_UP = f"{ONE_FILE} --workers 1 --out out --force"
# Each command, and names that it needs.
NEEDS = {
    f"{RUN} --force --method adaptive --figure-format pdf": [
        "run.json", "results.tsv", "gene_tests.tsv", "sled_mqc.json", "sled_files.json", "report.html", "figures",
        "figures/01_all_null.png", "figures/01_all_genes.pdf", "checkpoints", "checkpoints/plan.json",
        "checkpoints/run.blocks",
    ],
    f"{RUN} --force --shard 1/2": ["genes.tsv", "checkpoints/study.npz", "checkpoints/shard-1-of-2.blocks"],
    f"{RUN} --dry-run": ["report.html"],
    f"tune {FOLLOW_UP}": ["tune.json", "figures/tune.png"],
    f"robustness {FOLLOW_UP}": ["robustness_ranks.tsv", "figures/stability.png"],
    f"modules {ONE_FILE} --out out --force": ["hub_genes.tsv", "figures/modules.png"],
    "simulate --out out --force": ["cases.tsv"],
    "power --out out --force": ["power.tsv", "power.checkpoint"],
}  # fmt: skip


@pytest.mark.parametrize(("command", "name"), [(command, name) for command, names in NEEDS.items() for name in names])
def test_a_taken_name_is_refused_before_any_work_even_with_force(command, name):
    intact = plant("out", name)
    refused(command, f"out/{name}", "Move it")
    assert intact() and list(contents("out")) == [name]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("report out", "report.html"),
        ("report out", "figures/01_all_null.png"),
        ("enrich out --gene-sets sets.gmt", "enrichment.tsv"),
        ("enrich out --gene-sets sets.gmt", "report.html"),
        ("tune out", "report.html"),
        ("robustness out", "figures/01_all_scree.png"),
        (f"replicate out {ONE_FILE} --force", "replication.tsv"),
    ],
)
def test_the_commands_that_follow_a_run_refuse_a_taken_name_too(command, name):
    sled(f"{RUN} --no-report")
    write("sets.gmt", "set\t\tG0A\tG1A\tG2A\tG3A\n")
    plant("out", name)
    before = contents("out")
    refused(command, f"out/{name}")
    assert contents("out") == before


def test_merge_refuses_a_name_that_was_taken_after_the_shards_ran():
    sled(f"{RUN} --shard 1/1 --force")
    intact = plant("out", "report.html")
    refused("merge out", "out/report.html")
    assert "Report:" not in sled("merge out --no-report --workers 1").out
    assert intact()


def test_files_whose_names_the_run_does_not_need_are_left_alone():
    intact = plant(
        "out", "gene_tests.tsv", "enrichment.tsv", "enrichment.json", "tune.json", "figures/overview.png",
        "figures/volcano.pdf", "figures/01_mine_pairs.png", "figures/01_all_null.svg", "figures/02_all_null.png",
        ".staging/draft.txt", ".lock", "checkpoints/model.blocks", "checkpoints/study.npz",
    )  # fmt: skip
    for command in (RUN, f"{RUN} --seed 2 --force", "report out", f"{RUN} --seed 3 --force --no-report"):
        assert "out/" not in sled(command).err
        assert intact()


def test_a_new_run_removes_all_that_the_old_one_wrote():
    write("sets.gmt", "a\t\tG0A\tG1A\tG2A\tG3A\nb\t\tG4A\tG5A\tG6A\n")
    sled(f"{RUN} --modules sets.gmt --method adaptive")
    sled("enrich out --gene-sets sets.gmt")
    sled(f"{RUN} --method max --force")
    sled(f"{RUN} --method max --out fresh")
    assert sorted(contents("out")) == sorted(contents("fresh"))


def test_a_copy_of_a_journal_is_the_users():
    sled(f"{RUN} --no-report")
    shutil.copy("out/checkpoints/run.blocks", "out/checkpoints/backup.blocks")
    sled(f"{RUN} --no-report --seed 2 --force")
    assert Path("out/checkpoints/backup.blocks").exists()


@pytest.mark.parametrize("name", ["results.tsv", "run.json", "report.html"])
def test_an_edited_file_is_refused_and_with_force_kept_under_another_name(name):
    sled(RUN)
    stem, ending = name.split(".")
    for aside in (f"{stem}.edited.{ending}", f"{stem}.edited-2.{ending}"):
        edited = Path("out", name).read_text() + f"my note for {aside}"
        write(f"out/{name}", edited)
        refused(RUN, f"out/{name}", "--force", aside)
        assert aside in sled(f"{RUN} --force").err
        assert Path("out", aside).read_text() == edited
    sled("report out")


def test_an_edited_file_that_is_outdated_is_left_with_a_warning():
    sled(f"{RUN} --method adaptive")
    intact = plant("out", "gene_tests.tsv", "figures/01_all_genes.png")
    assert "gene_tests.tsv is not as sled wrote it" in sled(f"{RUN} --force").err
    assert intact() and "gene_tests.tsv" not in record("out")["files"]
    assert "gene_tests.edited.tsv" in sled(f"{RUN} --method adaptive --force").err


def test_figures_may_be_on_another_file_system(monkeypatch):
    replace = Path.replace

    def within_one_file_system(path, target):
        if target.parent.name == "figures" and path.parent != target.parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return replace(path, target)

    sled(f"{RUN} --out fresh")
    monkeypatch.setattr(Path, "replace", within_one_file_system)
    sled(RUN)
    assert contents("out/figures") == contents("fresh/figures")


def test_the_force_that_a_follow_up_implies_does_not_move_an_edited_file():
    sled(f"{RUN} --no-report")
    sled("tune out --genes 5 --workers 1 --no-report")
    intact = plant("out", "tune.tsv")
    refused("tune out --genes 5 --workers 1 --no-report", "out/tune.tsv", "--force")
    assert intact()


def test_a_command_never_replaces_or_removes_its_own_input():
    sled("simulate --genes 20 --n-cases 10 --n-controls 10 --out out")
    before = contents("out")
    refused("simulate --background out/controls.tsv --n-cases 4 --n-controls 4 --out out --force", "is an input")
    assert contents("out") == before
    sled(f"{RUN} --method adaptive --no-report")
    sled(f"{RUN} --modules out/gene_tests.tsv --no-report --force")
    assert Path("out/gene_tests.tsv").exists()


def test_a_name_that_is_taken_during_the_work_is_refused_and_the_work_is_kept(monkeypatch):
    from sled_cli.pipeline import publish

    write_null = publish.write_null

    def write_null_as_the_name_is_taken(*args):
        plant("out", "edges.tsv")
        write_null(*args)

    with monkeypatch.context() as patch:
        patch.setattr(publish, "write_null", write_null_as_the_name_is_taken)
        assert "out/edges.tsv" in sled(f"{RUN} --no-report", expect=1).err
    os.rename("out/edges.tsv", "mine.tsv")
    assert Path("mine.tsv").read_text() == "my own edges.tsv\n"
    assert "Reusing" in sled(f"{RUN} --no-report").err


def test_a_run_that_is_stopped_between_any_two_moves_can_be_repeated(monkeypatch):
    sled(f"{RUN} --method adaptive --no-report --out old")
    sled(f"{RUN} --no-report --out fresh")
    replace = Path.replace
    stops = 0
    while True:
        shutil.rmtree("out", ignore_errors=True)
        shutil.copytree("old", "out")
        moves = iter(range(stops))

        def stop_in_time(path, target, moves=moves):
            if next(moves, None) is None:
                raise OSError("stopped")
            return replace(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", stop_in_time)
            if sled(f"{RUN} --no-report --force", expect=None).code == 0:
                break
        assert "edited" not in sled(f"{RUN} --no-report --force").err
        assert sorted(contents("out")) == sorted(contents("fresh"))
        stops += 1
    assert stops > 10


def test_the_staging_folder_of_a_killed_run_is_cleared():
    plant("out", f".sled-staging-{'0' * 32}/run/results.tsv")
    sled(f"{RUN} --no-report")
    assert not list(Path("out").glob(".sled-staging-*"))


@pytest.mark.parametrize("removed", [["run.json"], ["sled_files.json"], ["run.json", "sled_files.json"]])
def test_a_folder_whose_records_were_removed_is_still_sleds(removed):
    """Snakemake removes a job's outputs before it repeats the job."""
    sled(f"{RUN} --no-report --method adaptive --shard 1/1")
    sled("merge out --workers 1")
    before = sorted(contents("out"))
    for name in removed:
        os.remove(f"out/{name}")
    sled("merge out --workers 1")
    assert sorted(contents("out")) == before


def test_a_damaged_ledger_counts_as_none_and_a_damaged_record_proves_no_file():
    shutil.copytree(DATA / "format_3" / "reported", "out")
    os.truncate("out/sled_files.json", 100)
    os.truncate("out/tune.json", 100)
    ledger = ledger_of(Path("out"))
    assert ledger.owner_of("results.tsv") is Owner.SLED
    assert ledger.owner_of("tune.tsv") is Owner.EDITED


@pytest.mark.parametrize("bytes_left", [20, 200])
def test_without_a_ledger_a_figure_that_cannot_be_read_is_the_users(bytes_left):
    shutil.copytree(DATA / "format_2" / "reported", "out")
    os.truncate("out/figures/01_all_null.png", bytes_left)
    ledger = ledger_of(Path("out"))
    assert ledger.owner_of("report.html") is Owner.SLED
    assert ledger.owner_of("figures/01_all_null.png") is Owner.USER


@pytest.mark.parametrize(("no_report", "owner"), [(False, Owner.SLED), (True, Owner.USER)])
def test_without_a_ledger_or_a_page_figures_are_sleds_only_if_the_run_drew_a_report(no_report, owner):
    shutil.copytree(DATA / "format_2" / "reported", "out")
    os.remove("out/report.html")
    run = record("out")
    run["settings"]["no_report"] = no_report
    write("out/run.json", json.dumps(run))
    assert ledger_of(Path("out")).owner_of("figures/01_all_null.png") is owner


def test_without_a_ledger_gene_tests_that_the_run_does_not_list_are_the_users():
    shutil.copytree(DATA / "format_2" / "reported", "out")
    shutil.copy(DATA / "format_2" / "finished" / "gene_tests.tsv", "out")
    assert ledger_of(Path("out")).owner_of("gene_tests.tsv") is Owner.USER


def test_a_file_is_refused_as_a_result_folder():
    write("out", "my notes")
    with pytest.raises(SledError, match="out is a file, not a folder"):
        Destination(Path("out"), Notices()).require_free([])


def test_a_command_without_force_does_not_advise_it_for_an_edited_file():
    shutil.copytree(DATA / "format_3" / "reported", "out")
    plant("out", "tune.tsv")
    with pytest.raises(SledError, match=r"not as sled wrote it.*Rename or delete it\.$"):
        Destination(Path("out"), Notices(), force=None).require_free(["tune.tsv"])


def test_a_ledger_cannot_reach_outside_its_folder():
    sled(f"{RUN} --no-report")
    shutil.copy("out/genes.tsv", "outside.tsv")
    ledger = json.loads(Path("out/sled_files.json").read_text())
    entry = next(entry for entry in ledger["files"] if entry["name"] == "genes.tsv")
    ledger["files"] += [entry | {"name": name} for name in ("../outside.tsv", str(Path("outside.tsv").resolve()))]
    write("out/sled_files.json", json.dumps(ledger))
    sled(f"{RUN} --no-report")
    assert Path("outside.tsv").exists()


def test_a_link_is_never_written_through():
    intact = plant(".", "mine.tsv")
    os.mkdir("out")
    for name, target in {"genes.tsv": "../mine.tsv", "edges.tsv": "../nowhere.tsv"}.items():
        os.symlink(target, f"out/{name}")
        refused(f"{RUN} --force", name)
        os.remove(f"out/{name}")
    assert intact() and not Path("nowhere.tsv").exists()


def test_saving_from_python_spares_the_users_files_too():
    result = sled_test("x.tsv", samples="sheet.tsv", group_column="group", case="tumour", control="normal")
    intact = plant("out", "report.html", "checkpoints/plan.json", "checkpoints/model.blocks", "gene_tests.tsv")
    with pytest.raises(SledError, match="report.html"):
        result.save("out", force=True)
    result.save("out", no_report=True)
    assert intact()
    sled(f"run {ONE_FILE} {QUICK}")
    plant("sled_results", "genes.tsv")
    warnings = list(result.warnings)
    with pytest.warns(SledWarning, match="genes.edited.tsv"):
        result.save("sled_results", force=True, no_report=True)
    assert result.warnings == warnings and not os.listdir("sled_results/checkpoints")


@pytest.mark.parametrize("design", [GROUPS, *DESIGNS.values()])
@pytest.mark.parametrize("methods", ["adaptive,sled", "max,sled,adaptive"])
def test_every_file_of_a_run_is_foreseen(design, methods):
    genes = designed_study()[0].index
    write("sets.gmt", "\t".join(["a/b", "", *genes[:12]]) + "\n" + "\t".join(["é", "", *genes[12:20]]) + "\n")
    sled(f"run {FILES} {design} --method {methods} --modules sets.gmt --report-modules 1 --permutations 9 --workers 1")
    settings = build(RunSettings, record()["settings"])
    written = {name for name in contents("sled_results") if not name.startswith(("checkpoints/", "sled_files"))}
    assert written <= set(possible_run_files(settings, list(table("modules").module.unique())))
    assert len(written) > 16
