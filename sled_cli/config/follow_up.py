"""What `sled robustness` and `sled tune` share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sled_cli.config.base import FolderSettings, ReportSettings, WorkerSettings
from sled_cli.config.statistic import StatisticSettings
from sled_cli.config.study import StudySettings
from sled_cli.errors import UsageError

if TYPE_CHECKING:
    from sled_cli.stats.methods.method import Method


@dataclass(frozen=True)
class FollowUpSettings(ReportSettings, FolderSettings, WorkerSettings, StatisticSettings, StudySettings):
    """A closer look at one module under one setting."""

    @property
    def has_sets(self) -> bool:
        """Without inputs, the sets are still to come from a result folder."""
        has_inputs = self.expression or self.cases
        return super().has_sets or not has_inputs

    @property
    def followed(self) -> "Method":
        """The method whose genes are looked at. Raises UsageError if none of those given will do."""
        for method in self.methods:
            if method.has_sparsity or (method.names_genes and not self.needs_sled):
                return method
        if self.needs_sled:
            raise UsageError("This varies sLED's sparsity: use --method sled.")
        raise UsageError("This command follows a test's genes: use --method adaptive or sled.")

    @property
    def needs_sled(self) -> bool:
        return True

    def __post_init__(self) -> None:
        if self.within_donors:
            raise UsageError(
                "This command refits parts of the samples, and does not work with --cells within. To see whether a "
                "finding stands, look at the figure of its donors, or run again with another --seed or --min-cells."
            )
        super().__post_init__()
        if "whiten" in self.followed.takes and (len(self.beta) > 1 or self.whiten == "both"):
            raise UsageError("Give one --beta, and --whiten off or on.")
