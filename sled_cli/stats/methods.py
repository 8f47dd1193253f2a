"""The table of methods. Each is imported when first used, so that `--help` needs no NumPy."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sled_cli.stats.method import Method

METHODS = {
    "adaptive": "adaptive.Adaptive",
    "sled": "sled.Sled",
    "gsnca": "gsnca.Gsnca",
    "gsca": "gsca.Gsca",
    "dgca": "dgca.Dgca",
    "max": "largest_entry.LargestEntry",
    "mboot": "multiplier_bootstrap.MultiplierBootstrap",
    "ustat": "frobenius.LiChen",
    "sfrob": "frobenius.Schott",
    "rproj": "random_projections.RandomProjections",
}


@cache
def method_named(name: str) -> "Method":
    file, _, kind = METHODS[name].partition(".")
    return getattr(import_module(f"sled_cli.stats.{file}"), kind)(name)
