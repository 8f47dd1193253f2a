"""`sled power`."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.base import SIGNIFICANCE, FigureSettings, WorkerSettings
from sled_cli.config.simulation import BASES, DIFFERENCES, DISTRIBUTIONS, GROUP_SIZE, SIMULATED_GENES, DesignSettings
from sled_cli.config.statistic import PERMUTATIONS, StatisticSettings
from sled_cli.config.study import MIN_SAMPLES
from sled_cli.errors import UsageError
from sled_cli.options import FOLDER, option, real, several, whole
from sled_cli.resources import MAX_GENES


@dataclass(frozen=True)
class PowerSettings(FigureSettings, DesignSettings, WorkerSettings, StatisticSettings):
    """A grid of simulated designs and sample sizes, and the tests to run in each cell.

    Raises UsageError if no p-value could reach `alpha`, or if `control_ratio` leaves too few controls.
    """

    out: Path = option(Path("sled_power"), FOLDER, "The result folder.")
    base: tuple[str, ...] = option(("block-diagonal",), several(BASES), "The controls' covariances.")
    difference: tuple[str, ...] = option(
        ("block",), several(DIFFERENCES), "How the cases differ; factor with --background."
    )
    distribution: tuple[str, ...] = option(("normal",), several(DISTRIBUTIONS), "The noise.")
    genes: tuple[int, ...] = option((100,), several(SIMULATED_GENES), "Numbers of genes.")
    planted_genes: tuple[int, ...] = option(
        (15,), several(whole(2, MAX_GENES)), "Genes changed; each change but factor has its own default."
    )
    strength: tuple[float, ...] = option(
        (0.5,), several(real(1, zero=True)), "The share of their variance that changes; likewise."
    )
    n_cases: tuple[int, ...] = option((100,), several(GROUP_SIZE), "Numbers of cases.")
    control_ratio: float = option(1.0, real(100), "Controls for each case.")
    permutations: int = option(100, PERMUTATIONS, "Relabellings in each repetition.")
    repetitions: int = option(100, whole(1, 1_000_000), "Simulated studies in each cell.")
    alpha: float = option(SIGNIFICANCE, real(0.5), "The significance level.")

    def __post_init__(self) -> None:
        super().__post_init__()
        # The smallest p-value is 1 / (permutations + 1).
        if self.alpha * (self.permutations + 1) < 1:
            raise UsageError("With so few --permutations no p-value can reach --alpha.")
        fewest_controls = round(min(self.n_cases) * self.control_ratio)
        if fewest_controls < MIN_SAMPLES:
            raise UsageError(f"--control-ratio leaves under {MIN_SAMPLES} controls.")
