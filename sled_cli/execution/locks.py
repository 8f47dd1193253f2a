"""Keeps runs out of each other's way in one folder. The system frees these locks however a process ends."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sled_cli.errors import SledError
from sled_cli.notices import Notices

# Each lock is one byte of one file. Shard I holds byte SHARDS + I.
FOLDER, SETUP, SHARDS = 0, 1, 1


class FolderLock:
    """POSIX locks, which work on NFS and are not inherited by workers."""

    def __init__(self, folder: Path, notices: Notices) -> None:
        self._folder, self._notices = folder, notices
        folder.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)

    def hold(self, shared: bool = False) -> None:
        """Shards share the folder with each other. Everything else needs it alone."""
        self._lock((fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB, FOLDER, 1)

    def hold_shard(self, shard: int) -> None:
        self._lock(fcntl.LOCK_EX | fcntl.LOCK_NB, SHARDS + shard, 1)

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        self._lock(fcntl.LOCK_EX, SETUP, 1)
        try:
            yield
        finally:
            self._lock(fcntl.LOCK_UN, SETUP, 1)

    def require_no_shard_running(self) -> None:
        self._lock(fcntl.LOCK_EX | fcntl.LOCK_NB, SHARDS + 1, 0)
        self._lock(fcntl.LOCK_UN, SHARDS + 1, 0)

    def close(self) -> None:
        os.close(self._descriptor)

    def _lock(self, operation: int, first: int, length: int) -> None:
        try:
            fcntl.lockf(self._descriptor, operation, length, first)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise SledError(
                    f"{self._folder} is in use by another sled. Wait for it, or use another --out."
                ) from None
            self._notices.warn(
                f"The file system of {self._folder} has no locks. Do not start the same job twice at once."
            )


@contextmanager
def alone_in(folder: Path, notices: Notices) -> Iterator[None]:
    with closing(FolderLock(folder, notices)) as lock:
        lock.hold()
        yield
