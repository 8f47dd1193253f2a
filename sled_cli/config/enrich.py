"""`sled enrich`."""

from dataclasses import dataclass
from pathlib import Path

from sled_cli.config.base import ReportSettings
from sled_cli.config.reading import ENCODING, SetFileSettings
from sled_cli.errors import UsageError
from sled_cli.options import FILE, TEXT, option, several, whole
from sled_cli.resources import MAX_GENES


@dataclass(frozen=True)
class EnrichSettings(SetFileSettings, ReportSettings):
    """The gene sets to look for among a run's genes. Raises UsageError without `gene_sets`."""

    gene_sets: Path | None = option(None, FILE, "A GMT file or gene/set table.")
    select: tuple[str, ...] = option((), several(TEXT, repeats=True), "Look only at this module; repeats.")
    min_genes: int = option(3, whole(1, MAX_GENES), "Skip sets with fewer of the tested genes.")
    encoding: str | None = option(None, ENCODING, "The code page of text that is not Unicode.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gene_sets is None:
            raise UsageError("Give the sets to look for: --gene-sets FILE.gmt")
