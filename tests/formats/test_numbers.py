"""A number is read as it was meant, or refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli.errors import DataError
from sled_cli.formats.numbers import NumberStyle, detect_style, mostly_numeric


def numbers_in(cells, decimal=None):
    return detect_style(cells, decimal, "here").parse_all(cells).tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "1,234"], [1.5, 1.234]),
        (["0,123", "1,234", "7"], [0.123, 1.234, 7]),
        (["1,234", "5,678"], [1.234, 5.678]),
        (["1.234", "5.678", "0"], [1.234, 5.678, 0]),
        (["1,234", "5678"], [1.234, 5678]),
        (["1,234,567", "1,234", "12"], [1234567, 1234, 12]),
        (["1.234.567", "1.234", "12"], [1234567, 1234, 12]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1'234.5", "1 234", "1\u202f234", "1\u2019234"], [1234.5, 1234, 1234, 1234]),
        (["\u22121,5", "1,5E-3"], [-1.5, 0.0015]),
    ],
)
def test_the_other_cells_tell_what_a_point_or_comma_means(cells, expected):
    assert numbers_in(cells) == expected


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_mark_before_three_digits_among_small_counts_is_left_to_the_user(cell):
    with pytest.raises(DataError, match=f"here: '{cell}' could have a decimal mark or a thousands mark"):
        numbers_in(["999", cell])
    readings = numbers_in([cell], "point") + numbers_in([cell], "comma")
    assert readings == ([1234, 1.234] if "," in cell else [1.234, 1234])


@pytest.mark.parametrize(
    ("style", "cell"),
    [
        (NumberStyle("."), "1,234"),
        (NumberStyle(","), "1.5"),
        (NumberStyle("."), "1_000"),
        (NumberStyle(".", grouped=True), "1,23"),
        (NumberStyle(".", grouped=True), "0,123"),
        (NumberStyle("."), "12 34"),
    ],
)
def test_a_number_in_another_style_is_refused(style, cell):
    with pytest.raises(ValueError):
        style.parse_all(["1", cell])


def test_words_for_a_gap_are_missing_in_any_case():
    assert np.isnan(numbers_in(["", "Na", "NULL", "#n/a", ".", "[Not Available]"])).all()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(["1", "oops"], True), (["1", "a", "b"], False), (["NA", ""], True), (["NA", "NA", "a"], False)],
)
def test_a_column_is_numeric_unless_most_of_what_it_holds_is_text(cells, expected):
    assert mostly_numeric(cells) == expected


@settings(max_examples=40)
@given(st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,", "'."]))
def test_amounts_with_two_decimals_read_back_in_each_countrys_style(hundredths, marks):
    amounts = [count / 100 for count in hundredths]
    cells = [f"{amount:,.2f}".translate(str.maketrans(",.", marks)) for amount in amounts]
    assert numbers_in(cells) == amounts
