"""What every command's settings start from, and the options that say where and how it runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from sled_cli.options import SIZE, SWITCH, TEXT, Kind, choice, declared_options, option, several, whole

# The level at which a p-value or a q-value is called significant.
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
    """Made by `options.build`, which checks each value. Making one raises UsageError if its options contradict."""

    # Keys that this command passes over in a config file, where they are meant for `sled run`.
    NOT_FROM_A_CONFIG: ClassVar[tuple[str, ...]] = ()

    given: frozenset[str] = frozenset()  # the options that the user chose, even if at their defaults
    quiet: bool = option(False, SWITCH, "Print only warnings and errors.")
    memory: int | None = option(None, SIZE, "The memory to stay within, such as 16G.  [default: what the job has]")

    def __post_init__(self) -> None:
        """Subclasses refuse combinations here, after their bases have."""

    @classmethod
    def passes_over(cls, key: str, value: Any) -> bool:
        """Whether this entry of a config file is meant for `sled run`."""
        return key in cls.NOT_FROM_A_CONFIG

    def plain(self) -> dict[str, Any]:
        """The values as JSON can hold them."""
        values = {}
        for name in declared_options(type(self)):
            value = getattr(self, name)
            values[name] = str(value) if isinstance(value, Path) else value
        return values


@dataclass(frozen=True)
class WorkerSettings(Settings):
    """For a command that shares out its work, among processes or on a Dask cluster."""

    workers: int | None = option(None, whole(1, 4096), "Worker processes.  [default: the CPUs granted to the job]")
    scheduler: str | None = option(None, Kind("ADDRESS", TEXT.parse), "Run on this Dask scheduler's workers.")


@dataclass(frozen=True)
class FigureSettings(Settings):
    """For a command that draws figures. PNG is written whichever formats are asked for."""

    figure_format: tuple[str, ...] = option(("png",), several(choice("png", "pdf", "svg")), "Formats beside PNG.")


@dataclass(frozen=True)
class ReportSettings(FigureSettings):
    """For a command whose report and figures can be switched off."""

    no_report: bool = option(False, SWITCH, "Write no report and no figures.")


@dataclass(frozen=True)
class FolderSettings(Settings):
    """For a command that writes a folder, where another run's results may stand."""

    force: bool = option(False, SWITCH, "Replace another run's results, but never your own files.")
