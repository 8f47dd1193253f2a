"""Finds the parts of a table that is stored as a folder of Parquet files."""

import hashlib
import re
from pathlib import Path
from typing import NamedTuple

from sled_cli.checksums import sha256_of
from sled_cli.errors import DataError
from sled_cli.formats.signatures import HEAD_BYTES, PARQUET_START

# Writers keep their own files beside the parts, such as _SUCCESS, _metadata and .part-0.crc.
_HIDDEN_STARTS = (".", "_")
# Any 64-bit number fits.
_SORTING_DIGITS = 20


class ParquetFolder(NamedTuple):
    parts: list[Path]  # in the order of their rows
    head: bytes  # the first bytes of the last part
    sha256: str  # of the parts' names and content


def find_parts(folder: Path) -> ParquetFolder:
    """Raises DataError if there are none, or if a file is Parquet only in name."""
    files = [path for path in folder.rglob("*") if path.is_file() and path.stat().st_size]
    visible = [path for path in files if not _is_hidden(path.relative_to(folder))]
    parts = []
    digest = hashlib.sha256()
    for path in sorted(visible, key=_numbers_in_order):
        with open(path, "rb") as file:
            head = file.read(HEAD_BYTES)
            if head.startswith(PARQUET_START):
                parts.append(path)
                last_head = head
                checksum_of_rest = sha256_of(file)
                digest.update(bytes(path.relative_to(folder)) + head + checksum_of_rest.encode())
            elif path.suffix in (".parquet", ".pq"):
                raise DataError(f"{path}: damaged, or not Parquet. Copy or export it again.")
    if not parts:
        raise _no_parts(folder, files)
    return ParquetFolder(parts, last_head, digest.hexdigest())


def _is_hidden(relative_path: Path) -> bool:
    return any(name.startswith(_HIDDEN_STARTS) for name in relative_path.parts)


def _numbers_in_order(path: Path) -> list[str]:
    """A key by which part.2 comes before part.10."""
    return [piece.zfill(_SORTING_DIGITS) for piece in re.split(r"(\d+)", str(path))]


def _no_parts(folder: Path, files: list[Path]) -> DataError:
    message = f"{folder}: a folder, and not one of Parquet parts. Name the file to read."
    if any(".mtx" in path.name for path in files):
        message += " Convert 10x output with scanpy.read_10x_mtx(...).write_h5ad(...)."
    if any(".rcc" in path.name.lower() for path in files):
        message += " Each RCC file holds one sample: export one table of all the samples from nSolver."
    return DataError(message)
