"""Compiles kernels with Numba, and keeps the machine code wherever it can be written."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _BestEffortCache(FunctionCache):
    """A full disk or a damaged cache costs a compilation, not the run."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


def _private_temporary_folder() -> str:
    folder = Path(tempfile.gettempdir()) / f"sled-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds code, so nobody else may have been able to write it.
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


def kernel(function: Function) -> Function:
    # Reordered sums let loops vectorise; infinities keep their meaning.
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})(function)
    try:
        compiled._cache = _BestEffortCache(function)
    except RuntimeError:  # Neither the package nor the home folder is writable.
        with contextlib.suppress(OSError, RuntimeError):
            numba.config.CACHE_DIR = _private_temporary_folder()
            compiled._cache = _BestEffortCache(function)
    return cast(Function, compiled)
