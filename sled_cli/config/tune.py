"""`sled tune`."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.follow_up import FollowUpSettings
from sled_cli.config.statistic import SPARSITIES
from sled_cli.options import FOLDER, option, whole
from sled_cli.resources import MAX_GENES

# 0.10, 0.15, ..., 0.90
DEFAULT_GRID = tuple(step / 20 for step in range(2, 19))


@dataclass(frozen=True)
class TuneSettings(FollowUpSettings):
    """How one module's sparsity is chosen: by cross-validation over `grid`, or to select about `genes` genes."""

    out: Path = option(Path("sled_tune"), FOLDER, "The result folder.")
    grid: tuple[float, ...] = option(DEFAULT_GRID, SPARSITIES, "The sparsities to try.")
    genes: int | None = option(None, whole(1, MAX_GENES), "Aim for this many genes with non-zero leverage instead.")
    folds: int = option(5, whole(2, 100), "Cross-validation folds.")
    repeats: int = option(10, whole(1, 1000), "Times to redraw the folds.")
