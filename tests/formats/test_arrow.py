"""Parquet files and folders."""

import datetime
import decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.formats.reading import cells_of, opened, read, refusal

VALUES = pd.DataFrame({"A": [1.5, 2.5, 3.5], "B": [4.5, 5.5, 6.5]})


def parquet_of(**columns):
    """As tools other than pandas write it, with no word of an index."""
    parquet.write_table(pa.table(columns), "x")
    return Path("x")


@pytest.mark.parametrize(
    ("index", "ids"),
    [
        (pd.RangeIndex(3), None),
        (pd.RangeIndex(3, name="code"), ["0", "1", "2"]),
        (pd.RangeIndex(10, 40, 10), ["10", "20", "30"]),
        (pd.Index([7157, 4609, 1956]), ["7157", "4609", "1956"]),
        (pd.Index([7157, 4609, 1956], name="code"), ["7157", "4609", "1956"]),
        (pd.MultiIndex.from_arrays([["a", "b", "c"], [7, 9, 8]], names=["code", "rank"]), ["a", "b", "c"]),
        (pd.MultiIndex.from_arrays([["a", "b", "c"], [7, 9, 8]]), ["a", "b", "c"]),
    ],
)
def test_a_pandas_index_gives_the_ids_and_is_never_a_sample(index, ids):
    table, _ = read(VALUES.set_axis(index).to_parquet())
    assert table.row_ids == ids
    assert table.column_ids == ["A", "B"]
    np.testing.assert_array_equal(table.values, VALUES)


def test_digits_stored_as_text_are_ids_in_the_first_column_and_values_elsewhere():
    table, _ = read(parquet_of(code=["7157", "4609"], A=["1,5", "NA"], B=[decimal.Decimal("2.5"), None], C=[3, None]))
    assert table.row_ids == ["7157", "4609"]
    np.testing.assert_array_equal(table.values, [[1.5, 2.5, 3], [np.nan] * 3])


@pytest.mark.parametrize(
    ("columns", "mention"),
    [
        ({"gene": ["a", "b", "c"], "A": ["1", "2", "low"]}, "x, column 'A', row 3: 'low' is not a number"),
        ({"gene": ["a", "b"], "called": [True, False]}, "no column of numbers"),
        ({"gene": pa.array([], pa.string())}, "the table is empty"),
    ],
)
def test_a_parquet_file_without_sound_numbers_is_refused(columns, mention):
    assert mention in refusal(parquet_of(**columns))


def test_a_sheets_typed_cells_become_the_text_that_one_would_type():
    times = [datetime.datetime(2020, 3, 1), None, datetime.datetime(2020, 3, 1, 9, 30)]
    rows = cells_of(parquet_of(id=[1001.0, None, 2.5], seen=times, raw=[b" a\xff", None, b"b\0"]))
    assert rows == [["id", "seen", "raw"], ["1001", "2020-03-01", r"a\xff"], ["2.5", "2020-03-01 09:30:00", r"b\x00"]]


def write_part(name, frame):
    path = Path("parts", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_parquet(path)


def test_parts_are_joined_in_the_order_of_their_numbers_without_hidden_files_or_row_numbers():
    for number in (10, 2):
        write_part(f"part.{number}", pd.DataFrame({"gene": f"g{number}", "A": 1.5}, [number]))
    write_part("_temporary/part.3", VALUES)
    write_part(".part.4", VALUES)
    Path("parts/part.5.parquet").touch()
    assert cells_of(Path("parts")) == [["gene", "A"], ["g2", "1.5"], ["g10", "1.5"]]


def test_a_folder_named_for_a_columns_value_gives_that_column_back():
    write_part("2020/cell%20type=T%2FNK/0.parquet", pd.DataFrame({"id": ["a"]}))
    assert cells_of(Path("parts")) == [["id", "cell type"], ["a", "T/NK"]]


def test_a_folders_checksum_follows_the_content_and_names_of_its_parts():
    write_part("a.parquet", VALUES)
    first = opened(Path("parts")).sha256
    Path("parts/_SUCCESS").write_text("done")
    assert opened(Path("parts")).sha256 == first
    write_part("a.parquet", VALUES + 1)
    changed = opened(Path("parts")).sha256
    Path("parts/a.parquet").rename("parts/b.parquet")
    assert len({first, changed, opened(Path("parts")).sha256}) == 3
