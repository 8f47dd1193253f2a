"""The one file that reaches into Numba's private API. If that changes, kernels compile in each process."""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numba

from sled_cli.engine import kernel_store

_may_compile = ContextVar("may_compile", default=True)


class NotCompiled(Exception):
    """A kernel was called that is neither loaded nor in the store."""


@contextlib.contextmanager
def refusing_to_compile() -> Iterator[None]:
    """Within this, a kernel that would have to be compiled raises NotCompiled."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def cache_kernel(dispatcher: Any, sources_hash: str) -> None:
    """Has the kernel keep its code in the kernel store. `sources_hash` covers the source of all kernels."""
    with contextlib.suppress(ImportError, AttributeError, TypeError):
        dispatcher._cache = _cache_for(dispatcher.py_func, sources_hash)


def _cache_for(function: Any, sources_hash: str) -> Any:
    from numba.core import compiler, serialize
    from numba.core.caching import NullCache
    from numba.core.runtime import rtsys

    # Looked up now, so that a Numba without them gets no such cache at all.
    rebuild = compiler.CompileResult._rebuild
    reduce = compiler.CompileResult._reduce

    class Cache(NullCache):
        """A file for each signature. Numba's own index can be scrambled by an array of jobs that compile at once, and
        it loads from any folder. A full disk or a damaged file costs a compilation, not the run."""

        def load_overload(self, signature: Any, target: Any) -> Any:
            with contextlib.suppress(Exception):
                content = kernel_store.load(_file_name(function, sources_hash, signature, target.codegen()))
                if content:
                    rtsys.initialize(target)  # All that stored code needs; Numba's usual set-up imports its compiler.
                    return rebuild(target, *pickle.loads(content))
            if not _may_compile.get():
                raise NotCompiled

        def save_overload(self, signature: Any, compiled: Any) -> None:
            with contextlib.suppress(Exception):
                name = _file_name(function, sources_hash, signature, compiled.codegen)
                kernel_store.save(name, serialize.dumps(reduce(compiled)))

    return Cache()


def _file_name(function: Any, sources_hash: str, signature: Any, codegen: Any) -> str:
    """The CPU is part of it, so that another kind finds nothing, and compiles its own."""
    cpu = codegen.magic_tuple()
    key = (sources_hash, numba.__version__, sys.version_info[:2], function.__module__, str(signature), cpu)
    digest = hashlib.sha256(repr(key).encode()).hexdigest()
    return f"{function.__name__}.{digest[:24]}.nbc"
