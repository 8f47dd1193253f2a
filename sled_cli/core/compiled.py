"""Compiles kernels with Numba, and keeps the machine code wherever it can be written."""

import contextlib
import hashlib
import os
import pickle
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels call each other across files, so a change to any of them outdates all.
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


class _Cache(FunctionCache):
    """A file for each signature and CPU, named by a hash. Numba's own index can be scrambled by an array of jobs
    that compile at once. A full disk or a damaged file costs a compilation, not the run."""

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (_SOURCES, numba.__version__, str(signature), codegen.magic_tuple())
        return (
            Path(self.cache_path)
            / f"{self._impl.filename_base}.{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"
        )

    def load_overload(self, signature: Any, target: Any) -> Any:
        with contextlib.suppress(Exception):
            rtsys.initialize(target)  # All that stored code needs; Numba's usual set-up imports its whole compiler.
            return self._impl.rebuild(target, pickle.loads(self._path(signature, target.codegen()).read_bytes()))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        partial = Path(self.cache_path) / uuid.uuid4().hex
        with contextlib.suppress(Exception):
            partial.write_bytes(serialize.dumps(self._impl.reduce(compiled)))
            partial.replace(self._path(signature, compiled.codegen))
        with contextlib.suppress(OSError):
            partial.unlink()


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
        compiled._cache = _Cache(function)
    except RuntimeError:  # Neither the package nor the home folder is writable.
        with contextlib.suppress(OSError, RuntimeError):
            numba.config.CACHE_DIR = _private_temporary_folder()
            compiled._cache = _Cache(function)
    return cast(Function, compiled)
