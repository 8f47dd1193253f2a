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

# The first line is this and a JSON object. Each record then follows its frame.
MAGIC = b"sled-journal "
FRAME = struct.Struct("<II")  # length, CRC-32
BLOCK_KEY = struct.Struct("<II?")  # job, block, whether the relabellings were enumerated
STATISTIC = np.dtype("<f8")
TALLY = np.dtype("<i8")
# Far more than a header needs. A damaged file may have no line break at all.
LONGEST_HEADER = 4096
# Waiting for the disk after each record would slow the run. A power cut loses about this much work.
SYNC_SECONDS = 30


class Journal:
    """Opens one to append to, after its last whole record. Raises NameTaken if the file is not sled's.

    The fingerprint goes into a new header. The caller has checked that of an old one.
    """

    def __init__(self, path: Path, fingerprint: str) -> None:
        require_free_for_journal(path)
        path.touch()
        intact_bytes = _intact_bytes(path)
        os.truncate(path, intact_bytes)
        self._file = io.FileIO(path, "a")
        self._last_synced = time.monotonic()
        if not intact_bytes:
            header = json.dumps({"format_version": FORMAT_VERSION, "fingerprint": fingerprint})
            self._write(MAGIC + header.encode() + b"\n")
            os.fsync(self._file.fileno())  # The header is what shows that the file is sled's.

    def append(self, record: bytes) -> None:
        self._write(FRAME.pack(len(record), zlib.crc32(record)) + record)
        if time.monotonic() - self._last_synced > SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._last_synced = time.monotonic()

    def close(self) -> None:
        with self._file:
            os.fsync(self._file.fileno())

    def _write(self, data: bytes) -> None:
        while data:  # An unbuffered file may take only a part.
            n_written = self._file.write(data)
            data = data[n_written:]


def read_journal(path: Path) -> Iterator[bytes]:
    """Its records, up to the first that is cut short or damaged."""
    with open(path, "rb") as file:
        if _read_header(file):
            yield from _read_records(file)


def is_journal(path: Path) -> bool:
    """Whether sled wrote it. A kill or a full disk may have left only the start of its first line."""
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return MAGIC.startswith(file.read(len(MAGIC)))


def require_free_for_journal(path: Path) -> None:
    """Raises NameTaken if anything but a journal of sled's is at `path`."""
    if os.path.lexists(path) and not is_journal(path):
        raise NameTaken(path)


def journal_fingerprint(path: Path) -> str | None:
    """None if the header was never finished, or is damaged. Raises a DataError for a format that is not known yet."""
    with open(path, "rb") as file:
        header = _read_header(file)
    if not header:
        return None
    if header.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise DataError(f"{path} was written by a newer sled. Upgrade sled, or use another --out.")
    return header.get("fingerprint")


def journal_format(path: Path) -> int:
    """Today's for one whose header is cut short or damaged, since that holds no work."""
    with open(path, "rb") as file:
        return _read_header(file).get("format_version", FORMAT_VERSION)


def upgrade_journal(path: Path, fingerprint: str, keep: Callable[[bytes, int], bool]) -> None:
    """Rewrite an older journal with the records that still hold. A kill leaves either the old one or the new.

    `keep` is given each record, and the format that stored it.
    """
    if not path.exists():
        return
    stored_format = journal_format(path)
    if stored_format == FORMAT_VERSION:
        return
    upgraded = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    with closing(Journal(upgraded, fingerprint)) as journal:
        for record in read_journal(path):
            if keep(record, stored_format):
                journal.append(record)
    upgraded.replace(path)


def _read_header(file: BinaryIO) -> dict[str, Any]:
    """Empty if it is cut short or damaged."""
    line = file.readline(LONGEST_HEADER)
    if not line.startswith(MAGIC) or not line.endswith(b"\n"):
        return {}
    try:
        header = json.loads(line.removeprefix(MAGIC))
    except ValueError:
        return {}
    return header if isinstance(header, dict) else {}


def _read_records(file: BinaryIO) -> Iterator[bytes]:
    file_size = os.fstat(file.fileno()).st_size
    while True:
        frame = file.read(FRAME.size)
        if len(frame) < FRAME.size:
            return
        length, checksum = FRAME.unpack(frame)
        # A frame of zeros would pass its checksum, and a damaged length could ask for gigabytes.
        if not 0 < length <= file_size:
            return
        record = file.read(length)
        if zlib.crc32(record) != checksum:
            return
        yield record


def _intact_bytes(path: Path) -> int:
    with open(path, "rb") as file:
        if not _read_header(file):
            return 0
        header_bytes = file.tell()
        return header_bytes + sum(FRAME.size + len(record) for record in _read_records(file))


def encode_block(plan: Plan, block: Block) -> bytes:
    """Its key, the observed and the null statistics, a byte for whether each null one converged, and any tallies."""
    key = BLOCK_KEY.pack(block.job, block.index, plan.jobs[block.job].relabellings.exact)
    statistics = np.vstack([block.observed, block.null.statistics]).astype(STATISTIC)
    tallies = block.null.tallies.astype(TALLY)
    return key + statistics.tobytes() + block.null.converged.tobytes() + tallies.tobytes()


def decode_block(plan: Plan, record: bytes) -> Block | None:
    """None for a block that the plan no longer has in that form, after a change of --permutations."""
    job_number, index, exact = BLOCK_KEY.unpack_from(record)
    if job_number >= len(plan.jobs):
        return None
    job = plan.jobs[job_number]
    n_permutations = job.relabellings.block_size(index)
    if exact != job.relabellings.exact or n_permutations < 1:
        return None

    n_tests = len(job.tests)
    n_statistics = (1 + n_permutations) * n_tests
    n_flags = n_permutations * n_tests
    flags_start = BLOCK_KEY.size + STATISTIC.itemsize * n_statistics
    tallies_start = flags_start + n_flags
    if len(record) != tallies_start + TALLY.itemsize * job.n_tallies:
        return None

    statistics = np.frombuffer(record, STATISTIC, count=n_statistics, offset=BLOCK_KEY.size).reshape(-1, n_tests)
    converged = np.frombuffer(record, bool, count=n_flags, offset=flags_start).reshape(-1, n_tests)
    tallies = np.frombuffer(record[tallies_start:], TALLY)
    return Block(job_number, index, observed=statistics[0], null=NullBlock(statistics[1:], converged, tallies))
