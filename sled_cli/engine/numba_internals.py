"""The one file that reaches into Numba's private API. If that changes, kernels compile in each process."""

import contextlib
import hashlib
import pickle
import sys
from typing import Any

import numba

from sled_cli.engine import kernel_store


def cache_kernel(dispatcher: Any, sources: str) -> None:
    """`sources` is a hash of all the kernels' code."""
    with contextlib.suppress(ImportError, AttributeError, TypeError):
        dispatcher._cache = _cache_for(dispatcher.py_func, sources)


def _cache_for(function: Any, sources: str) -> Any:
    from numba.core import compiler, serialize
    from numba.core.caching import NullCache
    from numba.core.runtime import rtsys

    rebuild, reduce = compiler.CompileResult._rebuild, compiler.CompileResult._reduce

    def name(signature: Any, codegen: Any) -> str:
        """The CPU is part of it, so that another kind finds nothing, and compiles its own."""
        key = (
            sources,
            numba.__version__,
            sys.version_info[:2],
            function.__module__,
            str(signature),
            codegen.magic_tuple(),
        )
        return f"{function.__name__}.{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"

    class Cache(NullCache):
        """A file for each signature. Numba's own index can be scrambled by an array of jobs that compile at once, and
        it loads from any folder. A full disk or a damaged file costs a compilation, not the run."""

        def load_overload(self, signature: Any, target: Any) -> Any:
            with contextlib.suppress(Exception):
                if content := kernel_store.load(name(signature, target.codegen())):
                    rtsys.initialize(target)  # All that stored code needs; Numba's usual set-up imports its compiler.
                    return rebuild(target, *pickle.loads(content))

        def save_overload(self, signature: Any, compiled: Any) -> None:
            with contextlib.suppress(Exception):
                kernel_store.save(name(signature, compiled.codegen), serialize.dumps(reduce(compiled)))

    return Cache()
