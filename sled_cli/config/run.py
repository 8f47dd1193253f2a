"""`sled run` and `sled_test`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sled_cli.config.base import SIGNIFICANCE, FolderSettings, ReportSettings, WorkerSettings
from sled_cli.config.statistic import AUTO, PERMUTATIONS, StatisticSettings
from sled_cli.config.study import StudySettings
from sled_cli.errors import UsageError
from sled_cli.options import FILE, FOLDER, SHARD, SWITCH, Kind, as_word, option, real, whole

MOST_DECOYS = 1_000_000
MOST_REPORTED = 12


def _permutations_or_auto(value: Any) -> int | str:
    if as_word(value) == AUTO:
        return AUTO
    try:
        return PERMUTATIONS.parse(value)
    except ValueError as expected:
        raise ValueError(f"auto or {expected}") from None


@dataclass(frozen=True)
class RunSettings(ReportSettings, FolderSettings, WorkerSettings, StatisticSettings, StudySettings):
    """A study, its tests, and how to run and report them.

    Raises UsageError for `permutation_file` with `groups`, `trait` or `by`, for a bootstrap method with
    `permutation_file` or `strata`, and for automatic permutations with `permutation_file` or `shard`.
    """

    # A number, or AUTO. pipeline/budget.py turns either into limits.
    permutations: Any = option(
        1000, Kind("N|auto", _permutations_or_auto), "The number of relabellings. auto gives each module what it needs."
    )
    out: Path = option(Path("sled_results"), FOLDER, "The result folder.")
    permutation_file: Path | None = option(None, FILE, "Your own relabellings: a column per sample, 1 for case.")
    fdr: float = option(SIGNIFICANCE, real(0.5), "The false discovery rate: a module with q up to this is a finding.")
    stop_after: int | None = option(None, PERMUTATIONS, "Stop a test at this many exceedances.")
    background: int = option(0, whole(0, MOST_DECOYS), "Compare the modules with this many decoy sets: p_specific.")
    shard: tuple[int, int] | None = option(None, SHARD, "Do part I of N; `sled merge` joins the parts.")
    report_modules: int = option(5, whole(1, MOST_REPORTED), "How many top modules get figures, intervals and edges.")
    dry_run: bool = option(False, SWITCH, "Say what was understood and what it would cost, and write nothing.")

    @property
    def n_decoys(self) -> int:
        return self.background

    @property
    def chooses_permutations(self) -> bool:
        return self.permutations == AUTO

    @classmethod
    def passes_over(cls, key: str, value: Any) -> bool:
        """Every entry of a config is meant for this command."""
        return False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.chooses_permutations and self.permutation_file:
            raise UsageError("--permutation-file fixes the permutations, so --permutations auto cannot apply.")
        if self.chooses_permutations and self.shard:
            raise UsageError(
                "--permutations auto decides from all modules at once, which a --shard cannot see. Use --workers or "
                "--scheduler, or give the shards a number of permutations and --stop-after 20."
            )
        if self.permutation_file and not self.plain_design:
            raise UsageError("--permutation-file holds two groups, so it cannot serve --groups, --trait or --by.")
        if self.permutation_file or self.strata:
            self._require_permuting_methods()

    def _require_permuting_methods(self) -> None:
        for method in self.methods:
            if not method.permutes:
                raise UsageError(
                    f"--method {method.name} is a bootstrap and permutes nothing, so --permutation-file and --strata "
                    "cannot apply."
                )
