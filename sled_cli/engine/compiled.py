"""Compiles kernels with Numba, and keeps the machine code wherever it can be written."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from sled_cli.engine.numba_internals import cache_kernel

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels call each other across files, so a change to any of them outdates all.
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


def _private_temporary_folder() -> str:
    folder = Path(tempfile.gettempdir()) / f"sled-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds code, so nobody else may have been able to write it.
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


def kernel(function: Function) -> Function:
    # Never fastmath: it lets a first run round differently from later ones. Long sums use `lanes` instead.
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    try:
        cache_kernel(compiled, _SOURCES)
    except RuntimeError:  # Neither the package nor the home folder is writable.
        with contextlib.suppress(OSError, RuntimeError):
            numba.config.CACHE_DIR = _private_temporary_folder()
            cache_kernel(compiled, _SOURCES)
    return cast(Function, compiled)
