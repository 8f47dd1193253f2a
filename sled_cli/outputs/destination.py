"""The one way that files enter or leave a result folder: all at once, and never at the cost of the user's."""

import errno
import os
import re
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from sled_cli.config.base import Settings
from sled_cli.errors import NameTaken, SledError
from sled_cli.notices import Notices
from sled_cli.outputs.folder import checksum, is_record, replacing
from sled_cli.outputs.ledger import LEDGER, Entry, Ledger, Owner
from sled_cli.outputs.products import Product
from sled_cli.outputs.unrecorded import recognised_files

STAGING_PREFIX = ".sled-staging-"
_STAGING = re.compile(rf"{re.escape(STAGING_PREFIX)}[0-9a-f]{{32}}")


def ledger_of(folder: Path) -> Ledger:
    """The folder's own. If it has none, or a damaged one, sled's files are told by their content."""
    return Ledger.read(folder) or Ledger(folder, tuple(recognised_files(folder)))


@dataclass(frozen=True)
class Staging:
    """Where new files wait until all are written."""

    root: Path

    def folder_for(self, product: Product) -> Path:
        folder = self.root / product.name
        folder.mkdir(exist_ok=True)
        return folder

    def entries(self) -> list[Entry]:
        """One for each file, under the name that it is to have in the result folder."""
        entries = []
        for folder in sorted(self.root.iterdir()):
            for path in sorted(folder.rglob("*")):
                if path.is_file():
                    name = path.relative_to(folder).as_posix()
                    entries.append(Entry(name, product=folder.name, sha256=checksum(path)))
        return entries

    def path_of(self, entry: Entry) -> Path:
        return self.root / entry.product / entry.name


@dataclass(frozen=True)
class Destination:
    """A result folder, as one command may change it."""

    folder: Path
    notices: Notices
    # Whether an edited file may be renamed to make way. None for a command without --force.
    force: bool | None = None
    # The command's own inputs are never replaced or removed, even if sled wrote them.
    inputs: Collection[Path] = ()

    @classmethod
    def of(cls, folder: Path, settings: Settings, notices: Notices) -> "Destination":
        """Only the user's own --force counts, not the one that a follow-up in its run's folder implies."""
        force = getattr(settings, "force", None)
        if force and "force" not in settings.given:
            force = False
        inputs = [value for value in vars(settings).values() if isinstance(value, Path)]
        return cls(folder, notices, force, inputs)

    def require_free(self, names: Iterable[str]) -> None:
        """Call it before any work. Raises a SledError if one of these names has a file that sled may not replace."""
        self._require_free(names, ledger_of(self.folder))

    def earlier_file(self, product: Product) -> str | None:
        """One that sled wrote of this product, if any is there."""
        recorded = ledger_of(self.folder).names_of([product])
        for name in product.files():
            if name in recorded and (self.folder / name).exists():
                return name
        return None

    @contextmanager
    def publishing(self, product: Product, outdates: Iterable[Product]) -> Iterator[Staging]:
        """Nothing in the folder changes until the block has ended. Then sled's files of the products that are
        outdated go, and the staged ones come in, with the marker of `product` last.

        The caller holds the folder's lock.
        """
        for path in self.folder.iterdir():
            if _STAGING.fullmatch(path.name):  # Left by a command that was killed.
                shutil.rmtree(path, ignore_errors=True)
        staging = Staging(self.folder / f"{STAGING_PREFIX}{uuid.uuid4().hex}")
        staging.root.mkdir()
        try:
            yield staging
            self._move_in(staging, product.marker, outdates)
        finally:
            shutil.rmtree(staging.root, ignore_errors=True)

    def _move_in(self, staging: Staging, marker: str, outdates: Iterable[Product]) -> None:
        """The order is such that a kill at any point leaves every file on record, and no marker over a mixed set."""
        staged = sorted(staging.entries(), key=lambda entry: entry.name == marker)  # The marker sorts last.
        for entry in staged:
            _flush_to_disk(staging.path_of(entry))
        needed = [entry.name for entry in staged]
        ledger = ledger_of(self.folder)
        edited = self._require_free(needed, ledger)  # Again, since a file may have come during the work.
        outdated = {name: ledger.owner_of(name) for name in ledger.names_of(outdates) if name not in needed}

        ledger.plus(staged).write()
        for name in edited:
            self._set_aside(name)
        (self.folder / marker).unlink(missing_ok=True)
        for name, owner in outdated.items():
            self._remove(name, owner)
        for entry in staged:
            _move(staging.path_of(entry), self.folder / entry.name)
        # An edited file that stays is still on record, so that a later --force can rename it.
        given_up = [name for name, owner in outdated.items() if owner is not Owner.EDITED]
        ledger.without([*needed, *given_up]).plus(staged).write()

    def _require_free(self, names: Iterable[str], ledger: Ledger) -> list[str]:
        """Returns the names of the edited files that --force lets it set aside."""
        if os.path.lexists(self.folder) and not self.folder.is_dir():
            raise SledError(f"{self.folder} is a file, not a folder. Choose another --out.")
        if os.path.lexists(self.folder / LEDGER) and not is_record(self.folder / LEDGER):
            raise NameTaken(self.folder / LEDGER)
        edited = []
        for name in self._perhaps_present(names):
            path = self.folder / name
            owner = ledger.owner_of(name)
            if owner is Owner.USER:
                raise NameTaken(path)
            if self._is_input(path):
                raise SledError(f"{path} is an input of this command, which would replace it. Use another --out.")
            if owner is Owner.EDITED:
                if not self.force:
                    raise self._edited(path)
                edited.append(name)
        return edited

    def _perhaps_present(self, names: Iterable[str]) -> Iterator[str]:
        """A screen has thousands of possible figures, so each folder is listed once. Some file systems ignore case."""

        @cache
        def listing(subfolder: str) -> set[str]:
            path = self.folder / subfolder
            if path.is_dir():
                return {name.casefold() for name in os.listdir(path)}
            if os.path.lexists(path):
                raise NameTaken(path)
            return set()

        for name in names:
            subfolder, _, file_name = name.rpartition("/")
            if file_name.casefold() in listing(subfolder):
                yield name

    def _is_input(self, path: Path) -> bool:
        return path.is_file() and any(os.path.isfile(given) and path.samefile(given) for given in self.inputs)

    def _edited(self, path: Path) -> SledError:
        remedy = "Rename or delete it"
        if self.force is not None:
            remedy += f", or add --force, which keeps it as {_name_aside(path).name}"
        return SledError(f"{path} is not as sled wrote it, and this command would replace it. {remedy}.")

    def _set_aside(self, name: str) -> None:
        path = self.folder / name
        aside = _name_aside(path)
        path.rename(aside)
        self.notices.warn(f"{path} was not as sled wrote it, so it is kept as {aside.name}.")

    def _remove(self, name: str, owner: Owner) -> None:
        path = self.folder / name
        if owner is Owner.SLED and not self._is_input(path):
            path.unlink()
        elif owner is not Owner.NOBODY:
            reason = "is an input" if owner is Owner.SLED else "is not as sled wrote it"
            self.notices.warn(f"{path} {reason}, so it is left in place. It is no part of the new results.")


def _flush_to_disk(path: Path) -> None:
    with open(path, "rb") as file:
        os.fsync(file.fileno())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with replacing(target) as file:  # figures/ is a link to another file system.
            file.write(source.read_bytes())


def _name_aside(path: Path) -> Path:
    """The first that is free of genes.edited.tsv, genes.edited-2.tsv and so on."""
    aside = path.with_name(f"{path.stem}.edited{path.suffix}")
    number = 1
    while os.path.lexists(aside):
        number += 1
        aside = path.with_name(f"{path.stem}.edited-{number}{path.suffix}")
    return aside
