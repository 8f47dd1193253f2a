"""What every method is, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.stats.design import Design
from sled_cli.stats.inference.allowance import allowance
from sled_cli.stats.preparation.alignment import Aligner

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


class GeneScores(NamedTuple):
    z_scores: np.ndarray
    effects: np.ndarray


@dataclass(frozen=True)
class Fit:
    """`sign` is 1 for higher in cases, -1 for higher in controls, and 0 where there is no direction."""

    statistic: float
    sign: int = 0
    loading: np.ndarray | None = None
    converged: bool = True
    algorithm: str | None = None
    view: str | None = None
    genes: GeneScores | None = None


@dataclass(frozen=True)
class NullBlock:
    statistics: np.ndarray  # permutations by settings
    converged: np.ndarray
    tallies: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # exceedances for each gene's test


@dataclass(frozen=True)
class Engine:
    """The options that every test of a run shares."""

    align: str = "auto"
    seed: int = 1
    screen: bool = True  # whether null values may be found in float32
    format_1: bool = False  # to describe the results that such shards hold, without the corrections since


@dataclass(frozen=True)
class Pooled:
    """One module's samples of both groups, aligned and ready to be relabelled."""

    values: np.ndarray
    design: Design
    aligner: Aligner
    engine: Engine


class Statistic(ABC):
    """One module's statistics, observed and permuted, under every setting of one method."""

    def __init__(self, method: "Method", pooled: Pooled, settings: tuple[Setting, ...]) -> None:
        self.method, self.pooled, self.settings = method, pooled, settings

    @property
    @abstractmethod
    def fits(self) -> list[Fit]: ...

    @abstractmethod
    def permuted(self, labels: np.ndarray) -> NullBlock:
        """Before the allowance."""

    @abstractmethod
    def measure(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """The statistics of other samples: a matrix for each row of `labels`, or one for all."""

    @property
    def observed(self) -> np.ndarray:
        return np.array([fit.statistic for fit in self.fits])

    @cached_property
    def allowance(self) -> np.ndarray:
        """Its noise must never make a test more lenient, so it is at least 0."""
        return self.allowed * np.maximum(self.bias(), 0) if self.allowed.any() else np.zeros(len(self.settings))

    @cached_property
    def allowed(self) -> np.ndarray:
        """Which settings get an allowance."""
        design, kind = self.pooled.design, self.pooled.aligner.kind
        needed = np.array([self.method.needs_allowance(setting, design, kind) for setting in self.settings])
        return needed & (not self.pooled.engine.format_1)

    def bias(self) -> np.ndarray:
        pooled = self.pooled
        return allowance(self.measure, pooled.values, pooled.design, pooled.aligner, pooled.engine.seed)

    def null(self, labels: np.ndarray, multipliers: Callable[[], np.ndarray]) -> NullBlock:
        """Only a bootstrap asks for the `multipliers`."""
        block, is_case = self.permuted(labels), self.pooled.design.is_case
        if self.allowed.any():
            block.statistics[:] += self.allowance
            block.statistics[(labels == is_case).all(axis=1) | (labels != is_case).all(axis=1)] = self.observed
        return block


@dataclass(frozen=True)
class Method(ABC):
    """To add a method, subclass this and list it in registry.py. No other code asks for a method by name."""

    name: str
    title = ""  # as a methods paragraph names it
    compares = "correlation"  # unless it takes --relation
    takes = frozenset[str]()  # of relation, correlation, whiten and solver
    permutes = True
    names_genes = False
    tests_genes = False
    sees_overall_strength = False  # if so, groups are aligned by their residual spreads
    signed = False  # whether the tables give the statistic with its sign, though its magnitude is tested

    def needs_allowance(self, setting: Setting, design: Design, align: str) -> bool:
        """Whether preparing the samples with the true labels would show in this statistic's null."""
        aligned = align != "none" and (setting.relation.kind != "covariance" or len(design.groups) > 2)
        return self.permutes and (aligned or design.covariates is not None)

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

    def explain(self, fit: Fit, called: np.ndarray) -> str | None:
        """What carried a finding, in plain words about the cases. `called` marks the genes that passed their tests."""
        return None

    def caution(self, design: Design) -> str | None:
        """A reason to distrust the method on this design."""
        return None

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        """For a methods paragraph. `sparsities` are those really used."""
        return []
