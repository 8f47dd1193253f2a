"""`--help` lists every flag once, with its default, under a title."""

import re

import pytest

from sled_cli.cli import main
from sled_cli.cli.help import SECTIONS
from sled_cli.config.run import RunSettings
from sled_cli.options import declared_options
from tests.support import sled


def flags_in(page):
    return re.findall(r"^  (?:-h, )?(--[a-z-]+)\s", page, re.MULTILINE)


def titles_in(page):
    return re.findall(r"^(\S.*):$", page, re.MULTILINE)


@pytest.mark.parametrize("name", main.sled.commands)
def test_every_flag_is_listed_once(name):
    parameters = main.sled.commands[name].params
    flags = [parameter.opts[0] for parameter in parameters if parameter.name != "directory"]
    assert sorted(flags_in(sled(f"{name} --help").out)) == sorted([*flags, "--help"])


def test_each_flag_of_run_has_a_place_in_the_sections():
    placed = " ".join(SECTIONS.values()).split()
    assert sorted(placed) == sorted([*declared_options(RunSettings), "config", "help"])


def test_a_commands_own_flags_follow_the_first_section_and_empty_sections_are_left_out():
    page = sled("enrich -h").out
    assert titles_in(page) == [
        "Start here",
        "Options of enrich",
        "Genes",
        "Reading, if a guess is wrong",
        "Running",
        "Output",
    ]
    assert flags_in(page)[:3] == ["--config", "--gene-sets", "--select"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("run", "--beta X,... Adjacency is |r|^beta. [default: 6]"),
        ("run", "--seed N The random seed. [default: 1]"),
        ("run", "--covariates NAME,... Sheet columns to regress out. --categorical"),
        ("run", "--quiet Print only warnings and errors. -h"),
        ("robustness", "[default: 0.2,0.3,0.4]"),
        ("robustness", "[default: 0.1,0.12,...,0.3]"),
        ("robustness", "Usage: sled robustness [OPTIONS] [DIR]"),
        ("merge", "Usage: sled merge [OPTIONS] DIR"),
    ],
)
def test_defaults_and_arguments_are_shown_as_they_would_be_typed(name, text):
    assert text in " ".join(sled(f"{name} --help").out.split())
