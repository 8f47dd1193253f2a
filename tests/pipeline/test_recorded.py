"""What a follow-up takes from the run in DIR."""

import json
import shutil
from pathlib import Path

import pytest

from sled_cli.config.tune import TuneSettings
from sled_cli.errors import DataError, UsageError
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.pipeline.follow_up import FocusedStudy
from sled_cli.pipeline.recorded import as_recorded
from sled_cli.study.loader import Loader
from tests.support import ONE_FILE, QUICK, save, sled, small_study, table, write

RUNS = {
    "screen": "--modules sets.gmt --min-genes 3 --sparsity 0.7,1 --whiten both --seed 7 --memory 2G",
    "adjacency": "--relation adjacency --beta 2,4 --sparsity 0.6",
    "adaptive": "--method adaptive",
    "peer": "--method gsca",
}
NO_SLED = "The run has no sLED test, so one is made here. Its p-values are not the run's."


@pytest.fixture(scope="module")
def finished_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        matrix, _ = small_study(n_samples=24)
        matrix.iloc[6:9, :12] *= -1
        save(matrix)
        sets = {"Quiet": matrix.index[:6], "Changed": matrix.index[6:]}
        write("sets.gmt", "".join("\t".join([name, "", *genes]) + "\n" for name, genes in sets.items()))
        for name, flags in RUNS.items():
            sled(f"run {ONE_FILE} {QUICK} {flags} --out {name}")
    # The copies that the tests get are then the only ones, as after a move.
    return folder.rename(folder.with_name("moved runs"))


@pytest.fixture(autouse=True)
def copies(finished_runs, scratch_folder):
    shutil.copytree(finished_runs, ".", dirs_exist_ok=True)


def recorded(folder, notices=None, **flags):
    return as_recorded(Path(folder), build(TuneSettings, flags), notices or Notices())


def best_row(folder, module):
    rows = table("results", folder).query("module == @module")
    return rows.sort_values(["p_value", "z_score"], ascending=[True, False]).iloc[0]


def edit_record(folder, edit):
    path = Path(folder, "run.json")
    record = json.loads(path.read_text())
    edit(record)
    path.write_text(json.dumps(record))


@pytest.mark.parametrize(
    ("flags", "module", "notes"),
    [
        ({}, "Changed", ["Looking at the top module, 'Changed'. Choose another with --select."]),
        ({"select": "quiet"}, "Quiet", []),
    ],
)
def test_the_top_or_the_chosen_module_is_followed_at_its_best_setting(flags, module, notes):
    notices = Notices()
    settings = recorded("screen", notices, **flags)
    best = best_row("screen", module)
    assert settings.select == (module,)
    assert settings.sparsity == (best.sparsity,)
    assert settings.whiten == ("on" if best.whitened else "off")
    assert notices.notes == notes


def test_the_best_of_several_betas_is_followed():
    notices = Notices()
    settings = recorded("adjacency", notices)
    assert (settings.relation, settings.beta) == ("adjacency", (best_row("adjacency", "all").beta,))
    assert settings.select == ()
    assert notices.notes == []


def test_a_module_that_the_run_did_not_test_is_refused():
    with pytest.raises(DataError, match="The run: no set is named 'other'"):
        recorded("screen", select="other")


def test_the_runs_options_hold_but_not_how_it_ran_and_the_users_flags_win():
    settings = recorded("screen", sparsity=0.9, align="none")
    assert (settings.seed, settings.case, settings.permutations) == (7, "tumour", 19)
    assert (settings.memory, settings.workers, settings.no_report) == (None, None, False)
    assert (settings.sparsity, settings.align) == ((0.9,), "none")


@pytest.mark.parametrize(
    ("flags", "out", "force"),
    [
        ({}, "peer", True),
        ({"out": "adaptive/../peer"}, "adaptive/../peer", True),
        ({"out": "other"}, "other", False),
        ({"out": "other", "force": True}, "other", True),
    ],
)
def test_earlier_results_are_replaced_unasked_only_in_the_runs_own_folder(flags, out, force):
    settings = recorded("peer", **flags)
    assert (settings.out, settings.force) == (Path(out), force)


def test_without_sled_the_sparsity_is_that_of_the_loadings():
    notices = Notices()
    settings = recorded("adaptive", notices)
    l1_norm = table("genes", "adaptive").loading.abs().sum()
    assert (settings.method, settings.sparsity) == (("sled",), (round(l1_norm / 12**0.5, 2),))
    assert notices.notes == [NO_SLED]


def test_without_loadings_the_sparsity_is_the_default():
    notices = Notices()
    assert recorded("peer", notices).sparsity == build(TuneSettings, {}).sparsity
    assert notices.notes == [NO_SLED]


def test_a_run_from_python_has_no_inputs_to_find():
    edit_record("peer", lambda record: record.update(python=True))
    with pytest.raises(DataError, match="peer was saved from Python, so it names no input files"):
        recorded("peer")


@pytest.mark.parametrize("place", ["data/x.tsv", "far/away.tsv", "project/x.tsv", "project/peer/data/x.tsv", "x.tsv"])
def test_an_input_is_found_where_it_was_or_near_the_run_past_another_file_of_its_name(place):
    shutil.move("peer", "project/peer")
    absolute_path = str(Path("far/away.tsv").resolve())
    entry = {"path": "data/x.tsv", "absolute_path": absolute_path}
    edit_record("project/peer", lambda record: record["inputs"]["expression"].update(entry))
    Path("data").mkdir()
    write("data/x.tsv", "something else")
    Path(place).parent.mkdir(exist_ok=True)
    Path("x.tsv").replace(place)
    assert recorded("project/peer").expression.resolve() == Path(place).resolve()


def test_an_input_that_the_follow_up_does_not_read_need_not_be_there():
    gone = {"path": "gone.tsv", "sha256": "abc"}
    edit_record("peer", lambda record: record["inputs"].update(permutation_file=gone))
    assert recorded("peer").expression == Path("x.tsv")


def test_a_renamed_input_must_be_named_again():
    Path("x.tsv").rename("renamed.tsv")
    with pytest.raises(DataError, match="peer: x.tsv is not there. Give the file that the run used with --expression."):
        recorded("peer")
    assert recorded("peer", expression="renamed.tsv").expression == Path("renamed.tsv")


@pytest.mark.parametrize(("name", "flags"), [("x.tsv", {}), ("other.tsv", {"expression": "other.tsv"})])
def test_an_input_with_other_contents_is_refused_even_by_name(name, flags):
    write(name, Path("x.tsv").read_text() + "\n")
    with pytest.raises(DataError, match=rf"peer: {name} has changed since the run \(its checksum differs\)"):
        recorded("peer", **flags)


def test_a_follow_up_of_several_modules_is_told_to_choose():
    settings = recorded("screen", select=["quiet", "changed"])
    with pytest.raises(UsageError, match="Choose it with --select, from 'Quiet', 'Changed'."):
        FocusedStudy.load(Loader(settings, Notices()), settings, keep_all_genes=False)
