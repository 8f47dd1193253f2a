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
# While set, the one folder that is read and written.
only: Path | None = None


def folders() -> list[Path]:
    """In order of preference."""
    if only:
        return [only]
    named, home = os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    found = [Path(named, "sled-kernels")] if named else []
    found += [INSTALL, *[Path(home, "sled-kernels")] * os.path.isabs(home)]
    with contextlib.suppress(OSError):
        found.append(Path(tempfile.gettempdir(), f"sled-kernels-{os.getuid()}"))
    return found


@cache
def _trusted_users() -> set[int]:
    return {0, os.getuid(), PACKAGE.stat().st_uid}


@cache
def _is_private_group(group: int) -> bool:
    """Many systems give each user a group of their own, and let it write."""
    try:
        entry = grp.getgrgid(group)
        owner = pwd.getpwnam(entry.gr_name)
    except KeyError:
        return False
    return owner.pw_gid == group and owner.pw_uid in _trusted_users() and set(entry.gr_mem) <= {entry.gr_name}


def _is_guarded(status: os.stat_result, above: bool = False) -> bool:
    """In a sticky folder `above` ours, such as /tmp, others can add entries but cannot replace ours."""
    shared = status.st_mode & stat.S_IWOTH or (status.st_mode & stat.S_IWGRP and not _is_private_group(status.st_gid))
    return status.st_uid in _trusted_users() and (not shared or bool(above and status.st_mode & stat.S_ISVTX))


def is_trusted(folder: Path) -> bool:
    """Whoever could replace a folder above the package could replace its code too, so those are not asked."""
    real = folder.resolve()
    parents = [
        parent
        for parent in real.parents
        if not (real.is_relative_to(PACKAGE) and parent in (PACKAGE, *PACKAGE.parents))
    ]
    try:
        # The folder that the user names is held to the same rule as ours within it.
        named = real.parent == Path(os.environ.get("NUMBA_CACHE_DIR") or real).resolve()
        strict = [real, *[real.parent] * named]
        return all(_is_guarded(path.stat(), path not in strict) for path in (real, *parents))
    except OSError:
        return False


def load(name: str) -> bytes | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            if (folder / name).exists() and is_trusted(folder):
                with open(os.open(folder / name, os.O_RDONLY | os.O_NOFOLLOW), "rb") as file:
                    if _is_guarded(os.fstat(file.fileno())):
                        return file.read()
    return None


def prepare(folder: Path) -> bool:
    """Make the folder, for all to read if it is the install's, and say whether kernels can be kept there."""
    with contextlib.suppress(OSError):
        for path in (path for path in (*reversed(folder.parents), folder) if not path.exists()):
            with contextlib.suppress(FileExistsError):
                path.mkdir(0o700)
                path.chmod(0o755 if folder == INSTALL else 0o700)
    return is_trusted(folder) and folder.is_dir() and os.access(folder, os.W_OK)


def save(name: str, content: bytes) -> None:
    for folder in filter(prepare, folders()):
        partial = folder / uuid.uuid4().hex
        try:
            with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(content)
            partial.chmod(0o644)
            partial.replace(folder / name)
            return
        except OSError:
            partial.unlink(missing_ok=True)
