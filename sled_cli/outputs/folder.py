"""Puts files into a result folder all at once, and opens a finished one."""

import json
import os
import platform
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import IO, Any

from sled_cli.checksums import sha256_of
from sled_cli.errors import DataError, SledError
from sled_cli.version import FORMAT_VERSION, VERSION

RUN_RECORD = "run.json"
RUN_FILES = (
    "results.tsv", "modules.tsv", "genes.tsv", "leverage_summary.tsv", "null.parquet", "dropped.tsv", "edges.tsv",
    "figure_data.npz",
)  # fmt: skip
GENE_TESTS = "gene_tests.tsv"
ENRICHMENT_FILES = ("enrichment.tsv", "enrichment.json")
_REPORT_FIGURE = re.compile(
    r"(overview|volcano|\d\d_.*_(null|scree|heatmaps|networks|connectivity|pairs|genes|groups|trait))\.(png|pdf|svg)"
)


def checksum(path: Path) -> str:
    with open(path, "rb") as file:
        return sha256_of(file)


def record_header(command: str) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", "pyarrow", "numba")}
    versions = {"sled": VERSION, "python": platform.python_version(), **versions}
    return {"format": f"sled {command}", "format_version": FORMAT_VERSION, "versions": versions}


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears whole or not at all."""
    partial = path.with_name(f".{path.name}.{platform.node()}.{os.getpid()}")
    try:
        with open(partial, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_record(path: Path, record: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(record, indent=2, allow_nan=False).encode() + b"\n")


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise DataError(f"{path} is damaged. Restore it, or run the analysis again with --force.") from None
    if newer:
        raise DataError(
            f"{path} has format {record['format_version']}, from a newer sled than {VERSION}. Upgrade sled."
        )
    return record


def open_results(folder: Path) -> dict[str, Any]:
    """The run's record, once every file that it lists has proved intact."""
    if not (folder / RUN_RECORD).is_file():
        advice = (
            "Finish it with `sled run` or `sled merge`"
            if (folder / "checkpoints").is_dir()
            else "Give the --out of a run"
        )
        raise DataError(f"{folder} holds no finished run: {RUN_RECORD} is missing. {advice}.")
    record = read_record(folder / RUN_RECORD)
    if not isinstance(record.get("files"), dict) or not {"settings", "warnings", "notes", "inputs", "design"} <= set(
        record
    ):
        raise DataError(f"{folder / RUN_RECORD} is damaged. Restore it, or run the analysis again.")
    verify(folder, record["files"], [*RUN_FILES, *({GENE_TESTS} & set(record["files"]))])
    return record


def verify(folder: Path, checksums: dict[str, str], names: Iterable[str]) -> None:
    for name in names:
        if not (folder / name).is_file() or checksum(folder / name) != checksums.get(name):
            raise DataError(
                f"{folder / name} is missing, damaged or edited. Restore it, or repeat the command that wrote it."
            )


def report_files(folder: Path) -> list[str]:
    figures = [f"figures/{path.name}" for path in (folder / "figures").glob("*") if _REPORT_FIGURE.fullmatch(path.name)]
    return ["report.html", *figures]


def refuse_to_replace(folder: Path, names: Iterable[str], force: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise SledError(f"{folder} is a file, not a folder. Choose another --out.")
    if not force and (present := next((name for name in names if (folder / name).exists()), None)):
        raise SledError(
            f"{folder} already holds {present} from another run. Use another --out, or --force to replace it."
        )


@contextmanager
def publishing(folder: Path, marker: str, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yields a staging folder. Only when all is written there does anything in `folder` change, `marker` last.

    The caller holds the folder's lock.
    """
    staging = folder / ".staging"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        yield staging
        names = [path.relative_to(staging) for path in staging.rglob("*") if path.is_file()]
        for name in names:
            with open(staging / name, "rb") as file:
                os.fsync(file.fileno())
        for stale in (marker, *outdated):
            (folder / stale).unlink(missing_ok=True)
        for name in sorted(names, key=lambda name: str(name) == marker):
            (folder / name).parent.mkdir(exist_ok=True)
            (staging / name).replace(folder / name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
