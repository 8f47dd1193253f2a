"""The files of the commands other than `run`. Their names differ, so they can share a run's folder."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sled_cli.config import Settings
from sled_cli.notices import Notices
from sled_cli.outputs.drawing import Figure, house_style, save
from sled_cli.outputs.folder import checksum, publishing, record_header, write_record
from sled_cli.outputs.tables import write_tsv


@dataclass(frozen=True)
class SideResults:
    command: str
    folder: Path
    settings: Settings
    notices: Notices

    def write(
        self, tables: Mapping[str, pd.DataFrame], figures: Mapping[str, Callable[[], Figure]], details: dict[str, Any]
    ) -> None:
        marker = f"{self.command}.json"
        outdated = [f"figures/{stem}.{extension}" for stem in figures for extension in ("pdf", "svg")]
        with publishing(self.folder, marker, outdated) as staging, house_style():
            for name, table in tables.items():
                write_tsv(staging / f"{name}.tsv", table)
            for stem, draw in figures.items():
                save(draw(), staging / "figures", stem, getattr(self.settings, "figure_format", ()))
            messages = {
                "files": {f"{name}.tsv": checksum(staging / f"{name}.tsv") for name in tables},
                "settings": self.settings.plain(),
                "warnings": self.notices.warnings,
                "notes": self.notices.notes,
            }
            write_record(staging / marker, record_header(self.command) | details | messages)
