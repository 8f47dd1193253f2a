"""Tables with a row for each sample and gene."""

import numpy as np
import pytest

from tests.formats.reading import read, refusal, tabbed

COLUMNS = "sample,gene,value"


def test_rows_are_placed_by_their_ids_and_absent_pairs_are_missing():
    text = tabbed("Exported in May", "Gene,Value,Sample", "g2,1.5,B", "# checked", "g1,2.5,A", "g2,3.5,A")
    table, _ = read(text, long=COLUMNS)
    assert (table.id_name, table.row_ids, table.column_ids) == ("Gene", ["g2", "g1"], ["B", "A"])
    np.testing.assert_array_equal(table.values, [[1.5, 3.5], [np.nan, 2.5]])


def test_only_columns_that_never_vary_within_a_sample_describe_it():
    text = tabbed(
        f"{COLUMNS},group,flag", "A,g1,1,case,ok", "A,g2,2,case,ok", "B,g1,3,control,ok", "B,g2,4,control,low"
    )
    assert read(text, long=COLUMNS)[0].column_annotation == {"group": ["case", "control"]}


def test_a_long_table_from_r_may_have_row_names_and_decimal_commas():
    table, _ = read("sample;gene;value\n1;A;g1;1,5\n2;B;g1;2,5\n", long=COLUMNS)
    assert table.column_ids == ["A", "B"]
    assert table.values.tolist() == [[1.5, 2.5]]


@pytest.mark.parametrize(
    ("last_line", "message"),
    [
        ("B,g2", "x, line 5: 2 cells where the header has 3. Correct the line."),
        ("B,g2,4,5", "x, line 5: 4 cells where the header has 3. Correct the line."),
        ("B,g2,low", "x, line 5: 'low' is not a number. Correct it, or write NA."),
        (
            "A,g2,4",
            "x, line 5: a second value for 'g2' in 'A'. Keep one, or give --long columns that tell them apart, as "
            "OlinkID does for an assay on several panels.",
        ),
    ],
)
def test_a_bad_row_is_refused_by_its_line(last_line, message):
    assert refusal(tabbed(COLUMNS, "A,g1,1", "A,g2,2", "B,g1,3", last_line, "C,g1,5"), long=COLUMNS) == message


def test_absent_columns_are_refused_with_those_that_there_are():
    message = refusal(tabbed("# a,remark", "sample,assay,npx", "A,g1,1"), long=COLUMNS)
    assert message == "x: --long names 'sample', 'gene', 'value', but its columns are 'sample', 'assay', 'npx'."


def test_a_long_table_is_never_read_as_a_wide_one():
    rows = [f"{gene},{sample},1.5" for gene in ("g1", "g2") for sample in "ABC"]
    assert "a long table, with a row for each 'gene' and 'who'" in refusal(tabbed("gene,who,npx", *rows))


@pytest.mark.parametrize("notes", ["aaaaaaaaa", "abcdefghi", "aaabbbccc"])
def test_repeated_genes_that_make_no_grid_with_another_column_are_a_wide_table(notes):
    rows = [f"g{number // 3},{note},1.5,2.5" for number, note in enumerate(notes)]
    assert read(tabbed("gene,note,A,B", *rows))[0].values.shape == (9, 2)
