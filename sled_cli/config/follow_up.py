"""What `sled robustness` and `sled tune` share."""

from dataclasses import dataclass

from sled_cli.config.base import FolderSettings, ReportSettings, WorkerSettings
from sled_cli.config.statistic import StatisticSettings
from sled_cli.config.study import StudySettings
from sled_cli.errors import UsageError


@dataclass(frozen=True)
class FollowUpSettings(ReportSettings, FolderSettings, WorkerSettings, StatisticSettings, StudySettings):
    """A closer look at one module under one setting."""

    @property
    def has_sets(self) -> bool:
        """Without inputs, the sets are still to come from a result folder."""
        has_inputs = self.expression or self.cases
        return super().has_sets or not has_inputs

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any("solver" in method.takes for method in self.methods):
            raise UsageError("This command follows sLED's genes: use --method sled.")
        if not self.plain_design:
            raise UsageError(
                "This command compares two groups. Use --case and --control, without --groups, --trait or --by."
            )
        if len(self.beta) > 1 or self.whiten == "both":
            raise UsageError("Give one --beta, and --whiten off or on.")
