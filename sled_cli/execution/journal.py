"""An append-only file of finished work. A record cut short or damaged ends the file, and is computed again."""

import io
import json
import os
import struct
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sled_cli.errors import DataError, NameTaken
from sled_cli.execution.plan import Block, Plan
from sled_cli.stats.methods.method import NullBlock
from sled_cli.version import FORMAT_VERSION

MAGIC = b"sled-journal "
FRAME = struct.Struct("<II")  # length, CRC-32
BLOCK_KEY = struct.Struct("<II?")  # job, block, whether the relabellings were enumerated
SYNC_SECONDS = 30


def _header(file: BinaryIO) -> dict[str, Any] | None:
    line = file.readline(4096)
    try:
        header = json.loads(line.removeprefix(MAGIC))
    except ValueError:
        return None
    return header if line.startswith(MAGIC) and line.endswith(b"\n") and isinstance(header, dict) else None


def _records(file: BinaryIO) -> Iterator[bytes]:
    size = os.fstat(file.fileno()).st_size
    while len(frame := file.read(FRAME.size)) == FRAME.size:
        length, checksum = FRAME.unpack(frame)
        if not 0 < length <= size or zlib.crc32(record := file.read(length)) != checksum:
            return
        yield record


def is_journal(path: Path) -> bool:
    """Whether sled wrote it. A kill or a full disk may have left only the start of its first line."""
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return MAGIC.startswith(file.read(len(MAGIC)))


def require_free_for_journal(path: Path) -> None:
    if os.path.lexists(path) and not is_journal(path):
        raise NameTaken(path)


def journal_fingerprint(path: Path) -> str | None:
    """None if the header was never finished, or is damaged."""
    with open(path, "rb") as file:
        header = _header(file)
    if header and header.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise DataError(f"{path} was written by a newer sled. Upgrade sled, or use another --out.")
    return header.get("fingerprint") if header else None


def is_format_1(path: Path) -> bool:
    with open(path, "rb") as file:
        return (_header(file) or {}).get("format_version") == 1


def upgrade_journal(path: Path, fingerprint: str, keep: Callable[[bytes], bool]) -> None:
    """Rewrite a journal of format 1 with the records that still hold. A kill leaves either the old one or the new."""
    if path.exists() and is_format_1(path):
        upgraded = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
        with closing(Journal(upgraded, fingerprint)) as journal:
            for record in filter(keep, read_journal(path)):
                journal.append(record)
        upgraded.replace(path)


def read_journal(path: Path) -> Iterator[bytes]:
    with open(path, "rb") as file:
        if _header(file):
            yield from _records(file)


class Journal:
    def __init__(self, path: Path, fingerprint: str) -> None:
        require_free_for_journal(path)
        path.touch()
        with open(path, "rb") as file:
            intact = file.tell() if _header(file) else 0
            intact += sum(FRAME.size + len(record) for record in _records(file)) if intact else 0
        os.truncate(path, intact)
        self._file, self._synced = io.FileIO(path, "a"), time.monotonic()
        if not intact:
            self._write(
                MAGIC + json.dumps({"format_version": FORMAT_VERSION, "fingerprint": fingerprint}).encode() + b"\n"
            )
            os.fsync(self._file.fileno())  # The header is what shows that the file is sled's.

    def append(self, record: bytes) -> None:
        self._write(FRAME.pack(len(record), zlib.crc32(record)) + record)
        if time.monotonic() - self._synced > SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        with self._file:
            os.fsync(self._file.fileno())

    def _write(self, data: bytes) -> None:
        while data:
            data = data[self._file.write(data) :]


def encode_block(plan: Plan, block: Block) -> bytes:
    key = BLOCK_KEY.pack(block.job, block.index, plan.jobs[block.job].relabellings.exact)
    return (
        key
        + np.vstack([block.observed, block.null.statistics]).astype("<f8").tobytes()
        + block.null.converged.tobytes()
        + block.null.tallies.astype("<i8").tobytes()
    )


def decode_block(plan: Plan, record: bytes) -> Block | None:
    """None for a block that the plan no longer has in that form, after a change of --permutations."""
    number, index, exact = BLOCK_KEY.unpack_from(record)
    if number >= len(plan.jobs):
        return None
    job = plan.jobs[number]
    rows, columns = job.relabellings.block_size(index), len(job.tests)
    flags = BLOCK_KEY.size + 8 * columns * (rows + 1)
    if exact != job.relabellings.exact or rows < 1 or len(record) != flags + rows * columns + 8 * job.n_tallies:
        return None
    values = np.frombuffer(record, "<f8", (rows + 1) * columns, BLOCK_KEY.size).reshape(-1, columns)
    converged = np.frombuffer(record, bool, rows * columns, flags).reshape(-1, columns)
    tallies = np.frombuffer(record[flags + rows * columns :], "<i8")
    return Block(number, index, values[0], NullBlock(values[1:], converged, tallies))
