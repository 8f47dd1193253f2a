"""Tests whether genes are co-expressed differently in cases and controls, and names the genes responsible."""

from typing import TYPE_CHECKING, Any

from sled_cli.errors import DataError, SledError, UsageError
from sled_cli.version import VERSION as __version__

if TYPE_CHECKING:
    from sled_cli.commands.api import SledResult, sled_test

__all__ = ["DataError", "SledError", "SledResult", "UsageError", "__version__", "sled_test"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `sled --help` does not wait for NumPy.
    if name in ("sled_test", "SledResult"):
        from sled_cli.commands import api

        return getattr(api, name)
    raise AttributeError(f"module 'sled_cli' has no attribute {name!r}")
