"""A result folder's checkpoints/: whose they are, what is finished, and the study that `merge` needs."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from sled_cli.config.base import RUNNING_OPTIONS, Settings
from sled_cli.errors import DataError, NameTaken, SledError
from sled_cli.execution.journal import (
    decode_block,
    is_format_1,
    is_journal,
    journal_fingerprint,
    read_journal,
    require_free_for_journal,
)
from sled_cli.execution.locks import FolderLock
from sled_cli.execution.plan import Block, Plan
from sled_cli.execution.schedule import Finished
from sled_cli.options import declared_options
from sled_cli.outputs.folder import RUN_FILES, RUN_RECORD, is_record, read_record, write_record
from sled_cli.pipeline.stored_study import is_stored_study

_JOURNAL_NAME = re.compile(r"(run|shard-\d+-of-\d+)\.blocks")


def identity(settings: Settings, inputs: dict[str, dict[str, str]], free: Collection[str]) -> dict[str, Any]:
    """What two runs must share to share work. Defaults are left out, so that options added later change nothing."""
    fields = declared_options(type(settings))
    changed = {
        name: value
        for name, value in ((name, getattr(settings, name)) for name in fields)
        if value != fields[name].default
        and not isinstance(value, Path)
        and name not in RUNNING_OPTIONS
        and name not in free
    }
    return json.loads(json.dumps(changed | {role: entry["sha256"] for role, entry in inputs.items()}))


def fingerprint_of(parts: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


class Checkpoints:
    """These files grow, and shards write them side by side. So each shows by its own content that it is sled's, and
    none is in the folder's ledger."""

    def __init__(self, folder: Path) -> None:
        self.results, self.folder = folder, folder / "checkpoints"
        self.manifest, self.study = self.folder / "plan.json", self.folder / "study.npz"

    def journal(self, shard: tuple[int, int] | None) -> Path:
        return self.folder / (f"shard-{shard[0]}-of-{shard[1]}.blocks" if shard else "run.blocks")

    def journals(self) -> list[Path]:
        named = (path for path in self.folder.glob("*.blocks") if _JOURNAL_NAME.fullmatch(path.name))
        return sorted(filter(is_journal, named))

    def own_files(self) -> list[Path]:
        files = self.journals()
        if is_stored_study(self.study):
            files.append(self.study)
        if is_record(self.manifest):
            files.append(self.manifest)
        return files

    def require_free(self, shard: tuple[int, int] | None) -> None:
        """Refuses if a name that this run needs is held by a file that sled did not write."""
        if os.path.lexists(self.folder) and not self.folder.is_dir():
            raise NameTaken(self.folder)
        if os.path.lexists(self.manifest) and not is_record(self.manifest):
            raise NameTaken(self.manifest)
        if shard and os.path.lexists(self.study) and not is_stored_study(self.study):
            raise NameTaken(self.study)
        require_free_for_journal(self.journal(shard))

    def foreign(self, fingerprint: str) -> list[Path]:
        return [path for path in self.journals() if journal_fingerprint(path) not in (None, fingerprint)]

    def claim(self, manifest: dict[str, Any], lock: FolderLock, force: bool) -> None:
        """Make the folder this run's. Old results stay until new ones are published."""
        self.require_free(manifest["settings"]["shard"])
        previous, conflict = self._conflict(manifest)
        if conflict and not force:
            raise SledError(
                f"{self.results} holds another run ({conflict}). Use another --out, or --force to replace it."
            )
        if conflict or (previous and previous["settings"]["permutations"] != manifest["settings"]["permutations"]):
            lock.require_no_shard_running()
        for path in self.foreign(manifest["fingerprint"]):
            path.unlink()
        if conflict and is_stored_study(self.study):
            self.study.unlink()
        self.folder.mkdir(exist_ok=True)
        write_record(self.manifest, manifest)

    def _conflict(self, manifest: dict[str, Any]) -> tuple[dict[str, Any] | None, str | None]:
        finished = self.results / RUN_RECORD
        path = self.manifest if self.manifest.exists() else finished
        if not path.exists():
            if any((self.results / name).exists() for name in RUN_FILES):
                return None, f"its tables are there without {RUN_RECORD}"
            return None, "checkpoints of unknown origin" if self.foreign(manifest["fingerprint"]) else None
        try:
            previous = read_record(path)
            old, new, before, now = (
                previous["identity"],
                manifest["identity"],
                previous["settings"],
                manifest["settings"],
            )
            if differing := sorted(key.replace("_", "-") for key in old | new if old.get(key) != new.get(key)):
                return previous, f"these differ: {', '.join(differing)}"
            if before["permutations"] > now["permutations"] and finished.exists():
                return previous, f"with {before['permutations']:,} permutations, more than this one"
            in_shards = before["shard"] and now["shard"] and not finished.exists()
            if in_shards and before["shard"][1] != now["shard"][1]:
                return previous, f"unfinished, in {before['shard'][1]} shards"
            if in_shards and before["permutations"] > now["permutations"]:
                return previous, f"unfinished, with {before['permutations']:,} permutations"
        except (DataError, KeyError, TypeError):
            return None, f"its {path.name} is damaged, or from a newer sled"
        foreign = self.foreign(manifest["fingerprint"])
        return previous, f"{foreign[0].name} belongs to different inputs or settings" if foreign else None

    def load_blocks(self, plan: Plan, wanted: list[range], still_holds: Callable[[Block], bool]) -> Finished:
        """`still_holds` judges the blocks of format 1."""
        finished: Finished = [{} for _ in plan.jobs]
        for path in self.journals():
            old = is_format_1(path)
            for record in read_journal(path):
                block = decode_block(plan, record)
                if block and block.index in wanted[block.job] and (not old or still_holds(block)):
                    finished[block.job][block.index] = block
        return finished
