"""What every method is, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.stats.relabelling import Design, Relabellings

ESTIMATOR_NAMES = {
    "pearson": "Pearson correlation",
    "spearman": "Spearman correlation",
    "bicor": "biweight midcorrelation",
}
# The user's options, by the names of their flags.
Options = Mapping[str, Any]
Warn = Callable[[str], None]


@dataclass(frozen=True)
class Setting:
    """What one row of results.tsv tests. Only sLED has a sparsity and a solver."""

    method: str = "sled"
    relation: Relation = Relation()
    sparsity: float | None = 0.2
    whitened: bool = False
    solver: str | None = "pmd"


@dataclass(frozen=True)
class Fit:
    """`sign` is 1 for higher in cases, -1 for higher in controls, and 0 where there is no direction."""

    statistic: float
    sign: int = 0
    loading: np.ndarray | None = None
    converged: bool = True
    algorithm: str | None = None


@dataclass(frozen=True)
class NullBlock:
    statistics: np.ndarray  # permutations by settings
    converged: np.ndarray


@dataclass(frozen=True)
class Pooled:
    """One module's samples of both groups, aligned and ready to be relabelled."""

    values: np.ndarray
    design: Design
    alignment: str = "none"
    seed: int = 1
    screen: bool = True  # whether null values may be found in float32


class Statistic(ABC):
    """One module's statistics, observed and permuted, under every setting of one method."""

    def __init__(self, pooled: Pooled, settings: tuple[Setting, ...]) -> None:
        self.pooled, self.settings = pooled, settings

    @property
    @abstractmethod
    def fits(self) -> list[Fit]: ...

    @abstractmethod
    def permuted(self, labels: np.ndarray) -> NullBlock: ...

    def null(self, relabellings: Relabellings, block: int) -> NullBlock:
        return self.permuted(relabellings.labels(block))


@dataclass(frozen=True)
class Method(ABC):
    """To add a method, subclass this and list it in methods.py. No other code asks for a method by name."""

    name: str
    title = ""  # as a methods paragraph names it
    compares = "correlation"  # unless it takes --relation
    takes = frozenset[str]()  # of relation, correlation, whiten and solver
    permutes = True
    names_genes = False

    def settings(self, options: Options, n_genes: int, warn: Warn) -> tuple[Setting, ...]:
        """Every combination to test on a module of this size."""
        estimator = options["correlation"] if "correlation" in self.takes else "pearson"
        return (Setting(self.name, Relation(self.compares, estimator), None, False, None),)

    @abstractmethod
    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic: ...

    @abstractmethod
    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        """Roughly, for one permutation."""

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 64 * n_samples * n_genes

    def caution(self, design: Design) -> str | None:
        """A reason to distrust the method on this design."""
        return None

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        """For a methods paragraph. `sparsities` are those really used."""
        return []
