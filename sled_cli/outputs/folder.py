"""The JSON records of a result folder, and the check that a finished run is intact."""

import json
import os
import platform
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import IO, Any

from sled_cli.checksums import sha256_of
from sled_cli.errors import DataError
from sled_cli.version import FORMAT_VERSION, VERSION

RUN_RECORD = "run.json"
RUN_FILES = (
    "results.tsv", "modules.tsv", "genes.tsv", "leverage_summary.tsv", "null.parquet", "dropped.tsv", "edges.tsv",
    "figure_data.npz",
)  # fmt: skip
GENE_TESTS = "gene_tests.tsv"
CHECKS = "checks.tsv"
BACKGROUND = "background.tsv"
NODES = "nodes.tsv"
# A run has these only with some options, or only since some format. Its record lists those that it has.
OPTIONAL_RUN_FILES = (GENE_TESTS, CHECKS, BACKGROUND, NODES)
MULTIQC = "sled_mqc.json"
# Enough for the head of a page, or a table's header.
OPENING_BYTES = 2048


def checksum(path: Path) -> str:
    """SHA-256, in hexadecimal."""
    with open(path, "rb") as file:
        return sha256_of(file)


def begins_with(path: Path, pattern: bytes) -> bool:
    """False too for a folder, or for a file that is missing or cannot be read."""
    try:
        if not path.is_file():
            return False
        with open(path, "rb") as file:
            return re.match(pattern, file.read(OPENING_BYTES), re.DOTALL) is not None
    except OSError:
        return False


def is_record(path: Path) -> bool:
    """Whether sled wrote this JSON file, even if it has since been cut short."""
    return begins_with(path, rb'\s*\{\s*"format":\s*"sled ')


def holds_a_run(folder: Path) -> bool:
    """Whether it has a run's record that sled wrote. The run need not be intact."""
    return is_record(folder / RUN_RECORD)


def record_header(command: str) -> dict[str, Any]:
    """A record must begin with these keys, since `is_record` knows it by the first."""
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", "pyarrow", "numba")}
    versions = {"sled": VERSION, "python": platform.python_version(), **libraries}
    return {"format": f"sled {command}", "format_version": FORMAT_VERSION, "versions": versions}


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears whole or not at all."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        with open(partial, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_record(path: Path, record: dict[str, Any]) -> None:
    """As JSON, in a file that appears whole or not at all. Raises ValueError for a NaN or an infinity."""
    with replacing(path) as file:
        file.write(json.dumps(record, indent=2, allow_nan=False).encode() + b"\n")


def read_record(path: Path) -> dict[str, Any]:
    """Raises DataError if it is damaged, or from a newer sled."""
    try:
        record = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise _damaged(path) from None
    if newer:
        raise DataError(
            f"{path} has format {record['format_version']}, from a newer sled than {VERSION}. Upgrade sled."
        )
    return record


def _damaged(path: Path) -> DataError:
    return DataError(f"{path} is damaged. Restore it, or run the analysis again with --force.")


def open_results(folder: Path) -> dict[str, Any]:
    """The run's record, once every file that it lists has proved intact. Raises DataError otherwise."""
    record = read_run_record(folder)
    names = [*RUN_FILES, *(name for name in OPTIONAL_RUN_FILES if name in record["files"])]
    verify(folder, record["files"], names)
    return record


def read_run_record(folder: Path) -> dict[str, Any]:
    """Refuses a folder without a finished run, but reads none of its other files."""
    if not (folder / RUN_RECORD).is_file():
        was_begun = (folder / "checkpoints").is_dir()
        advice = "Finish it with `sled run` or `sled merge`" if was_begun else "Give the --out of a run"
        raise DataError(f"{folder} holds no finished run: {RUN_RECORD} is missing. {advice}.")
    record = read_record(folder / RUN_RECORD)
    required = {"fingerprint", "settings", "warnings", "notes", "inputs", "design"}
    if not isinstance(record.get("files"), dict) or not required <= set(record):
        raise _damaged(folder / RUN_RECORD)
    return record


def verify(folder: Path, checksums: dict[str, str], names: Iterable[str]) -> None:
    """Raises DataError unless each file of `names` is there, with the checksum that is listed for it."""
    for name in names:
        if not (folder / name).is_file() or checksum(folder / name) != checksums.get(name):
            raise DataError(
                f"{folder / name} is missing, damaged or edited. Restore it, or move it away and repeat the "
                "command that wrote it."
            )
