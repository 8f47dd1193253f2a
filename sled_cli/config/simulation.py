"""What `sled simulate` and `sled power` share: the design of a simulated study."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sled_cli.config.base import FolderSettings
from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import MIN_SAMPLES
from sled_cli.errors import UsageError
from sled_cli.options import FILE, choice, flag_name, option, whole
from sled_cli.resources import MAX_SAMPLES

BASES = choice("noisy-diagonal", "block-diagonal", "exp-decay", "wgcna")
PAPER_DIFFERENCES = ("block", "spiked")
# The names of simulation/changes.py's recipes, which cannot be imported without NumPy. A test keeps the two alike.
CHANGES = ("factor", "gain", "loss", "weaken", "leave", "split", "pair", "dense-gain")
DIFFERENCES = choice(*PAPER_DIFFERENCES, "none", *CHANGES)
DISTRIBUTIONS = choice("normal", "gamma", "t", "negative-binomial")
GROUP_SIZE = whole(MIN_SAMPLES, MAX_SAMPLES // 2)
# The paper's block difference is in a tenth of the genes, so it needs ten.
SIMULATED_GENES = whole(10, 10_000)

# Options that only some designs use. The others refuse them, so that none seems to be obeyed.
_PAPER_OPTIONS = {"base", "distribution", "genes", "blocks", "support"}
_BACKGROUND_OPTIONS = {"module"}
_PLANTING_OPTIONS = {"planted_genes", "strength"}


@dataclass(frozen=True)
class DesignSettings(FolderSettings, ReadingSettings):
    """A subclass declares `difference` and the rest of the design: one value of each, or a list."""

    blocks: str = option("ten-blocks", choice("ten-blocks", "ten-genes"), "As in the paper's tables, or its text.")
    support: str = option("leading", choice("leading", "random"), "Which genes differ: the first, or any.")
    background: Path | None = option(None, FILE, "Your own control matrix, in place of the paper's designs.")

    @property
    def differences(self) -> tuple[str, ...]:
        """`difference` as a tuple. A background cannot take the paper's default, so it has one of its own."""
        if self.background and "difference" not in self.given:
            return ("factor",)
        difference = vars(self)["difference"]
        if isinstance(difference, str):
            return (difference,)
        return difference

    @classmethod
    def passes_over(cls, key: str, value: Any) -> bool:
        """To `sled run`, `background` is a number of decoys."""
        if key == "background" and value and Path(value).name.isdecimal() and not Path(value).is_file():
            return True
        return super().passes_over(key, value)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.background:
            self._refuse_paper_options()
        else:
            self._refuse_background_options()

    def _refuse_paper_options(self) -> None:
        stray = self._given_flags(_PAPER_OPTIONS)
        stray += [f"--difference {name}" for name in self.differences if name in PAPER_DIFFERENCES]
        if stray:
            raise UsageError(f"{', '.join(stray)}: not with --background.")

    def _refuse_background_options(self) -> None:
        unused = set(_BACKGROUND_OPTIONS)
        if not any(name in CHANGES for name in self.differences):
            unused |= _PLANTING_OPTIONS
        stray = self._given_flags(unused)
        if stray:
            raise UsageError(f"{', '.join(stray)}: only with --background.")

    def _given_flags(self, names: set[str]) -> list[str]:
        return [flag_name(name) for name in sorted(self.given & names)]
