"""Reads a file as far as its table, without making a study of it."""

from pathlib import Path

import pytest

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError
from sled_cli.formats.format import Request
from sled_cli.formats.registry import read_table, small_tables
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.options import build


def tabbed(*lines):
    """Tab-separated text, from lines that have a comma between cells."""
    return "".join(line.replace(",", "\t") + "\n" for line in lines)


def opened(content, encoding=None):
    """`content` is a path, or else the text or bytes of a file that is to be named x."""
    if isinstance(content, Path):
        return Source(content, Notices(), encoding)
    Path("x").write_bytes(content.encode() if isinstance(content, str) else content)
    return Source(Path("x"), Notices(), encoding)


def request_for(notices, **options):
    return Request(build(ReadingSettings, options), notices)


def read(content, **options):
    """The table, and what was said about it."""
    source = opened(content)
    return read_table(source, request_for(source.notices, **options)), source.notices


def refusal(content, **options):
    with pytest.raises(DataError) as caught:
        read(content, **options)
    return str(caught.value)


def cells_of(content, ragged=False):
    """The rows of a file that serves as a sheet or a list."""
    (rows,) = small_tables(opened(content), ragged)
    return [row.cells for row in rows]
