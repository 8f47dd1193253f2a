"""What every format is."""

from collections.abc import Callable
from dataclasses import dataclass

from sled_cli.config import ReadingSettings
from sled_cli.formats.rows import Row
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table
from sled_cli.notices import Notices


@dataclass(frozen=True)
class Request:
    """How a matrix is to be read."""

    settings: ReadingSettings
    notices: Notices


@dataclass(frozen=True)
class Format:
    """To add a format, make one of these in a file of its own, and list it in registry.py."""

    name: str
    recognises: Callable[[Source], bool]
    read_matrix: Callable[[Source, Request], Table]
    read_rows: Callable[[Source], list[list[Row]]] | None = None  # all the cells of each table, for a sheet or list
    has_layers: bool = False
