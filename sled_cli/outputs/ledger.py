"""A folder's record of the files that sled wrote there. Nothing else is ever removed or replaced."""

import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from sled_cli.outputs.folder import checksum, is_record, read_record, write_record
from sled_cli.outputs.products import FIGURES, Product
from sled_cli.version import FORMAT_VERSION

LEDGER = "sled_files.json"
# A folder may come from anyone, so its ledger cannot name a file elsewhere.
_INSIDE = re.compile(rf"({FIGURES}/)?\w[\w.-]*")


class Entry(NamedTuple):
    """One file that sled wrote."""

    name: str  # within the folder
    product: str
    sha256: str | None  # None if sled wrote a file of this name, but its bytes are not known


class Owner(Enum):
    """Whose file stands under a name in the folder."""

    NOBODY = auto()  # The name is free.
    SLED = auto()
    EDITED = auto()  # sled wrote a file of this name, but these are not its bytes.
    USER = auto()


@dataclass(frozen=True)
class Ledger:
    """While files are being replaced, a name has two entries. So a kill at any point leaves each file known."""

    folder: Path
    entries: tuple[Entry, ...]

    @classmethod
    def read(cls, folder: Path) -> "Ledger | None":
        """None if the folder has none, or it is damaged."""
        path = folder / LEDGER
        if not is_record(path):
            return None
        try:
            entries = [Entry(**entry) for entry in json.loads(path.read_bytes())["files"]]
            inside = tuple(entry for entry in entries if _INSIDE.fullmatch(entry.name))
        except (ValueError, KeyError, TypeError):
            return None
        read_record(path)  # Refuses that of a newer sled.
        return cls(folder, inside)

    def write(self) -> None:
        files = [entry._asdict() for entry in self.entries]
        write_record(self.folder / LEDGER, {"format": "sled files", "format_version": FORMAT_VERSION, "files": files})

    def owner_of(self, name: str) -> Owner:
        """By the bytes that the file has now. A folder or a broken link is always the user's."""
        path = self.folder / name
        if not os.path.lexists(path):
            return Owner.NOBODY
        checksums = {entry.sha256 for entry in self.entries if entry.name == name}
        if not checksums or not path.is_file():
            return Owner.USER
        return Owner.SLED if checksum(path) in checksums else Owner.EDITED

    def names_of(self, products: Iterable[Product]) -> list[str]:
        """Each name once, whether or not its file is still there."""
        wanted = {product.name for product in products}
        return list(dict.fromkeys(entry.name for entry in self.entries if entry.product in wanted))

    def plus(self, entries: Iterable[Entry]) -> "Ledger":
        return Ledger(self.folder, tuple(dict.fromkeys([*self.entries, *entries])))

    def without(self, names: Iterable[str]) -> "Ledger":
        """Also drops the entries of files that are gone, since whatever takes their names later is the user's."""
        unwanted = set(names)
        kept = (entry for entry in self.entries if entry.name not in unwanted and (self.folder / entry.name).exists())
        return Ledger(self.folder, tuple(kept))
