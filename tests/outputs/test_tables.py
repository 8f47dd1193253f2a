"""Tables come back as they were written, and records that cannot be trusted are refused."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from sled_cli.errors import DataError
from sled_cli.outputs import tables
from sled_cli.outputs.figure_data import load_figure_data, save_figure_data
from sled_cli.outputs.folder import read_run_record
from tests.outputs.handmade import KEY, figure_data_of, null_only, record_of

PATH = Path("table.tsv")


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (True, "true"),
        (np.False_, "false"),
        (None, "NA"),
        (pd.NA, "NA"),
        (np.nan, "NA"),
        (12345678901234, "12345678901234"),
        (-2 / 3, "-0.6666666667"),
        ("-1", "'-1"),
        ("a\rb", '"a\rb"'),
        ('5" tall', '"5"" tall"'),
    ],
)
def test_cells_are_written_as_the_docs_say(value, cell):
    tables.write_tsv(PATH, pd.DataFrame({"x": [value]}, dtype=object))
    assert PATH.read_bytes().decode() == f"x\n{cell}\n"


@given(st.lists(st.text("'\"=+-@\t\r\n NAé1,", max_size=5), min_size=1, max_size=6))
def test_any_name_is_read_back_as_it_was(names):
    tables.write_tsv(PATH, pd.DataFrame({"rank": range(len(names)), "gene": names}))
    assert list(tables.read_tsv(PATH)["gene"]) == names


def test_a_long_table_loses_no_row_and_a_gap_is_read_only_among_numbers(monkeypatch):
    monkeypatch.setattr(tables, "ROWS_AT_ONCE", 2)
    tables.write_tsv(PATH, pd.DataFrame({"gene": ["NA", "007", "c"], "leverage": [0.5, np.nan, 1]}))
    table = tables.read_tsv(PATH)
    assert list(table["gene"]) == ["NA", "007", "c"]
    np.testing.assert_array_equal(table["leverage"], [0.5, np.nan, 1])


@pytest.mark.parametrize("rows_at_once", [2, 3, 100])
def test_each_null_keeps_its_key_and_its_numbering_across_row_groups(monkeypatch, rows_at_once):
    monkeypatch.setattr(tables, "ROWS_AT_ONCE", rows_at_once)
    first = KEY | {"beta": None, "whitened": False, "contrast": None}
    second = first | {"module": "blue", "beta": 6.0, "whitened": True, "contrast": "old"}
    tables.write_null(Path("null.parquet"), [(first, np.array([0.5])), (second, np.arange(5.0))])
    expected = [first | {"permutation": 1, "statistic": 0.5}]
    expected += [second | {"permutation": number + 1, "statistic": number} for number in range(5)]
    assert parquet.ParquetFile("null.parquet").read().to_pylist() == expected


def test_the_data_of_figures_is_read_back_in_order():
    written = [figure_data_of(7), null_only(2)]
    save_figure_data(Path("figure_data.npz"), written)
    np.testing.assert_equal(list(map(vars, load_figure_data(Path("figure_data.npz")))), list(map(vars, written)))


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (record_of() | {"format_version": 99}, "has format 99, from a newer sled"),
        (record_of() | {"format_version": "3"}, "is damaged"),
        (record_of() | {"files": []}, "is damaged"),
        ({"format_version": 3, "files": {}}, "is damaged"),
        ([], "is damaged"),
    ],
)
def test_a_record_that_cannot_be_trusted_is_refused(record, message):
    Path("run.json").write_text(json.dumps(record))
    with pytest.raises(DataError, match=message):
        read_run_record(Path())


def test_the_advice_for_a_folder_without_a_run_depends_on_whether_one_was_begun():
    with pytest.raises(DataError, match="Give the --out of a run"):
        read_run_record(Path())
    Path("checkpoints").mkdir()
    with pytest.raises(DataError, match="Finish it with `sled run` or `sled merge`"):
        read_run_record(Path())
