"""The pieces that notes, warnings and errors are made of."""

import pytest

from sled_cli.errors import counted, listing, reason_of, suggestion
from sled_cli.notices import Notices


def test_what_is_dropped_twice_for_one_reason_is_left_out_once():
    notices = Notices()
    notices.drop("gene", ["B", "A"], "constant")
    notices.drop("gene", ["A"], "constant")
    notices.drop("gene", ["A"], "no id")
    assert notices.left_out == [("gene", "B", "constant"), ("gene", "A", "constant"), ("gene", "A", "no id")]


@pytest.mark.parametrize(
    ("names", "text"),
    [
        (["a b", 2], "'a b', '2'"),
        (list("abcde"), "'a', 'b', 'c', 'd', 'e'"),
        (["a"] * 1205, "'a', 'a', 'a', 'a', 'a' and 1,200 more"),
        (["x" * 500], repr("x" * 80)),
    ],
)
def test_a_listing_stays_short(names, text):
    assert listing(names) == text


@pytest.mark.parametrize(
    ("error", "text"),
    [(ValueError("bad\n  header"), "bad header"), (EOFError(), "EOFError"), (OSError("x" * 500), "x" * 200)],
)
def test_another_librarys_error_is_quoted_on_one_short_line(error, text):
    assert reason_of(error) == text


def test_only_a_near_name_is_suggested():
    assert suggestion("GRUOP", ["age", "group"]) == " Did you mean 'group'?"
    assert suggestion("tissue", ["age", "group"]) == ""


def test_only_one_thing_is_singular():
    assert [counted(count, "gene") for count in (0, 1, 1200)] == ["0 genes", "1 gene", "1,200 genes"]
