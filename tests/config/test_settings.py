"""What the settings say, once they are accepted."""

import json

import pytest

from sled_cli.config import simulation
from sled_cli.config.base import RUNNING_OPTIONS
from sled_cli.config.power import PowerSettings
from sled_cli.config.run import RunSettings
from sled_cli.config.simulate import SimulateSettings
from sled_cli.options import build, declared_options
from sled_cli.simulation.changes import CHANGES


def test_settings_come_back_from_json_as_they_were():
    options = {"cases": "a.tsv", "shard": "2/3", "memory": "2G", "sparsity": "auto", "select": "a, b", "modules": "m"}
    settings = build(RunSettings, options)
    stored = json.loads(json.dumps(settings.plain()))
    assert build(RunSettings, stored, settings.given) == settings


@pytest.mark.parametrize("written", [" Auto", ["auto"]])
def test_the_sparsity_may_be_auto(written):
    assert build(RunSettings, {"sparsity": written}).sparsity == ("auto",)


def test_an_encoding_is_recorded_under_one_name():
    assert build(RunSettings, {"encoding": "Windows-1250"}).encoding == "cp1250"


def test_every_running_option_is_an_option():
    assert set(RUNNING_OPTIONS) <= set(declared_options(RunSettings))


def test_the_design_names_every_sheet_column_that_it_uses():
    by_group = {"group_column": "group", "covariates": "age,sex", "strata": "batch", "subject": "donor", "by": "site"}
    assert build(RunSettings, by_group).design_columns == ["group", "age", "sex", "batch", "donor", "site"]
    assert build(RunSettings, {"trait": "age", "sample_column": "id"}).design_columns == ["age"]


@pytest.mark.parametrize(
    ("settings_class", "options", "differences"),
    [
        (SimulateSettings, {}, ("block",)),
        (SimulateSettings, {"background": "b"}, ("factor",)),
        (SimulateSettings, {"background": "b", "difference": "loss"}, ("loss",)),
        (PowerSettings, {"background": "b"}, ("factor",)),
        (PowerSettings, {"difference": "spiked,gain"}, ("spiked", "gain")),
    ],
)
def test_a_background_changes_the_default_difference(settings_class, options, differences):
    assert build(settings_class, options).differences == differences


def test_the_changes_on_offer_are_those_that_can_be_planted():
    assert [*simulation.CHANGES, "none"] == list(CHANGES)
