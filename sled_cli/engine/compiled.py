"""Compiles kernels with Numba, and keeps the machine code."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from sled_cli.engine.numba_internals import cache_kernel
from sled_cli.errors import UsageError

Function = TypeVar("Function", bound=Callable[..., Any])
# For an index or count that one kernel passes to another. To Numba a literal 0 has a type of its own, for which it
# would compile the callee a second time.
INT64_ZERO: Any = np.int64(0)
# Kernels call each other across files, so a change to any of them outdates all.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCES_HASH = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()


def kernel(function: Function) -> Function:
    """Compiles `function` at its first call with each set of argument types, unless that code is in the store.

    A kernel checks no index, and a division by zero gives inf or NaN. Raises UsageError if Numba is switched off.
    """
    if numba.config.DISABLE_JIT:
        raise UsageError("NUMBA_DISABLE_JIT is set, but sled's kernels exist only as compiled code. Unset it for sled.")
    # Never fastmath: it lets a first run round differently from later ones. Long sums use `lanes` instead.
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    cache_kernel(compiled, _SOURCES_HASH)
    return cast(Function, compiled)
