"""Excel workbooks."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from sled_cli.formats import xlsx_quick, xlsx_worksheets
from sled_cli.formats.xlsx_quick import read_with_calamine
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


def is_read_by_calamine(book):
    return read_with_calamine(io.BytesIO(book)) is not None


def test_the_quick_reader_does_not_rely_on_calamines_default_for_merged_cells(recwarn):
    assert is_read_by_calamine(workbook(values=MATRIX))
    assert not [warning for warning in recwarn if "load_merged_cells" in str(warning.message)]


def test_both_readers_give_the_same_cells(monkeypatch):
    moment = datetime.datetime(2024, 3, 1, 9, 30)
    rows = [[], [None, "01005", 7, 1.5e-7, -0.25, True, " a\nb ", moment, moment.date(), moment.time(), "é&<", 10**12]]
    book = workbook(samples=rows)
    assert is_read_by_calamine(book)
    quick = cells_of(book)
    monkeypatch.setattr(xlsx_worksheets, "read_with_calamine", lambda file: None)
    assert cells_of(book) == quick


def test_a_spreadsheets_error_is_not_taken_for_a_gap():
    assert "'#DIV/0!' is not a number" in refusal(workbook(values=[*MATRIX, ["g3", 1, "#DIV/0!", 3]]))


@pytest.mark.parametrize("place", [b'r="XFD1048576"', b"r='XFD1048576'", b't="n" r="XFD1048576"'])
def test_cells_that_span_more_than_the_memory_holds_are_refused(place):
    book = with_edited_xml(workbook(values=MATRIX), rb'r="D3"( t="n")?', place)
    assert not is_read_by_calamine(book)
    assert "the limits are" in refusal(book)


def test_a_far_cell_that_has_only_a_format_costs_nothing():
    far_row = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    assert read(with_edited_xml(workbook(values=MATRIX), b"</sheetData>", far_row))[0].row_ids == ["g1", "g2"]


def with_shared_string(text):
    """A workbook whose 400 cells all refer to this one."""
    cell = b't="s"><v>0</v>'
    content = io.BytesIO(with_edited_xml(workbook(samples=[[7] * 20] * 20), b't="n"><v>7</v>', cell))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{text}</t></si></sst>")
    return content.getvalue()


def test_a_long_string_in_many_cells_is_left_to_the_reader_that_holds_it_once(monkeypatch):
    monkeypatch.setattr(xlsx_quick, "granted_memory", lambda: 10_000_000)
    assert cells_of(with_shared_string("short")) == [["short"] * 20] * 20
    assert not is_read_by_calamine(with_shared_string("long" * 8000))
