"""`sled merge`."""

from dataclasses import dataclass

from sled_cli.config.base import ReportSettings, WorkerSettings


@dataclass(frozen=True)
class MergeSettings(ReportSettings, WorkerSettings):
    """The study and its tests come from the shards, so only how to run and what to draw is left to choose."""
