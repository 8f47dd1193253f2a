"""How flags and a config file become one command's settings."""

import shlex
from pathlib import Path

import pytest

from sled_cli.cli.declare import declare
from sled_cli.config.modules import ModuleSettings
from sled_cli.config.power import PowerSettings
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.config.run import RunSettings
from sled_cli.resources import granted_memory
from tests.support import write

TWO_FILES = "cases: a\ncontrols: b\n"
ONE_FILE = "expression: x\nsamples: s\n"
TWO_GROUPS = ONE_FILE + "group_column: group\ncase: ill\ncontrol: well\n"


def settings_from(flags, config=None, settings_class=RunSettings):
    """The settings that a command would be given."""
    received = []

    @declare("probe", settings_class)
    def command(settings, notices):
        received.append(settings)
        return lambda: None

    if config is not None:
        flags += f" --config {write('study.yaml', config)}"
    command.main(shlex.split(flags), standalone_mode=False)
    return received[0]


def test_only_what_the_user_wrote_counts_as_given():
    assert settings_from("").given == set()
    assert settings_from("--seed 0 --force", "align: auto\nmodule:\n").given == {"seed", "force", "align"}


def test_a_flag_replaces_the_files_value_and_leaves_its_others():
    settings = settings_from("--covariates sex", "covariates: [age, batch]\nseed: 3\nno_report: true\n")
    assert settings.covariates == ("sex",)
    assert settings.seed == 3
    assert settings.no_report


def test_a_list_may_be_given_by_repeating_its_flag():
    settings = settings_from("--sparsity 0.1,0.2 --sparsity 0.3 --covariates age --covariates sex")
    assert settings.sparsity == (0.1, 0.2, 0.3)
    assert settings.covariates == ("age", "sex")


def test_a_selected_sets_name_may_hold_commas():
    settings = settings_from("--modules m --select 'growth, negative' --select blue")
    assert settings.select == ("growth, negative", "blue")


def test_a_repeated_level_is_not_pooled_and_the_user_is_told_how_to(capsys):
    settings = settings_from("--case B1 --case B2 --control T --control T --quiet")
    assert (settings.case, settings.control) == ("B2", "T")
    assert capsys.readouterr().err == (
        "Warning: --case is repeated, and only the last, 'B2', counts. To pool levels, write --case B1,B2.\n"
    )


@pytest.mark.parametrize(
    ("config", "flags", "kept"),
    [
        (TWO_GROUPS, "--cases c --controls d", "cases controls samples"),
        (TWO_FILES, "--expression x", "expression"),
        (TWO_FILES, "--cases c", "cases controls"),
        (TWO_GROUPS, "--case other", "expression samples group_column case control"),
        (TWO_GROUPS, "--groups a,b,c", "expression samples group_column groups"),
        (TWO_GROUPS, "--trait age", "expression samples trait"),
        ("group_column: group\ngroups: a,b,c\n", "--case a --control b", "group_column case control"),
        (ONE_FILE + "trait: age\n", "--group-column group", "expression samples group_column"),
        ("modules: m\nselect: blue\n", "--module genes.txt", "module"),
        ("module: genes.txt\n", "--modules m", "modules"),
        ("relation: adjacency\nbeta: 3\n", "--relation covariance", "relation"),
        ("beta: 3\n", "--relation adjacency", "relation beta"),
        ("relation: adjacency\nbeta: 3\n", "", "relation beta"),
    ],
)
def test_a_flag_sets_aside_the_keys_that_it_contradicts(config, flags, kept):
    assert settings_from(flags, config).given == set(kept.split())


@pytest.mark.parametrize(
    ("settings_class", "kept"),
    [
        (ModuleSettings, "cases controls seed"),
        (ReplicateSettings, "cases controls seed select"),
        (PowerSettings, "seed"),
    ],
)
def test_other_commands_take_from_a_runs_config_what_serves_them(settings_class, kept):
    config = TWO_FILES + "modules: m\nselect: blue\nseed: 3\nstop_after: 20\n"
    assert settings_from("", config, settings_class).given == set(kept.split())


@pytest.mark.parametrize(
    ("folder", "arguments", "passed"), [("required", ["old"], [Path("old")]), ("optional", [], []), (None, [], [])]
)
def test_a_command_gets_its_folder_and_works_within_the_stated_memory(folder, arguments, passed):
    received = []

    @declare("probe", RunSettings, folder)
    def command(settings, notices, *folders):
        received.extend([*folders, granted_memory()])
        return lambda: None

    command.main([*arguments, "--memory", "3M"], standalone_mode=False)
    assert received == [*passed, 3 * 2**20]
