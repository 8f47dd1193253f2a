"""`sled robustness`."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.follow_up import FollowUpSettings
from sled_cli.config.statistic import SPARSITIES
from sled_cli.errors import UsageError
from sled_cli.options import FOLDER, option, real, several, whole

# 0.10, 0.12, ..., 0.30, as in the paper's check of its sensitivity to c.
PAPER_SPARSITIES = tuple(round(0.1 + 0.02 * step, 2) for step in range(11))


@dataclass(frozen=True)
class RobustnessSettings(FollowUpSettings):
    """The variants of one module to test. Raises UsageError for the sparsity `auto`, which is no single value."""

    out: Path = option(Path("sled_robustness"), FOLDER, "The result folder.")
    grid: tuple[float, ...] = option(PAPER_SPARSITIES, SPARSITIES, "The sparsities of sLED to try.")
    repeats: int = option(10, whole(1, 1000), "Independent p-values for each variant.")
    shrink: tuple[float, ...] = option((0.2, 0.3, 0.4), several(real(1)), "Drop genes below this eigengene |r|.")
    grow: tuple[float, ...] = option((0.75, 0.7, 0.65), several(real(1)), "Add genes above this eigengene |r|.")
    subsamples: int = option(200, whole(1, 100_000), "Refits on random halves of the samples.")

    @property
    def needs_sled(self) -> bool:
        """If it is among the methods, and is given options of its own. Only it has a use for a grid."""
        has_its_options = bool(self.given & {"sparsity", "whiten", "solver", "relation", "beta"})
        return "grid" in self.given or (has_its_options and any(method.has_sparsity for method in self.methods))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sparsity == ("auto",) and self.followed.has_sparsity:
            raise UsageError("Give the --sparsity to compare with; the results of `sled run` have it.")
