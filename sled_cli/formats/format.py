"""What every format is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from sled_cli.config.reading import ReadingSettings
from sled_cli.formats.rows import Row
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table
from sled_cli.notices import Notices


@dataclass(frozen=True)
class Request:
    """How a matrix is to be read. The functions say which part of it is needed; None is all."""

    settings: ReadingSettings
    notices: Notices
    # From the columns' names and the first rows' ids, the columns that a sheet lists as samples.
    listed_columns: Callable[[list[str], list[str]], list[int] | None] = lambda names, row_ids: None
    # From the ids and the file's own annotation or symbols.
    wanted_samples: Callable[[list[str], dict[str, list[str]]], list[int] | None] = lambda ids, annotation: None
    wanted_genes: Callable[[list[str], list[str] | None], list[int] | None] = lambda ids, symbols: None


@dataclass(frozen=True)
class Format:
    """To add a format, make one of these in a file of its own, and list it in registry.py."""

    name: str
    recognises: Callable[[Source], bool]
    read_matrix: Callable[[Source, Request], Table] | None
    # All the cells of each table, for a sheet or a list; and whether rows may differ in length.
    read_rows: Callable[[Source, bool], Sequence[Iterable[Row]]] | None = None
    has_layers: bool = False
    by_position: bool = False  # whether its rows follow a matrix's samples, in place of naming them
