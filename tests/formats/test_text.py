"""Delimited text: its separator, its header, its quotation marks, and the lines that are not data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli.errors import DataError
from tests.formats.reading import cells_of, read, refusal, tabbed

HEADER = "gene,A,B,C,D"
BODY = ["g1,1.5,2,3,4", "g2,5.5,6,7,8", "g3,9.5,10,11,12", "g4,13.5,14,15,16"]
VALUES = [[1.5, 2, 3, 4], [5.5, 6, 7, 8], [9.5, 10, 11, 12], [13.5, 14, 15, 16]]


def assert_is_the_plain_table(table):
    assert table.column_ids == ["A", "B", "C", "D"]
    assert table.row_ids == ["g1", "g2", "g3", "g4"]
    assert table.values.tolist() == VALUES


SEPARATED = {
    "tabs before commas": ("id\tnote\na\tx, y\nb\tz, w\n", ["b", "z, w"]),
    "semicolons with decimal commas": ("id;A;B\na;1,5;2,5\nb;3,5;4,5\n", ["b", "3,5", "4,5"]),
    "commas with lists in cells": ("id,chr\na,1;1\nb,2;2;2\nc,3;3;3;3\n", ["c", "3;3;3;3"]),
    "semicolons under a short header": ("A,1;B\na;1,5;2\nb;3,5;4\n", ["b", "3,5", "4"]),
    "spaces with decimal commas": ("id A B C\na 1,5 2,5 3,5\nb 4,5 -5,5 6,5\n", ["b", "4,5", "-5,5", "6,5"]),
    "spaces with a bar in each id": ("id A B\na|1 1 2\nb|2 3 4\n", ["b|2", "3", "4"]),
    "bars with a space in each id": ("id|A|B\na x|1|2\nb y|3|4\n", ["b y", "3", "4"]),
    "spaces with commas in quotes": ('"id" "note"\n"a" "x,y"\n"b" "z,w"\n', ["b", "z,w"]),
    "commas below comments with tabs": ("#\ta\n#\tb\n!\tc\n#\td\nid,A\nb,1\n", ["b", "1"]),
    "Excel's hint against the look": ("sep=|\nid,x|A\nb,y|1\n", ["b,y", "1"]),
    "one column, with a stray space": ("TP53\nMYC\nHLA A\n", ["HLA A"]),
}


@pytest.mark.parametrize("case", SEPARATED)
def test_the_separator_is_told_from_marks_inside_cells(case):
    text, last_row = SEPARATED[case]
    assert cells_of(text)[-1] == last_row


def test_a_quoted_cell_may_hold_line_breaks_and_later_lines_keep_their_numbers():
    text = 'gene,note,A,B\ng1,"two\nlines",1,2\ng2,plain,3,4\ng3,plain,5,oops\n'
    assert cells_of(text)[1] == ["g1", "two lines", "1", "2"]
    assert "line 5 ('g3'), column 'B': 'oops' is not a number" in refusal(text)


def test_a_quotation_mark_that_is_never_closed_is_refused_by_line():
    with pytest.raises(DataError, match="line 2: a quotation mark is never closed"):
        cells_of(tabbed("id,note", 'a,"open', "b,shut"))


@pytest.mark.parametrize("line", ['a,5" disk', '# a,"remark'])
def test_a_quotation_mark_inside_a_cell_or_a_comment_swallows_no_line(line):
    assert cells_of(tabbed("id,note", line, "b,shut"))[-1] == ["b", "shut"]


PREAMBLES = {
    "a title of two cells": ["Study 7,May", HEADER],
    "a header behind a hash": ["# made by hand", f"# {HEADER}"],
    "a header without its first name": ["A,B,C,D"],
    "a header with empty cells after it": [f"{HEADER},,"],
    "hundreds of comments": ["# remark"] * 400 + [HEADER],
}


@pytest.mark.parametrize("case", PREAMBLES)
def test_the_header_is_found_below_whatever_comes_first(case):
    assert_is_the_plain_table(read(tabbed(*PREAMBLES[case], *BODY))[0])


def test_a_short_header_is_aligned_though_the_last_sample_is_mostly_missing():
    table, _ = read(tabbed("A,B,C", "g1,1,2,", "g2,3,4,", "g3,5,6,7"))
    assert table.column_ids == ["A", "B", "C"]
    np.testing.assert_array_equal(table.values, [[1, 2, np.nan], [3, 4, np.nan], [5, 6, 7]])


@pytest.mark.parametrize("header", ["Locus tag,11,12,13,14", "ID,0.5,1.5,2.5,3.5", "TAG,01,02,03,04"])
def test_numbers_can_name_the_samples(header):
    table, _ = read(tabbed(header, *BODY))
    assert table.column_ids == header.split(",")[1:]
    assert table.values.tolist() == VALUES


@pytest.mark.parametrize(
    "first_row", ["abc,7,7,8,9", "abc,1.5,2.5,3.5,4", "TP53,11,12,13,14", "N_unmapped,11,12,13,14", "gene0,11,12,13,14"]
)
def test_a_first_row_of_data_is_never_taken_for_the_header(first_row):
    text = tabbed("# a remark", first_row, "gene1,1,2,3,4", "gene2,5,6,7,8")
    assert refusal(text) == "x, line 2: expected the columns' names, but found data. Add a header."


@pytest.mark.parametrize(
    ("lines", "mention"),
    [
        (["a,b", "c,d", "e,f"], "no column of numbers was found, read as tab-separated text"),
        ([HEADER, "# no genes passed"], "no table was found"),
        (["a,b,,,", HEADER], "no rows follow the header on line 2"),
        ([HEADER, *BODY, "g5,1,2,3,4,5"], "line 6: 6 cells where the header has 5"),
        ([HEADER, *BODY, "g5"], "line 6: 1 cells where the header has 5"),
    ],
)
def test_text_that_holds_no_sound_table_is_refused(lines, mention):
    assert mention in refusal(tabbed(*lines))


def test_rows_of_labels_under_the_header_describe_the_samples():
    table, notices = read(tabbed(HEADER, "group,case,case,control,control", ",TPM,TPM,TPM,TPM", *BODY))
    assert_is_the_plain_table(table)
    assert table.column_annotation == {"group": ["case", "case", "control", "control"], "row 3": ["TPM"] * 4}
    assert notices.notes == [
        "x, lines 1 to 3: a header of 3 rows. Line 1 names the columns; taken as units or labels, not values: 'group', "
        "'row 3'."
    ]


@pytest.mark.parametrize(
    "row", ["g0,failed,,,", "g0,a,b,c,d", "g0,low,low,low,7", "g0,#DIV/0!,#DIV/0!,#DIV/0!,#DIV/0!"]
)
def test_a_first_gene_with_bad_values_is_not_skipped_as_labels(row):
    assert "line 2 ('g0'), column 'A'" in refusal(tabbed(HEADER, row, *BODY))


def test_a_row_of_units_may_have_dashes():
    assert_is_the_plain_table(read(tabbed(HEADER, "unit,-,-,-,-", *BODY))[0])


def test_a_first_gene_without_values_is_kept():
    table, _ = read(tabbed(HEADER, "g0,NA,NA,NA,NA", *BODY))
    assert table.row_ids[0] == "g0"
    assert np.isnan(table.values[0]).all()


@pytest.mark.parametrize("line", ["#g9,1,2,3,4", "//g9,1,2,3,4", "second plate,,,,", "second plate", HEADER])
def test_comments_remarks_and_repeated_headers_are_skipped_with_a_note(line):
    table, notices = read(tabbed(HEADER, *BODY[:2], line, *BODY[2:]))
    assert_is_the_plain_table(table)
    assert notices.notes == ["x: skipped comments or repeated headers on lines '4'."]


@pytest.mark.parametrize("line", ["!g9,1,2,3,4", ",,,,", ""])
def test_blank_lines_and_geos_own_are_skipped_in_silence(line):
    table, notices = read(tabbed(HEADER, *BODY[:2], line, *BODY[2:]))
    assert_is_the_plain_table(table)
    assert notices.notes == []


def test_a_repeated_header_of_numbers_is_no_gene():
    table, _ = read(tabbed("gene,1,2,3,4", *BODY[:2], "gene,1,2,3,4", *BODY[2:]))
    assert table.values.tolist() == VALUES


def test_an_id_that_a_spreadsheet_could_not_look_up_is_no_comment():
    table, _ = read(tabbed(HEADER, *BODY, "#N/A,1,2,3,4"))
    assert table.row_ids[-1] == "#N/A"


def test_a_number_in_the_other_style_gets_a_hint_and_a_word_gets_none():
    text = "gene;A;B\ng1;1,5;2,5\ng2;3,5;{}\n"
    assert refusal(text.format("4.5")).endswith(
        "read with a decimal comma; --decimal sets that, and allows thousands marks."
    )
    assert refusal(text.format("low")).endswith("write NA if it is missing.")
    assert read(text.format("4,5"))[0].format == "semicolon-separated text with decimal commas"


@pytest.mark.parametrize("ending", ["", "# end\n"])
def test_ids_are_trimmed_and_their_accents_composed(ending):
    table, _ = read(tabbed("gene,A,B", "\xa0e\u0301 ,1,2", "g2\u200b,3,4") + ending)
    assert table.row_ids == ["\xe9", "g2"]


CELLS = st.sampled_from(["", "NA", "nan", "-0", "7", "1e-3", "+2.5", ".5"]) | st.floats(allow_nan=False).map(repr)


@settings(max_examples=25)
@given(st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=2, max_size=4))
def test_values_are_pythons_own_floats_whichever_parser_reads_them(rows):
    """A comment in the body takes the file from Arrow's parser to the one that goes by rows."""
    lines = [f"g{number},0.25,{','.join(cells)}" for number, cells in enumerate(rows)]
    expected = [[0.25] + [np.nan if cell in ("", "NA") else float(cell) for cell in cells] for cells in rows]
    for ending in ([], ["# end"]):
        table, _ = read(tabbed(HEADER, *lines, *ending))
        np.testing.assert_array_equal(table.values, expected)
