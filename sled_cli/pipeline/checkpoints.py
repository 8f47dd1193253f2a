"""A result folder's checkpoints/: whose they are, what is finished, and the study that `merge` needs."""

import hashlib
import json
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from sled_cli.config.base import RUNNING_OPTIONS, Settings
from sled_cli.config.statistic import AUTO
from sled_cli.errors import DataError, NameTaken, SledError
from sled_cli.execution.journal import (
    decode_block,
    is_journal,
    journal_fingerprint,
    journal_format,
    read_journal,
    require_free_for_journal,
)
from sled_cli.execution.locks import FolderLock
from sled_cli.execution.plan import Plan
from sled_cli.execution.schedule import Finished
from sled_cli.options import declared_options
from sled_cli.outputs.folder import RUN_FILES, RUN_RECORD, is_record, read_record, write_record
from sled_cli.pipeline.migration import BlockJudge
from sled_cli.pipeline.stored_study import is_stored_study

Record = dict[str, Any]
_JOURNAL_NAME = re.compile(r"(run|shard-\d+-of-\d+)\.blocks")


def identity(settings: Settings, inputs: dict[str, dict[str, str]], free: Collection[str]) -> dict[str, Any]:
    """What two runs must share to share work: their inputs' checksums, and their options but for the `free` ones.

    Defaults are left out, so that options added later change nothing.
    """
    options = {}
    for name, option in declared_options(type(settings)).items():
        value = getattr(settings, name)
        may_differ = name in RUNNING_OPTIONS or name in free or isinstance(value, Path)
        if not may_differ and value != option.default:
            options[name] = value
    checksums = {role: entry["sha256"] for role, entry in inputs.items()}
    # Through JSON, so that it equals a stored one, whose tuples have become lists.
    return json.loads(json.dumps(options | checksums))


def fingerprint_of(parts: dict[str, Any]) -> str:
    """The checksum of an identity, by which journals and records show whose they are."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


class Checkpoints:
    """These files grow, and shards write them side by side. So each shows by its own content that it is sled's, and
    none is in the folder's ledger."""

    def __init__(self, folder: Path) -> None:
        self.results = folder
        self.folder = folder / "checkpoints"
        self.manifest = self.folder / "plan.json"
        self.study = self.folder / "study.npz"

    def journal(self, shard: tuple[int, int] | None) -> Path:
        """That of shard I of N, or of a run in one piece."""
        if not shard:
            return self.folder / "run.blocks"
        number, n_shards = shard
        return self.folder / f"shard-{number}-of-{n_shards}.blocks"

    def journals(self) -> list[Path]:
        paths = sorted(self.folder.glob("*.blocks"))
        return [path for path in paths if _JOURNAL_NAME.fullmatch(path.name) and is_journal(path)]

    def own_files(self) -> list[Path]:
        """All that sled wrote here, for any run."""
        files = self.journals()
        if is_stored_study(self.study):
            files.append(self.study)
        if is_record(self.manifest):
            files.append(self.manifest)
        return files

    def require_free(self, shard: tuple[int, int] | None) -> None:
        """Raises NameTaken if a name that this run needs is held by a file that sled did not write."""
        if os.path.lexists(self.folder) and not self.folder.is_dir():
            raise NameTaken(self.folder)
        if os.path.lexists(self.manifest) and not is_record(self.manifest):
            raise NameTaken(self.manifest)
        if shard and os.path.lexists(self.study) and not is_stored_study(self.study):
            raise NameTaken(self.study)
        require_free_for_journal(self.journal(shard))

    def foreign(self, fingerprint: str) -> list[Path]:
        """The journals of other runs. One without a whole header holds no work, and is nobody's."""
        return [path for path in self.journals() if journal_fingerprint(path) not in (None, fingerprint)]

    def load_blocks(self, plan: Plan, wanted: list[range], still_holds: BlockJudge) -> Finished:
        """Those of each job's `wanted` blocks that any journal has, and that still hold."""
        finished: Finished = [{} for _ in plan.jobs]
        for path in self.journals():
            stored_format = journal_format(path)
            for record in read_journal(path):
                block = decode_block(plan, record)
                if block is None or block.index not in wanted[block.job]:
                    continue
                if still_holds(block, stored_format):
                    finished[block.job][block.index] = block
        return finished

    def claim(self, manifest: Record, lock: FolderLock, force: bool) -> None:
        """Make the folder this run's. Old results stay until new ones are published.

        Raises a SledError if it holds another run, unless by `force`, or if a running shard needs the plan as it is.
        """
        self.require_free(manifest["settings"]["shard"])
        conflict = self._conflict(manifest)
        if conflict and not force:
            raise SledError(
                f"{self.results} holds another run ({conflict}). Use another --out, or --force to replace it."
            )
        if conflict or self._changes_permutations(manifest):
            lock.require_no_shard_running()
        for path in self.foreign(manifest["fingerprint"]):
            path.unlink()
        if conflict and is_stored_study(self.study):
            self.study.unlink()
        self.folder.mkdir(exist_ok=True)
        write_record(self.manifest, manifest)

    def _conflict(self, manifest: Record) -> str | None:
        """Why this run cannot go on from what the folder holds, if it cannot."""
        path = self._earlier_record()
        if path is None:
            return self._conflict_without_record(manifest)
        try:
            conflict = self._conflict_with(read_record(path), manifest)
        except (DataError, KeyError, TypeError):
            return f"its {path.name} is damaged, or from a newer sled"
        if conflict:
            return conflict
        if foreign := self.foreign(manifest["fingerprint"]):
            return f"{foreign[0].name} belongs to different inputs or settings"
        return None

    def _conflict_with(self, earlier: Record, manifest: Record) -> str | None:
        if differing := _differing_flags(earlier["identity"], manifest["identity"]):
            return f"these differ: {', '.join(differing)}"
        if not (self.results / RUN_RECORD).exists():
            return _other_number_of_shards(earlier, manifest) or _shortening_of_shards(earlier, manifest)
        is_same_kind = _is_auto(earlier) == _is_auto(manifest)
        if is_same_kind and _most_permutations(manifest) >= _most_permutations(earlier):
            return None  # It goes on from a run that was let in, perhaps by --force.
        try:
            finished = read_record(self.results / RUN_RECORD)
        except DataError:
            finished = earlier
        return _loss_of_permutations(finished, manifest) or _shortening_of_shards(earlier, manifest)

    def _conflict_without_record(self, manifest: Record) -> str | None:
        if any((self.results / name).exists() for name in RUN_FILES):
            return f"its tables are there without {RUN_RECORD}"
        if self.foreign(manifest["fingerprint"]):
            return "checkpoints of unknown origin"
        return None

    def _changes_permutations(self, manifest: Record) -> bool:
        path = self._earlier_record()
        if path is None:
            return False
        return read_record(path)["settings"]["permutations"] != manifest["settings"]["permutations"]

    def _earlier_record(self) -> Path | None:
        """The plan is the later of the two, but the checkpoints of a finished run may have been deleted."""
        return next((path for path in (self.manifest, self.results / RUN_RECORD) if path.exists()), None)


def _loss_of_permutations(finished: Record, current: Record) -> str | None:
    """How the results would lose by being replaced, if they would."""
    if _differing_flags(finished["identity"], current["identity"]):
        return None  # --force gave them up, for a run that did not finish.
    if _is_auto(finished) and _is_auto(current):
        return None  # Its limit only follows --fdr.
    had = _most_permutations(finished)
    if _most_permutations(current) < had:
        how_many = f"auto's limit of {had:,}" if _is_auto(finished) else f"{had:,}"
        return f"with {how_many} permutations, more than this one"
    if _is_auto(current) and _most_permutations(current) == had:
        return f"with {had:,} permutations, the most that auto would make"
    return None


def _other_number_of_shards(unfinished: Record, current: Record) -> str | None:
    before = unfinished["settings"]["shard"]
    now = current["settings"]["shard"]
    if before and now and before[1] != now[1]:
        return f"unfinished, in {before[1]} shards"
    return None


def _shortening_of_shards(unfinished: Record, current: Record) -> str | None:
    are_shards = unfinished["settings"]["shard"] and current["settings"]["shard"]
    had = _most_permutations(unfinished)
    if are_shards and _most_permutations(current) < had:
        return f"unfinished, with {had:,} permutations"
    return None


def _is_auto(record: Record) -> bool:
    return record["settings"]["permutations"] == AUTO


def _most_permutations(record: Record) -> int:
    return record["design" if _is_auto(record) else "settings"]["permutations"]


def _differing_flags(earlier: dict[str, Any], current: dict[str, Any]) -> list[str]:
    names = [name for name in earlier | current if earlier.get(name) != current.get(name)]
    return sorted(name.replace("_", "-") for name in names)
