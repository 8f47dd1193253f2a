"""`sled simulate`."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.simulation import BASES, DIFFERENCES, DISTRIBUTIONS, GROUP_SIZE, SIMULATED_GENES, DesignSettings
from sled_cli.options import FOLDER, option, real, whole
from sled_cli.resources import MAX_GENES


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
    seed: int = option(1, whole(0), "The random seed.")
