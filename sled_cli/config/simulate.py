"""`sled simulate`."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.simulation import BASES, DIFFERENCES, DISTRIBUTIONS, GROUP_SIZE, SIMULATED_GENES, DesignSettings
from sled_cli.errors import UsageError
from sled_cli.options import FOLDER, option, real, whole
from sled_cli.resources import MAX_GENES

MOST_CELLS = 1_000_000
MOST_TYPES = 100
# Options that the model of single cells has no use for.
OF_SAMPLES = {"background", "base", "distribution", "blocks", "support"}


@dataclass(frozen=True)
class SimulateSettings(DesignSettings):
    """One simulated study. Each option of the design has one value, where PowerSettings has a list."""

    out: Path = option(Path("sled_simulation"), FOLDER, "The folder to write.")
    base: str = option("block-diagonal", BASES, "The controls' covariance; wgcna is an approximation.")
    difference: str = option("block", DIFFERENCES, "How the cases differ; factor with --background.")
    distribution: str = option("normal", DISTRIBUTIONS, "The noise.")
    genes: int = option(100, SIMULATED_GENES, "The number of genes.")
    n_cases: int = option(100, GROUP_SIZE, "The number of cases.")
    n_controls: int = option(100, GROUP_SIZE, "The number of controls.")
    planted_genes: int | None = option(None, whole(2, MAX_GENES), "Genes changed.  [default: the change's own]")
    strength: float | None = option(None, real(1, zero=True), "The share of their variance that changes; likewise.")
    cells_per_donor: int | None = option(
        None, whole(10, MOST_CELLS), "Write single cells, so many a donor: of 12 cases, 12 controls and 400 genes."
    )
    cell_types: int = option(2, whole(1, MOST_TYPES), "The types of those cells. Only the first differs.")
    seed: int = option(1, whole(0), "The random seed.")

    @property
    def differences(self) -> tuple[str, ...]:
        """Cells cannot take the paper's default either."""
        if self.cells_per_donor and "difference" not in self.given:
            return ("leave",)
        return super().differences

    def __post_init__(self) -> None:
        if self.cells_per_donor and (stray := self._given_flags(OF_SAMPLES)):
            raise UsageError(f"{', '.join(stray)}: not with --cells-per-donor.")
        if not self.cells_per_donor and "cell_types" in self.given:
            raise UsageError("--cell-types needs --cells-per-donor.")
        super().__post_init__()
