"""A result folder's checkpoints/: whose they are, what is finished, and the study that `merge` needs."""

import hashlib
import json
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from sled_cli.config import RUNNING_OPTIONS, Settings
from sled_cli.errors import DataError, SledError
from sled_cli.execution.journal import decode_block, is_format_1, journal_fingerprint, read_journal
from sled_cli.execution.locks import FolderLock
from sled_cli.execution.plan import Block, Plan
from sled_cli.execution.schedule import Finished
from sled_cli.options import declared_options
from sled_cli.outputs.folder import RUN_FILES, RUN_RECORD, read_record, refuse_to_replace, write_record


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
    def __init__(self, folder: Path) -> None:
        self.results, self.folder = folder, folder / "checkpoints"
        self.manifest, self.study = self.folder / "plan.json", self.folder / "study.npz"

    def journal(self, shard: tuple[int, int] | None) -> Path:
        return self.folder / (f"shard-{shard[0]}-of-{shard[1]}.blocks" if shard else "run.blocks")

    def journals(self) -> list[Path]:
        return sorted(self.folder.glob("*.blocks"))

    def foreign(self, fingerprint: str) -> list[Path]:
        return [path for path in self.journals() if journal_fingerprint(path) not in (None, fingerprint)]

    def claim(self, manifest: dict[str, Any], lock: FolderLock, force: bool) -> None:
        """Make the folder this run's. Old results stay until new ones are published."""
        previous, conflict = self._conflict(manifest, force)
        if conflict and not force:
            raise SledError(
                f"{self.results} holds another run ({conflict}). Use another --out, or --force to replace it."
            )
        if conflict or (previous and previous["settings"]["permutations"] != manifest["settings"]["permutations"]):
            lock.require_no_shard_running()
        for path in self.foreign(manifest["fingerprint"]):
            path.unlink()
        if conflict:
            self.study.unlink(missing_ok=True)
        self.folder.mkdir(exist_ok=True)
        write_record(self.manifest, manifest)

    def _conflict(self, manifest: dict[str, Any], force: bool) -> tuple[dict[str, Any] | None, str | None]:
        finished = self.results / RUN_RECORD
        path = self.manifest if self.manifest.exists() else finished
        if not path.exists():
            refuse_to_replace(self.results, RUN_FILES, force)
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
