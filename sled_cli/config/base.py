"""What every command's settings start from, and the options that say where and how it runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sled_cli.errors import UsageError
from sled_cli.options import SIZE, SWITCH, TEXT, Kind, choice, declared_options, option, several, whole

SIGNIFICANCE = 0.05


# Options that change where or how fast work is done, but no number in it.
RUNNING_OPTIONS = {
    "quiet",
    "force",
    "workers",
    "memory",
    "scheduler",
    "shard",
    "dry_run",
    "no_report",
    "figure_format",
    "report_modules",
}


@dataclass(frozen=True)
class Settings:
    given: frozenset[str] = frozenset()
    quiet: bool = option(False, SWITCH, "Print only warnings and errors.")
    memory: int | None = option(None, SIZE, "The memory to stay within, such as 16G.  [default: what the job has]")

    def __post_init__(self) -> None:
        """Subclasses refuse combinations here."""

    def plain(self) -> dict[str, Any]:
        """The values as JSON can hold them."""
        values = {name: getattr(self, name) for name in declared_options(type(self))}
        return {name: str(value) if isinstance(value, Path) else value for name, value in values.items()}


@dataclass(frozen=True)
class WorkerSettings(Settings):
    workers: int | None = option(None, whole(1, 4096), "Worker processes.  [default: the CPUs granted to the job]")
    scheduler: str | None = option(None, Kind("ADDRESS", TEXT.parse), "Run on this Dask scheduler's workers.")


@dataclass(frozen=True)
class FigureSettings(Settings):
    figure_format: tuple[str, ...] = option(("png",), several(choice("png", "pdf", "svg")), "Formats beside PNG.")


@dataclass(frozen=True)
class ReportSettings(FigureSettings):
    no_report: bool = option(False, SWITCH, "Write no report and no figures.")


@dataclass(frozen=True)
class FolderSettings(Settings):
    force: bool = option(False, SWITCH, "Replace another run's results, but never your own files.")


def refuse(condition: Any, message: str) -> None:
    if condition:
        raise UsageError(message)
