"""What `sled robustness` and `sled tune` share."""

from dataclasses import dataclass

from sled_cli.config.base import FolderSettings, ReportSettings, WorkerSettings, refuse
from sled_cli.config.statistic import StatisticSettings
from sled_cli.config.study import StudySettings


@dataclass(frozen=True)
class FollowUpSettings(ReportSettings, FolderSettings, WorkerSettings, StatisticSettings, StudySettings):
    """A closer look at one module under one setting."""

    @property
    def has_sets(self) -> bool:
        """Without inputs, they are still to come from a result folder."""
        return super().has_sets or not (self.expression or self.cases)

    def __post_init__(self) -> None:
        super().__post_init__()
        refuse(
            not any("solver" in method.takes for method in self.methods),
            "This command follows sLED's genes: use --method sled.",
        )
        refuse(
            not self.plain_design,
            "This command compares two groups. Use --case and --control, without --groups, --trait or --by.",
        )
        refuse(len(self.beta) > 1 or self.whiten == "both", "Give one --beta, and --whiten off or on.")
