"""The table of methods. Each is imported when first used, so that `--help` needs no NumPy."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sled_cli.stats.methods.method import Method, Setting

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
# Those that can compare donors' matrices, under --cells within.
DONOR_METHODS = {"adaptive": "of_donors.adaptive.DonorAdaptive", "sled": "of_donors.sled.DonorSled"}


def method_of(setting: "Setting") -> "Method":
    return method_named(setting.method, setting.of_donors)


@cache
def method_named(name: str, of_donors: bool = False) -> "Method":
    """The one instance. Raises KeyError for a name that is not in its table."""
    classes = DONOR_METHODS if of_donors else METHODS
    module_name, _, class_name = classes[name].rpartition(".")
    module = import_module(f"sled_cli.stats.methods.{module_name}")
    method_class = getattr(module, class_name)
    return method_class(name)
