"""The ways in which people, spreadsheets and R respell a label."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from sled_cli.notices import Notices

# In English and German, as Excel shows them.
_MONTHS = "jan|feb|mar|mär|apr|may|jun|jul|aug|sep|sept|oct|okt|nov|dec|dez"
_DATE_FORMS = (
    rf"\d{{1,2}}[-./ ]+({_MONTHS})([-./ ]\d{{2,4}})?",  # 2-Sep, 2-Sep-20
    rf"({_MONTHS})[-./ ]\d\d",  # Sep-02
    r"\d{4}-\d\d-\d\d( 00:00:00)?",
    r"\d{1,2}[/.]\d{1,2}[/.]\d{2,4}",
)
_DATE = re.compile("|".join(_DATE_FORMS), re.IGNORECASE)


def looks_like_date(name: str) -> bool:
    """Whether it may be a gene's symbol that a spreadsheet turned into a date."""
    return _DATE.fullmatch(name) is not None


def loosely(name: str) -> str:
    """A label without the differences that typing and spreadsheets bring: case, width, spacing, a final . or .0"""
    return _folded(name).removesuffix(".0").rstrip(".")


def as_r_name(name: str) -> str:
    """The same for a name and for what R's make.names makes of it: dots for punctuation, an X before a digit."""
    if name.isascii() and name.isdecimal():
        return name
    dotted = re.sub(r"[\W_]", ".", _folded(name))
    return re.sub(r"^x(?=[\d.])", "", dotted)


def _folded(name: str) -> str:
    words = unicodedata.normalize("NFKC", name).casefold().split()
    return " ".join(words)


def one_spelling(labels: Sequence[str], place: str, notices: Notices) -> list[str]:
    """Labels such as Male and MALE, all in the commonest of their spellings."""
    commonest: dict[str, str] = {}
    for label, _ in Counter(labels).most_common():
        spelling = commonest.setdefault(loosely(label), label)
        if spelling != label:
            notices.note(f"{place}: took {label!r} for {spelling!r}. If they differ, spell them further apart.")
    return [commonest[loosely(label)] for label in labels]
