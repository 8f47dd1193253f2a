"""Compiles kernels with Numba, and keeps the machine code."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from sled_cli.engine.numba_internals import cache_kernel
from sled_cli.errors import UsageError

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels call each other across files, so a change to any of them outdates all.
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


def kernel(function: Function) -> Function:
    if numba.config.DISABLE_JIT:
        raise UsageError("NUMBA_DISABLE_JIT is set, but sled's kernels exist only as compiled code. Unset it for sled.")
    # Never fastmath: it lets a first run round differently from later ones. Long sums use `lanes` instead.
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    cache_kernel(compiled, _SOURCES)
    return cast(Function, compiled)
