"""What every format is, and what its reader is asked for.

To add a format, make a `Format` in a file of its own, and list it in registry.py. Most readers need only turn the
bytes into rows of cells for `grid.read_grid`, as xlsx.py does, or into typed columns for `arrow_tables.matrix_of`, as
rds.py does. Both find the ids, annotation and values, and obey the user's options.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from sled_cli.config.reading import ReadingSettings
from sled_cli.formats.cell_table import CellTable
from sled_cli.formats.labels import Line
from sled_cli.formats.rows import Row
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table
from sled_cli.notices import Notices


@dataclass(frozen=True)
class Request:
    """How a matrix is to be read.

    A reader may ask the functions which part of the matrix is needed, so as to read no more. Those that choose a
    part answer with positions in their first argument, or with None for all.
    """

    settings: ReadingSettings
    notices: Notices
    # From the columns' names and the first rows' ids, the columns that a sheet lists as samples.
    listed_columns: Callable[[list[str], list[str]], list[int] | None] = lambda names, row_ids: None
    # These two are for a reader that will ask the next two, and answer with a line. This one has the samples' ids: it
    # is the reader's guess, or one of the others.
    sample_ids: Callable[[Line, list[Line]], Line | None] = lambda guess, others: guess
    # And this one has the symbols. It gets the matrix's name, the genes' ids, any symbols so named, and other lines.
    symbols: Callable[[str, Line, Line | None, list[Line]], Line | None] = lambda name, ids, symbols, others: symbols
    # From the samples' ids and the file's own annotation of them, by column.
    wanted_samples: Callable[[list[str], dict[str, list[str]]], list[int] | None] = lambda ids, annotation: None
    # From the genes' ids and any symbols.
    wanted_genes: Callable[[list[str], list[str] | None], list[int] | None] = lambda ids, symbols: None


class RowReader(Protocol):
    def __call__(self, source: Source, ragged: bool) -> Sequence[Iterable[Row]]:
        """The rows of each table in the file, header included. If `ragged`, they may rightly differ in length."""


@dataclass(frozen=True)
class Format:
    """A kind of file. Its readers raise DataError for one that they cannot use."""

    name: str  # for messages and run.json
    recognises: Callable[[Source], bool]  # by the first bytes, `source.head`, since a pipe has no file name
    read_matrix: Callable[[Source, Request], Table] | None = None
    read_rows: RowReader | None = None  # lets it serve as a sheet, a list of genes or a long table
    read_cells: Callable[[Source, Request], CellTable] | None = None  # if --cells can read it a part at a time
    has_layers: bool = False  # whether --layer applies
    by_position: bool = False  # whether its rows follow a matrix's samples, in place of naming them
