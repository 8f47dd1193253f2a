"""Writes the files of the commands other than `run`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sled_cli.config.base import Settings
from sled_cli.errors import SledError
from sled_cli.notices import Notices
from sled_cli.outputs.belonging import FOLLOW_UPS
from sled_cli.outputs.destination import Destination
from sled_cli.outputs.drawing import Figure, house_style, save
from sled_cli.outputs.folder import checksum, holds_a_run, record_header, write_record
from sled_cli.outputs.products import FIGURES, REPORT, Product
from sled_cli.outputs.tables import write_tsv


@dataclass(frozen=True)
class SideResults:
    """One command's files in one folder, which may also hold a run."""

    product: Product
    folder: Path
    settings: Settings
    notices: Notices

    def require_room(self, may_replace: bool) -> None:
        """Call it before any work: it raises a SledError if the files could not be written.

        `may_replace` is about this command's earlier results, never other files.
        """
        self._destination.require_free(self.product.files(self._formats))
        if may_replace:
            return
        if earlier := self._destination.earlier_file(self.product):
            raise SledError(
                f"{self.folder} already holds {earlier} from another run. Use another --out, or --force to replace it."
            )

    def write(
        self,
        tables: Mapping[str, pd.DataFrame],
        figures: Mapping[str, Callable[[], Figure]],
        details: dict[str, Any],
        other_files: Mapping[str, Callable[[Path], Any]] | None = None,
    ) -> None:
        """`tables` and `figures` go by their files' names, without suffixes. `details` join the command's record.

        `other_files` has a function that writes each, by its name. The caller holds the folder's lock.
        """
        outdated = [self.product]
        if self.product in FOLLOW_UPS and not holds_a_run(self.folder):
            outdated.append(REPORT)  # A copy, perhaps of another run's.
        with self._destination.publishing(self.product, outdated) as staging, house_style():
            folder = staging.folder_for(self.product)
            for name, table in tables.items():
                write_tsv(folder / f"{name}.tsv", table)
            for name, write_file in (other_files or {}).items():
                write_file(folder / name)
            for stem, draw in figures.items():
                save(draw(), folder / FIGURES, stem, self._formats)
            messages = {
                "files": {f"{name}.tsv": checksum(folder / f"{name}.tsv") for name in tables},
                "settings": self.settings.plain(),
                "warnings": self.notices.warnings,
                "notes": self.notices.notes,
            }
            write_record(folder / self.product.marker, record_header(self.product.name) | details | messages)

    @property
    def _destination(self) -> Destination:
        return Destination.of(self.folder, self.settings, self.notices)

    @property
    def _formats(self) -> tuple[str, ...]:
        return getattr(self.settings, "figure_format", ())
