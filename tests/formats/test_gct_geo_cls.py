"""The text formats that have lines of their own around, or in place of, a table."""

import numpy as np
import pytest

from sled_cli.errors import DataError
from sled_cli.formats.registry import small_tables
from tests.formats.reading import cells_of, opened, read, refusal, tabbed

GCT_TABLE = ["Name,Description,A,B", "p1,TP53,1,-666", "p2,a kinase,3,4", "p3,na,5,6"]


def test_gct_12_gives_symbols_from_descriptions_of_one_word_and_keeps_minus_666():
    table, _ = read(tabbed("#1.2", "3,2", *GCT_TABLE))
    assert (table.format, table.genes_in) == ("GCT 1.2", "rows")
    assert table.symbols == ["TP53", "", ""]
    assert table.values.tolist() == [[1, -666], [3, 4], [5, 6]]


def test_gct_13_gives_its_fields_as_annotation_and_minus_666_as_a_gap():
    table, _ = read(tabbed("#1.3", "2,2,1,1", "id,score,A,B", "dose,na,10,-666", "p1,0.5,1,-666", "p2,0.7,3,4"))
    assert table.column_annotation == {"dose": ["10", ""]}
    assert table.row_annotation == {"score": ["0.5", "0.7"]}
    assert table.symbols is None
    np.testing.assert_array_equal(table.values, [[1, np.nan], [3, 4]])


@pytest.mark.parametrize(
    ("sizes", "mention"),
    [
        ("4,2", "announces 4 rows by 2 samples, but the file has 3 by 2"),
        ("3,3", "announces 3 rows by 3 samples, but the file has 3 by 2"),
        ("3,two", "a GCT file gives its sizes here"),
        ("3,2,1", "a GCT file gives its sizes here"),
        ("3,2,3,0", "the sizes do not fit the file"),
        ("3,2,1,3", "the sizes do not fit the file"),
    ],
)
def test_a_gct_file_is_held_to_its_sizes(sizes, mention):
    assert f"line 2: {mention}" in refusal(tabbed("#1.3", sizes, *GCT_TABLE))


def series(*descriptions):
    table = ["!series_matrix_table_begin", "ID_REF,GSM1,GSM2", "p1,1,2", "p2,3,4", "!series_matrix_table_end"]
    return tabbed("!Sample_geo_accession,GSM1,GSM2", *descriptions, *table)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["sex: F,age: 61", "age: 50,sex: M"], {"sex": ["F", "M"], "age": ["50", "61"]}),
        (["sex: F; age: 50,sex=M|age=61"], {"sex": ["F", "M"], "age": ["50", "61"]}),
        (["time: 10:30,healthy"], {"time": ["10:30", ""]}),
        (["drug: a; b,drug: c"], {"drug": ["a; b", "c"]}),
        (["sex: F,sex: M", "age: 1,age: 2,sex: X"], {"sex": ["F", "M"]}),
    ],
)
def test_geo_characteristics_go_by_their_key_and_not_by_their_line(lines, expected):
    table, _ = read(series(*(f"!Sample_characteristics_ch1,{line}" for line in lines)))
    assert {key: table.column_annotation[key] for key in expected} == expected


@pytest.mark.parametrize(("first_channel", "taken"), [(["a", "b"], ["a", "b"]), (["pool", "pool"], ["c", "d"])])
def test_the_first_channel_is_taken_unless_it_never_varies(first_channel, taken):
    first = "!Sample_characteristics_ch1,tissue: {},tissue: {}".format(*first_channel)
    table, notices = read(series(first, "!Sample_characteristics_ch2,tissue: c,tissue: d"))
    assert table.column_annotation["tissue"] == taken
    assert table.column_annotation["tissue_ch1"] == first_channel
    assert table.column_annotation["tissue_ch2"] == ["c", "d"]
    assert "both channels have 'tissue'" in notices.notes[0]


def test_a_series_matrix_serves_as_a_sheet():
    assert cells_of(series("!Sample_title,one,two", "!Sample_title,later,later")) == [
        ["geo_accession", "title"],
        ["GSM1", "one"],
        ["GSM2", "two"],
    ]


@pytest.mark.parametrize(
    ("labels", "classes", "warned"),
    [("B A A B", "BAAB", False), ("0 1\n1 0", "ABBA", False), ("y x x y", "ABBA", False), ("1 0 0 1", "ABBA", True)],
)
def test_cls_labels_name_the_classes_or_follow_their_order(labels, classes, warned):
    source = opened(f"4 2 1\n# A B\n{labels}\n")
    header, *rows = small_tables(source)[0]
    assert header.cells == ["", "class"]
    assert [row.cells for row in rows] == [[number, name] for number, name in zip("1234", classes)]
    assert bool(source.notices.warnings) == warned


def test_a_numeric_cls_file_gives_a_column_for_each_phenotype():
    rows = cells_of("#numeric\n#age\n50 61\n\n# dose\n0.5 1\n")
    assert rows == [["", "age", "dose"], ["1", "50", "0.5"], ["2", "61", "1"]]


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ("5 2 1\n# A B\n0 1 1 0\n", "announces 5 samples in 2 classes"),
        ("4 2 1\n# A B C\n0 1 1 0\n", "3 classes are named"),
        ("4 2 1\n# A B\n0 1 2 0\n", "4 labels of 3 kinds"),
        ("#numeric\n#age\n50 61\n#dose\n1\n", "one value for each sample"),
    ],
)
def test_a_cls_file_that_contradicts_itself_is_refused(text, mention):
    with pytest.raises(DataError, match=mention):
        cells_of(text)


def test_a_cls_file_is_no_matrix():
    assert refusal("4 2 1\n# A B\n0 1 1 0\n") == "x: a CLS file holds no matrix. Give it to --samples."
