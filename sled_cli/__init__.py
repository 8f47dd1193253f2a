"""Tests whether genes are co-expressed differently in cases and controls, and names the genes responsible.

Functions
---------
sled_test
    Test one module, or screen many. It returns a SledResult.
sled_modules
    Build co-expression modules for `sled_test` to screen.
sled_replicate
    Test a result's findings in a second study.

Errors and warnings
-------------------
SledError
    The base of the errors that a user can fix.
DataError
    An input cannot be used as it is. It is also a ValueError.
UsageError
    The options make no sense. It is also a ValueError.
SledWarning
    Something may make a result wrong.
"""

from typing import TYPE_CHECKING, Any

from sled_cli.errors import DataError, SledError, SledWarning, UsageError
from sled_cli.version import VERSION as __version__

if TYPE_CHECKING:
    from sled_cli.commands.api import SledResult, sled_modules, sled_replicate, sled_test

__all__ = [
    "DataError", "SledError", "SledResult", "SledWarning", "UsageError", "__version__", "sled_modules",
    "sled_replicate", "sled_test",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `sled --help` does not wait for NumPy.
    if name in __all__:
        from sled_cli.commands import api

        return getattr(api, name)
    raise AttributeError(f"module 'sled_cli' has no attribute {name!r}")
