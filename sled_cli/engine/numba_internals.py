"""The one file that reaches into Numba's private API. If that changes, kernels compile in each process."""

import contextlib
import hashlib
import pickle
import uuid
from pathlib import Path
from typing import Any

import numba


def cache_kernel(dispatcher: Any, sources: str) -> None:
    """Raises RuntimeError if Numba finds no folder to write to. `sources` is a hash of all the kernels' code."""
    with contextlib.suppress(ImportError, AttributeError, TypeError):
        dispatcher._cache = _cache_class()(dispatcher.py_func, sources)


def _cache_class() -> type:
    from numba.core import serialize
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class Cache(FunctionCache):
        """A file for each signature and CPU, named by a hash. Numba's own index can be scrambled by an array of jobs
        that compile at once. A full disk or a damaged file costs a compilation, not the run."""

        def __init__(self, function: Any, sources: str) -> None:
            super().__init__(function)
            self._sources = sources

        def _path(self, signature: Any, codegen: Any) -> Path:
            key = (self._sources, numba.__version__, str(signature), codegen.magic_tuple())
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

    return Cache
