"""The table of formats. A file's format is told from its content."""

from sled_cli.errors import DataError
from sled_cli.formats import arrow, cls, h5ad, rds, text, xlsx
from sled_cli.formats.format import Format, Request
from sled_cli.formats.long_table import read_long, refuse_long
from sled_cli.formats.rows import PADDING, Row
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table

# The first that recognises a file reads it. Text takes anything, so it stays last.
FORMATS = (arrow.PARQUET, arrow.FEATHER, h5ad.H5AD, xlsx.XLSX, rds.RDS, cls.CLS, text.TEXT)


def format_of(source: Source) -> Format:
    """The first of FORMATS that recognises the file. Text takes whatever no other does."""
    return next(format for format in FORMATS if format.recognises(source))


def read_table(source: Source, request: Request) -> Table:
    """The file's matrix. Raises DataError if it has none, is malformed or too large, or does not fit the options."""
    format = format_of(source)
    if request.settings.layer and not format.has_layers:
        raise DataError(f"{source.name}: --layer is for h5ad files, and this is {format.name}. Drop the option.")
    if request.settings.long and format.read_rows:
        return read_long(source.name, format.read_rows(source, ragged=False), request)
    if format.read_matrix is None:
        raise DataError(f"{source.name}: a {format.name} file holds no matrix. Give it to --samples.")
    table = format.read_matrix(source, request).with_likeliest_ids(request.settings)
    refuse_long(table)
    return table


def small_tables(source: Source, ragged: bool = False) -> list[list[Row]]:
    """All the rows of a sheet, gene list or the like: one table, or one for each worksheet or R object.

    Titles and comments are among them, but blank rows are not. `ragged` rows, like those of a GMT file, may rightly
    differ in length. Raises DataError if the file is malformed, or of a format that has no rows.
    """
    format = format_of(source)
    if format.read_rows is None:
        raise DataError(f"{source.name}: an {format.name} file cannot serve here. Give a text, xlsx or Parquet table.")
    return [list(rows) for rows in format.read_rows(source, ragged)]


def whole_lines(source: Source) -> list[Row]:
    """A row of one cell for each line that is no comment, if the file is text without tabs or quoted cells."""
    if format_of(source) is not text.TEXT:
        return []
    lines = [Row(number, [line.strip(PADDING)]) for number, line in enumerate(source.lines(), 1)]
    if any("\t" in line.cells[0] or line.cells[0].startswith('"') for line in lines):
        return []
    return [line for line in lines if line.filled and not line.is_comment]
