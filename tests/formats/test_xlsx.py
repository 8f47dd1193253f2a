"""Excel workbooks."""

import io
import re
import zipfile

import openpyxl
import pytest

from tests.formats.reading import cells_of, read, refusal

MATRIX = [["gene", "A", "B", "C"], ["g1", 1.234, 2, 3], ["g2", 4, 5, 6]]
SHEET = [["sample", "group", "sex", "site"], ["A", "case", "f", "x"]]


def workbook(**worksheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in worksheets.items():
        worksheet = book.create_sheet(title)
        for row in rows:
            worksheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def with_edited_xml(book, pattern, replacement):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as original, zipfile.ZipFile(content, "w") as edited:
        for name in original.namelist():
            data = original.read(name)
            edited.writestr(name, re.sub(pattern, replacement, data) if "worksheets/" in name else data)
    return content.getvalue()


def test_the_one_worksheet_of_numbers_is_read_and_its_points_are_never_thousands_marks():
    table, _ = read(workbook(samples=SHEET, blank=[], ages=[["id", "age"], ["A", 50]], values=MATRIX))
    assert table.format == "xlsx, worksheet 'values'"
    assert table.values.tolist() == [[1.234, 2, 3], [4, 5, 6]]


def test_the_user_chooses_between_two_worksheets_of_numbers():
    book = workbook(raw=MATRIX, scaled=[*MATRIX, ["g3", 7, 8, 9]])
    for choice in (None, "absent"):
        assert refusal(book, worksheet=choice) == "x: choose the matrix with --worksheet, from 'raw', 'scaled'."
    assert read(book, worksheet="scaled")[0].row_ids == ["g1", "g2", "g3"]


def test_numbers_stored_as_text_may_have_decimal_commas():
    table, _ = read(workbook(values=[["gene", "A", "B"], ["g1", "1,5", "2,25"], ["g2", "3", "1,234"]]))
    assert table.values.tolist() == [[1.5, 2.25], [3, 1.234]]


def test_a_worksheet_of_formulas_without_values_is_not_passed_over():
    formulas = [MATRIX[0], ["g1", "=1", "=2", "=3"]]
    assert "choose the matrix" in refusal(workbook(raw=MATRIX, scaled=formulas))
    assert "cell B2: a formula with no stored value, one of 3" in refusal(workbook(scaled=formulas))


def test_a_formula_whose_value_is_empty_text_is_a_gap():
    book = with_edited_xml(workbook(samples=[["id", "note"], ["A", '=""']]), rb'<c r="B2"', b'<c r="B2" t="str"')
    assert cells_of(book) == [["id", "note"], ["A", ""]]


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [(rb'<dimension ref="[^"]*"', b'<dimension ref="A1:B2"'), (rb'<c r="[A-Z]+\d+"', b"<c")],
    ids=["a wrong size", "cells without places"],
)
def test_every_cell_is_read_whatever_the_writer_recorded(pattern, replacement):
    book = with_edited_xml(workbook(values=MATRIX), pattern, replacement)
    assert read(book)[0].values.tolist() == [[1.234, 2, 3], [4, 5, 6]]


def test_margins_are_cut_off_and_columns_past_z_are_kept():
    names = [f"S{number}" for number in range(30)]
    assert cells_of(workbook(samples=[[], [None, None, *names], [None, None, "a"]])) == [names, ["a"] + [""] * 29]


def test_a_workbook_without_content_is_refused():
    assert "the workbook is empty" in refusal(workbook(blank=[]))
