"""The table of methods. Each is imported when first used, so that `--help` needs no NumPy."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sled_cli.stats.methods.method import Method

# Each name of --method, and its class within this package.
METHODS = {
    "adaptive": "adaptive.method.Adaptive",
    "sled": "sled.method.Sled",
    "gsnca": "rivals.gsnca.Gsnca",
    "gsca": "rivals.gsca.Gsca",
    "dgca": "rivals.dgca.Dgca",
    "max": "rivals.largest_entry.LargestEntry",
    "mboot": "rivals.multiplier_bootstrap.MultiplierBootstrap",
    "ustat": "rivals.frobenius.LiChen",
    "sfrob": "rivals.frobenius.Schott",
    "rproj": "rivals.random_projections.RandomProjections",
}


@cache
def method_named(name: str) -> "Method":
    """The one instance. Raises KeyError for a name that is not in METHODS."""
    module_name, _, class_name = METHODS[name].rpartition(".")
    module = import_module(f"sled_cli.stats.methods.{module_name}")
    method_class = getattr(module, class_name)
    return method_class(name)
