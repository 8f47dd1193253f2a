"""What `sled simulate` and `sled power` share: the design of a simulated study."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.base import FolderSettings, refuse
from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import MIN_SAMPLES
from sled_cli.options import FILE, choice, flag_name, option, whole
from sled_cli.resources import MAX_SAMPLES

BASES = choice("noisy-diagonal", "block-diagonal", "exp-decay", "wgcna")
PAPER_DIFFERENCES = ("block", "spiked")
CHANGES = ("factor", "gain", "loss", "weaken", "leave", "split", "pair", "dense-gain")
DIFFERENCES = choice(*PAPER_DIFFERENCES, "none", *CHANGES)
DISTRIBUTIONS = choice("normal", "gamma", "t", "negative-binomial")
GROUP_SIZE = whole(MIN_SAMPLES, MAX_SAMPLES // 2)
SIMULATED_GENES = whole(10, 10_000)


@dataclass(frozen=True)
class DesignSettings(FolderSettings, ReadingSettings):
    blocks: str = option("ten-blocks", choice("ten-blocks", "ten-genes"), "As in the paper's tables, or its text.")
    support: str = option("leading", choice("leading", "random"), "Which genes differ: the first, or any.")
    background: Path | None = option(None, FILE, "Your own control matrix, in place of the paper's designs.")

    @property
    def differences(self) -> tuple[str, ...]:
        value = vars(self)["difference"] if "difference" in self.given or not self.background else "factor"
        return (value,) if isinstance(value, str) else value

    def __post_init__(self) -> None:
        super().__post_init__()
        unused = {"base", "distribution", "genes", "blocks", "support"} if self.background else {"module"}
        if not (self.background or set(self.differences) & set(CHANGES)):
            unused |= {"planted_genes", "strength"}
        stray = [flag_name(name) for name in sorted(self.given & unused)]
        stray += [f"--difference {name}" for name in self.differences if self.background and name in PAPER_DIFFERENCES]
        refuse(stray, f"{', '.join(stray)}: {'not' if self.background else 'only'} with --background.")
