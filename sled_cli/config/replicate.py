"""`sled replicate` and `sled_replicate`."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.base import FolderSettings, ReportSettings, WorkerSettings
from sled_cli.config.statistic import PermutationSettings
from sled_cli.config.study import StudySettings
from sled_cli.errors import UsageError
from sled_cli.options import FOLDER, TEXT, choice, option, several, whole
from sled_cli.resources import MAX_GENES
from sled_cli.stats.methods.registry import METHODS


@dataclass(frozen=True)
class ReplicateSettings(ReportSettings, FolderSettings, WorkerSettings, PermutationSettings, StudySettings):
    """The second study, and which of the first one's findings to test in it.

    Raises UsageError if `module` or `modules` is given, since the genes come from the first study.
    """

    NOT_FROM_A_CONFIG = ("module", "modules")  # The genes come from the first study's results.

    out: Path | None = option(None, FOLDER, "The folder to write.  [default: DIR]")
    select: tuple[str, ...] = option((), several(TEXT, repeats=True), "Test this module of DIR; repeats.")
    finding: str | None = option(None, choice(*METHODS), "Whose findings to test.  [default: the report's method]")
    top: int = option(5, whole(1, MAX_GENES), "How many modules to test if none was significant.")

    @property
    def has_sets(self) -> bool:
        """The sets are the first study's modules."""
        return True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.module or self.modules:
            raise UsageError("The genes come from DIR. Choose among its modules with --select.")
