"""`sled merge`."""

from dataclasses import dataclass

from sled_cli.config.base import ReportSettings, WorkerSettings


@dataclass(frozen=True)
class MergeSettings(ReportSettings, WorkerSettings):
    pass
