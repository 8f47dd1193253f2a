"""`sled modules` and `sled_modules`."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.base import FigureSettings, FolderSettings
from sled_cli.config.statistic import ESTIMATORS
from sled_cli.config.study import MIN_GENES, StudySettings
from sled_cli.errors import UsageError
from sled_cli.options import FOLDER, choice, option, real, whole
from sled_cli.resources import MAX_GENES

SMALLEST_MODULE_OF_CELLS = 10


@dataclass(frozen=True)
class ModuleSettings(FigureSettings, FolderSettings, StudySettings):
    """A study, and how to build and cut its network. It needs no groups. Raises UsageError if `modules` is given."""

    NOT_FROM_A_CONFIG = ("modules", "select")  # They are for the run that follows.
    TESTS_GROUPS = False

    out: Path = option(Path("sled_modules"), FOLDER, "The folder to write.")
    top_genes: int | None = option(None, whole(MIN_GENES, MAX_GENES), "Use only this many of the most variable genes.")
    correlation: str = option("pearson", ESTIMATORS, "The correlation estimator.")
    network: str = option("unsigned", choice("unsigned", "signed"), "Whether opposed genes may share a module.")
    power: float | None = option(None, real(50), "The soft threshold.  [default: by the scale-free fit]")
    min_size: int = option(30, whole(MIN_GENES, MAX_GENES), "The fewest genes in a module; 10 under --cells within.")
    merge_height: float = option(0.2, real(1, zero=True), "Merge modules whose eigengenes have 1 - r below this.")
    seed: int = option(1, whole(0), "The random seed, for --missing impute.")

    @property
    def smallest_module(self) -> int:
        """Only a module's best expressed genes show in single cells."""
        if self.within_donors and "min_size" not in self.given:
            return SMALLEST_MODULE_OF_CELLS
        return self.min_size

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.modules:
            raise UsageError("This command makes the modules. To use only some genes, give their list to --module.")

    def require_grouping(self) -> None:
        """Modules need no groups, but groups that are named must be named in full."""
        if self.group_column or self.case or self.control or self.groups:
            super().require_grouping()
