"""Each kind of option takes what a flag, a YAML file or a Python call may give, and says what it wanted otherwise."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sled_cli.config.run import RunSettings
from sled_cli.errors import UsageError
from sled_cli.options import FILE, LEVELS, NUMBER, SHARD, SIZE, SWITCH, TEXT, build, choice, real, several, whole

ON_OR_OFF = choice("off", "on", "both")
A_SHARD = "I/N with I from 1 to N and N at most 100,000, such as 2/10"
A_SIZE = "a size such as 500M or 16G"


@pytest.mark.parametrize(
    ("kind", "written", "meant"),
    [
        (TEXT, "  batch ", "batch"),
        (TEXT, 7, "7"),
        (LEVELS, "B cell, mature", "B cell, mature"),
        (LEVELS, [" B1", "B2 ", 3], "B1,B2,3"),
        (FILE, "a folder/x.tsv", Path("a folder/x.tsv")),
        (FILE, Path("x.tsv"), Path("x.tsv")),
        (NUMBER, "-999", -999.0),
        (NUMBER, 0, 0.0),
        (SHARD, " 2 / 10 ", (2, 10)),
        (SHARD, [3, 3], (3, 3)),
        (SHARD, "1/100000", (1, 100_000)),
        (choice("pearson", "bicor"), " Bicor ", "bicor"),
        (ON_OR_OFF, True, "on"),
        (ON_OR_OFF, "yes", "on"),
        (ON_OR_OFF, False, "off"),
        (ON_OR_OFF, "No", "off"),
        (ON_OR_OFF, "both", "both"),
        (whole(1, 10), "1", 1),
        (whole(1, 10), "1e1", 10),
        (whole(1, 10), 5.0, 5),
        (whole(1, 10), np.int64(5), 5),
        (whole(0), "9007199254740993", 2**53 + 1),  # A float would round this seed.
        (real(1), "1", 1.0),
        (real(1), "1e-3", 0.001),
        (real(1, zero=True), 0, 0.0),
        (several(whole(1)), "3, 1,3", (3, 1)),
        (several(whole(1)), 3, (3,)),
        (several(real(1)), np.array([0.25, 0.5]), (0.25, 0.5)),
        (several(TEXT), [], ()),
        (several(TEXT, repeats=True), "growth, negative", ("growth, negative",)),
        (several(TEXT, repeats=True), ["a,b", "c"], ("a,b", "c")),
    ],
)
def test_a_value_is_read_as_it_was_meant(kind, written, meant):
    parsed = kind.parse(written)
    assert parsed == meant
    assert type(parsed) is type(meant)


@pytest.mark.parametrize(("yes", "no"), [(True, False), ("TRUE", "False"), (" yes", "no "), ("on", "off"), (1, 0)])
def test_a_switch_takes_the_usual_words(yes, no):
    assert SWITCH.parse(yes) is True
    assert SWITCH.parse(no) is False


@pytest.mark.parametrize(
    ("written", "mebibytes"),
    [
        (500, 500),
        ("500M", 500),
        ("16g", 16_384),
        ("16 GB", 16_384),
        ("1.5GiB", 1536),
        ("1T", 1_048_576),
        ("2048K", 2),
        ("1K", 1),
    ],
)
def test_sizes_are_read_as_slurm_reads_them_and_rounded_up(written, mebibytes):
    assert SIZE.parse(written) == mebibytes


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert FILE.parse("~/x.tsv") == tmp_path / "x.tsv"


@pytest.mark.parametrize(
    ("kind", "bad_values", "wanted"),
    [
        (TEXT, ["", "  ", ["a"], ("a",), {"a": 1}], "one name"),
        (LEVELS, ["", [], ["a", " "], [["a"]]], "one name"),
        (FILE, ["", 3, ["x.tsv"], "x\0.tsv"], "one path"),
        (SWITCH, ["maybe", 2, ""], "true or false"),
        (NUMBER, ["0,5", "nan", "inf", True, [1], 10**400], "a number, with a decimal point"),
        (SHARD, ["0/2", "3/2", "2", "1/100001", "-1/2", (1, 2, 3)], A_SHARD),
        (SIZE, ["0", "0.0G", "-1G", "16X", "500B", "G", "1,5G"], A_SIZE),
        (choice("rows", "columns"), ["row", "yes", True], "one of rows, columns"),
        (whole(1, 4096), [0, 4097, 1.5, True, "two", "nan", "inf"], "a whole number from 1 to 4,096"),
        (whole(0), [-1, 2**63, "9" * 5000], "a whole number from 0 up"),
        (real(1), [0, -0.1, 1.01, "0,2", "nan", True], "a number above 0 and up to 1, with a decimal point"),
        (real(0.5, zero=True), [-0.1, 0.6, False], "a number from 0 up to 0.5, with a decimal point"),
        (several(whole(1, 9)), ["1,,2", [1, 10]], "a whole number from 1 to 9"),
        (several(whole(1, 9)), [[]], "at least one value"),
    ],
)
def test_a_bad_value_is_answered_with_what_was_wanted(kind, bad_values, wanted):
    for value in bad_values:
        with pytest.raises(ValueError) as refusal:
            kind.parse(value)
        assert str(refusal.value) == wanted, value


@given(st.integers(0, 2**63 - 1))
def test_every_seed_keeps_all_its_digits(seed):
    assert whole(0).parse(str(seed)) == seed


@given(st.lists(st.floats(0, 1, exclude_min=True), min_size=1, max_size=4, unique=True))
def test_a_list_means_the_same_with_commas(numbers):
    assert several(real(1)).parse(",".join(map(repr, numbers))) == tuple(numbers)


def test_settings_know_which_options_were_given():
    settings = build(RunSettings, {"seed": "1", "permutations": None, "sparsity": "0.3"})
    assert settings.given == {"seed", "sparsity"}
    assert (settings.seed, settings.permutations, settings.sparsity) == (1, 1000, (0.3,))


def test_stored_settings_keep_their_own_account_of_what_was_given():
    assert build(RunSettings, {"seed": 1, "align": "auto"}, frozenset({"seed"})).given == {"seed"}
    assert build(RunSettings, {"seed": 1}, frozenset()).given == set()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"permutatons": 5}, "Unknown option 'permutatons'. Did you mean 'permutations'?"),
        ({"zzz": None}, "Unknown option 'zzz'."),
        ({"report_modules": "13"}, "--report-modules must be a whole number from 1 to 12, not '13'."),
    ],
)
def test_a_refusal_names_the_option(options, message):
    with pytest.raises(UsageError) as refusal:
        build(RunSettings, options)
    assert str(refusal.value) == message
