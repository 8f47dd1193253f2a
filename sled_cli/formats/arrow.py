"""Parquet and Feather."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from sled_cli.errors import DataError
from sled_cli.formats.arrow_tables import matrix_of, rows_of, with_index
from sled_cli.formats.format import Format, Request
from sled_cli.formats.rows import Row
from sled_cli.formats.signatures import PARQUET_START
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table, check_size

# The header of a Parquet file's first page begins with this byte.
_PAGE_START = b"\x15"


def _is_parquet(source: Source) -> bool:
    """A list may well begin with the gene PAR1, so something that is not text must follow."""
    if not source.head.startswith(PARQUET_START):
        return False
    return source.head.startswith(PARQUET_START + _PAGE_START) or b"\0" in source.head


def _is_feather(source: Source) -> bool:
    return source.head.startswith((b"ARROW1", b"FEA1"))


def _read_parquet_matrix(source: Source, request: Request) -> Table:
    from pyarrow import parquet

    if not source.parts:  # One file states its size, so one that is too large need not be read.
        with source.reading((Exception,)), source.seekable() as file:
            metadata = parquet.read_metadata(file)
        check_size(source.name, metadata.num_rows, metadata.num_columns)
    return matrix_of(source.name, "Parquet", _load(source), request)


def _read_feather_matrix(source: Source, request: Request) -> Table:
    return matrix_of(source.name, "Feather", _load(source), request)


def _read_rows(source: Source, ragged: bool) -> list[Iterator[Row]]:
    return [rows_of(_load(source))]


def _load(source: Source) -> pa.Table:
    from pyarrow import feather, parquet

    with source.reading((Exception,)):
        if source.parts:
            return _joined_parts(source)
        with source.seekable() as file:
            content = pa.BufferReader(file.read())
        table = parquet.ParquetFile(content).read() if _is_parquet(source) else feather.read_table(content)
        return with_index(table, keep_unnamed_numbers=True)


def _joined_parts(source: Source) -> pa.Table:
    from pyarrow import parquet

    tables: list[pa.Table] = []
    for path in source.parts:
        # In a part, an index of unnamed numbers only tells where its rows stood in the whole.
        table = with_index(parquet.ParquetFile(path).read(), keep_unnamed_numbers=False)
        table = _with_partition_columns(table, path.relative_to(source.path).parent)
        if tables and sorted(table.column_names) != sorted(tables[0].column_names):
            raise DataError(f"{path}: has other columns than {source.parts[0].name}. Keep one table in the folder.")
        tables.append(table)
    return pa.concat_tables(tables, promote_options="permissive")


def _with_partition_columns(table: pa.Table, folders: Path) -> pa.Table:
    """Folders named `column=value` give that column back."""
    for folder in folders.parts:
        name, equals_sign, value = folder.partition("=")
        if equals_sign and name not in table.column_names:
            table = table.append_column(unquote(name), pa.array([unquote(value)] * len(table), pa.string()))
    return table


PARQUET = Format("Parquet", recognises=_is_parquet, read_matrix=_read_parquet_matrix, read_rows=_read_rows)
FEATHER = Format("Feather", recognises=_is_feather, read_matrix=_read_feather_matrix, read_rows=_read_rows)
