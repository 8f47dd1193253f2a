"""Where compiled kernels are kept. They are pickles, so they are loaded only from where no stranger could write."""

import contextlib
import grp
import os
import pwd
import stat
import tempfile
import uuid
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
INSTALL = PACKAGE / "__pycache__" / "kernels"
ROOT_USER = 0
# While set, the one folder that is read and written.
only: Path | None = None


def load(name: str) -> bytes | None:
    """From the first folder that has a trusted file of this name. A link is not followed."""
    for folder in folders():
        path = folder / name
        with contextlib.suppress(OSError):
            if not (path.exists() and is_trusted(folder)):
                continue
            with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW), "rb") as file:
                if _is_guarded(os.fstat(file.fileno())):
                    return file.read()
    return None


def save(name: str, content: bytes) -> None:
    """In the first folder that takes it, if any does. No reader ever sees part of the file."""
    for folder in folders():
        if not prepare(folder):
            continue
        partial = folder / uuid.uuid4().hex
        try:
            with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(content)
            partial.chmod(0o644)
            partial.replace(folder / name)
            return
        except OSError:
            partial.unlink(missing_ok=True)


def can_save() -> bool:
    return any(prepare(folder) for folder in folders())


def folders() -> list[Path]:
    """In order of preference."""
    if only:
        return [only]
    candidates = []
    named_folder = os.environ.get("NUMBA_CACHE_DIR")
    if named_folder:
        candidates.append(Path(named_folder, "sled-kernels"))
    candidates.append(INSTALL)
    cache_home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(cache_home):
        candidates.append(Path(cache_home, "sled-kernels"))
    with contextlib.suppress(OSError):  # There may be no temporary folder that can be written.
        candidates.append(Path(tempfile.gettempdir(), f"sled-kernels-{os.getuid()}"))
    return candidates


def prepare(folder: Path) -> bool:
    """Make the folder, for all to read if it is the install's, and say whether kernels can be kept there."""
    mode = 0o755 if folder == INSTALL else 0o700
    with contextlib.suppress(OSError):
        for path in (*reversed(folder.parents), folder):
            if path.exists():
                continue
            with contextlib.suppress(FileExistsError):  # Another process may have made it meanwhile.
                path.mkdir(0o700)
                path.chmod(mode)
    return is_trusted(folder) and folder.is_dir() and os.access(folder, os.W_OK)


def is_trusted(folder: Path) -> bool:
    """Whether no stranger could write in the folder, or put another in its place."""
    real = folder.resolve()
    parents = list(real.parents)
    if real.is_relative_to(PACKAGE):
        # Whoever could replace a folder above the package could replace its code too, so those are not asked.
        parents = [parent for parent in parents if parent not in (PACKAGE, *PACKAGE.parents)]
    try:
        strict = [real]
        # The folder that the user names is held to the same rule as ours within it.
        if real.parent == Path(os.environ.get("NUMBA_CACHE_DIR") or real).resolve():
            strict.append(real.parent)
        return all(_is_guarded(path.stat(), above=path not in strict) for path in (real, *parents))
    except OSError:
        return False


def _is_guarded(status: os.stat_result, above: bool = False) -> bool:
    """In a sticky folder `above` ours, such as /tmp, others can add entries but cannot replace ours."""
    if status.st_uid not in _trusted_users():
        return False
    if not _others_can_write(status):
        return True
    is_sticky = bool(status.st_mode & stat.S_ISVTX)
    return above and is_sticky


def _others_can_write(status: os.stat_result) -> bool:
    if status.st_mode & stat.S_IWOTH:
        return True
    group_can_write = bool(status.st_mode & stat.S_IWGRP)
    return group_can_write and not _is_private_group(status.st_gid)


@cache
def _trusted_users() -> set[int]:
    return {ROOT_USER, os.getuid(), PACKAGE.stat().st_uid}


@cache
def _is_private_group(group_id: int) -> bool:
    """Many systems give each user a group of their own, and let it write."""
    try:
        group = grp.getgrgid(group_id)
        namesake = pwd.getpwnam(group.gr_name)
    except KeyError:
        return False
    has_no_other_member = set(group.gr_mem) <= {group.gr_name}
    return namesake.pw_gid == group_id and namesake.pw_uid in _trusted_users() and has_no_other_member
