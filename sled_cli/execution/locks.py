"""Keeps runs out of each other's way in one folder. The system frees these locks however a process ends."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sled_cli.errors import SledError
from sled_cli.notices import Notices

# Each lock is one byte of one file. The shards' bytes come last, since any number of them may run.
FOLDER_BYTE = 0
SETUP_BYTE = 1
FIRST_SHARD_BYTE = 2
# As a length, it takes every byte from the first on.
ALL_THE_REST = 0


class FolderLock:
    """POSIX locks, which work on NFS and are not inherited by workers. Closing it frees them all.

    A lock that another process holds raises a SledError. Only `setting_up` waits.
    """

    def __init__(self, folder: Path, notices: Notices) -> None:
        self._folder = folder
        self._notices = notices
        folder.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)

    def hold(self, shared: bool = False) -> None:
        """Shards share the folder with each other. Everything else needs it alone."""
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        self._lock(kind | fcntl.LOCK_NB, FOLDER_BYTE)

    def hold_shard(self, shard: int) -> None:
        """`shard` counts from 1."""
        self._lock(fcntl.LOCK_EX | fcntl.LOCK_NB, FIRST_SHARD_BYTE + shard - 1)

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        """Shards that start together take turns to claim the folder."""
        self._lock(fcntl.LOCK_EX, SETUP_BYTE)
        try:
            yield
        finally:
            self._lock(fcntl.LOCK_UN, SETUP_BYTE)

    def require_no_shard_running(self) -> None:
        self._lock(fcntl.LOCK_EX | fcntl.LOCK_NB, FIRST_SHARD_BYTE, ALL_THE_REST)
        self._lock(fcntl.LOCK_UN, FIRST_SHARD_BYTE, ALL_THE_REST)

    def close(self) -> None:
        os.close(self._descriptor)

    def _lock(self, operation: int, first: int, length: int = 1) -> None:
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
    """Makes the folder if need be. Raises a SledError if another sled is working there."""
    with closing(FolderLock(folder, notices)) as lock:
        lock.hold()
        yield
