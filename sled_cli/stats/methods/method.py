"""What every method is, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sled_cli.engine.differences import Relation
from sled_cli.stats.description.ties import Ties
from sled_cli.stats.design import Design
from sled_cli.stats.inference.allowance import Bias, preparation_bias
from sled_cli.stats.preparation.alignment import Aligner
from sled_cli.stats.preparation.levelling import TINY
from sled_cli.version import FORMAT_VERSION

ESTIMATOR_NAMES = {
    "pearson": "Pearson correlation",
    "spearman": "Spearman correlation",
    "bicor": "biweight midcorrelation",
}
# The first format in which a null could be stretched.
STRETCHED_SINCE = 3
# Samples by genes, for rehearsals. The engine works in another way on each.
FEW_GENES = (40, 8)
MANY_GENES = (40, 90)
MANY_SAMPLES = (200, 120)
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
    of_donors: bool = False  # as its method is


def correlation_setting(method: str, estimator: str) -> Setting:
    """For a method that compares plain correlations, and has no other choices."""
    return Setting(method, Relation(estimator=estimator), sparsity=None, solver=None)


class Rehearsal(NamedTuple):
    """A small made-up test that calls the same kernels as a real one, so that those can be compiled ahead."""

    setting: Setting
    shape: tuple[int, int]  # samples by genes
    dtype: np.dtype


class GeneScores(NamedTuple):
    """By gene, from a method that tests each one."""

    z_scores: np.ndarray
    effects: np.ndarray
    ties: Ties


@dataclass(frozen=True)
class Fit:
    """What one setting finds with the true labels."""

    statistic: float  # exactly 0 if the groups are identical
    sign: int = 0  # 1 for higher in cases, -1 for higher in controls, and 0 where there is no direction
    loading: np.ndarray | None = None  # by gene, from a method that names genes
    converged: bool = True
    algorithm: str | None = None  # for the solver that has two
    view: str | None = None  # the one that gives an adaptive finding its loading
    genes: GeneScores | None = None


@dataclass(frozen=True)
class NullBlock:
    """What some relabellings give."""

    statistics: np.ndarray  # permutations by settings
    converged: np.ndarray  # likewise
    tallies: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # exceedances for each gene's test


@dataclass(frozen=True)
class Engine:
    """The options that every test of a run shares."""

    align: str = "auto"
    seed: int = 1
    screen: bool = True  # whether null values may be found in float32
    # An older one describes the results that its shards hold, without the corrections since.
    format_version: int = FORMAT_VERSION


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
        self.method = method
        self.pooled = pooled
        self.settings = settings

    @property
    @abstractmethod
    def fits(self) -> list[Fit]:
        """Of the true labels, one for each setting."""

    @abstractmethod
    def permuted(self, labels: np.ndarray) -> NullBlock:
        """Before the allowance. `labels` is by relabelling and sample, and True for a case."""

    def measure(self, values: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """A row of statistics for each row of `labels`, in other samples than the module's own.

        `values` is a stack of samples-by-genes matrices: one for each row of `labels`, or one for all. Only a
        statistic that gets an allowance is asked.
        """
        raise NotImplementedError

    def rehearse(self, labels: np.ndarray, dtype: np.dtype) -> None:
        """Calls the kernels of this type, and no others. Only a method that has `rehearsals` is asked."""
        raise NotImplementedError

    @property
    def observed(self) -> np.ndarray:
        """The true labels' statistic for each setting."""
        return np.array([fit.statistic for fit in self.fits])

    @cached_property
    def allowance(self) -> np.ndarray:
        """What each setting's null is raised by. Its noise must never make a test more lenient, so it is at least 0."""
        if not self.allowed.any():
            return np.zeros(len(self.settings))
        return np.where(self.allowed, np.maximum(self.bias.excess, 0), 0)

    @cached_property
    def stretch(self) -> np.ndarray | None:
        """If the method stretches its null instead: for each setting, the factor that adds the allowance on average."""
        if not self.allowed.any() or self.pooled.engine.format_version < STRETCHED_SINCE:
            return None
        if not self.method.stretches_null(self.pooled.design):
            return None
        return 1 + self.allowance / np.maximum(self.bias.baseline, TINY)

    def with_allowance(self, statistics: np.ndarray) -> np.ndarray:
        """Of permutations by settings."""
        if self.stretch is None:
            return statistics + self.allowance
        return statistics * self.stretch

    @property
    def observed_less_allowance(self) -> np.ndarray:
        """For each setting, what a permutation must reach before its allowance."""
        if self.stretch is None:
            return self.observed - self.allowance
        return self.observed / self.stretch

    @cached_property
    def allowed(self) -> np.ndarray:
        """Which settings get an allowance."""
        if self.pooled.engine.format_version == 1:
            return np.zeros(len(self.settings), bool)
        design = self.pooled.design
        alignment = self.pooled.aligner.kind
        return np.array([self.method.needs_allowance(setting, design, alignment) for setting in self.settings])

    @cached_property
    def bias(self) -> Bias:
        """For each column of `measure`, an estimate of what a labelling gains from having prepared the samples."""
        pooled = self.pooled
        return preparation_bias(self.measure, pooled.values, pooled.design, pooled.aligner, pooled.engine.seed)

    def null(self, labels: np.ndarray, multipliers: Callable[[], np.ndarray]) -> NullBlock:
        """What `observed` is compared with. Only a bootstrap asks for the `multipliers`."""
        return self.permuted_with_allowance(labels)

    def permuted_with_allowance(self, labels: np.ndarray) -> NullBlock:
        block = self.permuted(labels)
        if self.allowed.any():
            block.statistics[:] = self.with_allowance(block.statistics)
            self.tie_true_groups(block, labels)  # They did prepare the samples, and need no allowance.
        return block

    def tie_true_groups(self, block: NullBlock, labels: np.ndarray) -> None:
        """A relabelling that gives the true groups again, under either name, gets exactly the observed statistics."""
        agrees = labels == self.pooled.design.is_case
        has_true_groups = agrees.all(axis=1) | ~agrees.any(axis=1)
        block.statistics[has_true_groups] = self.observed


@dataclass(frozen=True)
class Method(ABC):
    """To add a method, subclass this and list it in registry.py. No other code asks for a method by name."""

    name: str
    title = ""  # as a methods paragraph names it
    compares = "correlation"  # unless it takes --relation
    takes = frozenset[str]()  # of relation, correlation, whiten and solver
    permutes = True  # or else its null is a bootstrap
    of_donors = False  # whether it compares donors' correlation matrices, and not samples
    names_genes = False  # whether its fits have a loading
    tests_genes = False  # whether its fits have gene scores, and its null has their tallies
    sees_overall_strength = False  # if so, groups are aligned by their residual spreads
    signed = False  # whether the tables give the statistic with its sign, though its magnitude is tested

    @property
    def has_sparsity(self) -> bool:
        """A solver is what finds a sparse loading."""
        return "solver" in self.takes

    def needs_allowance(self, setting: Setting, design: Design, align: str) -> bool:
        """Whether preparing the samples with the true labels would show in this statistic's null."""
        if not self.permutes:
            return False
        if design.covariates is not None:
            return True
        if align == "none":
            return False
        is_scaled = setting.relation.kind != "covariance"  # For covariance, the groups are only centred.
        return is_scaled or len(design.groups) > 2

    def stretches_null(self, design: Design) -> bool:
        """Whether the allowance widens the null as it raises it. The statistic must then never be negative."""
        return False

    def settings(self, options: Options, n_genes: int, warn: Warn) -> tuple[Setting, ...]:
        """Every combination to test on a module of this size."""
        estimator = options["correlation"] if "correlation" in self.takes else "pearson"
        return (
            Setting(
                self.name, Relation(self.compares, estimator), sparsity=None, solver=None, of_donors=self.of_donors
            ),
        )

    @abstractmethod
    def statistic(self, pooled: Pooled, settings: tuple[Setting, ...]) -> Statistic:
        """For one module. pooling.py makes `pooled` from its values."""

    @abstractmethod
    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        """Roughly, for one permutation. Like `bytes`, it serves to plan the work, and changes no statistic."""

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        """Roughly, the most memory that one module needs."""
        return 64 * n_samples * n_genes

    def rehearsals(self, setting: Setting, n_samples: int, n_genes: int, screens: bool) -> list[Rehearsal]:
        """For a module of this size. `screens` is as Engine's. A kernel that they miss compiles at its first call."""
        return []

    def gene_p_values(self, scores: GeneScores, tallies: np.ndarray, n_permutations: int) -> np.ndarray:
        """By gene, from the sum of the null's tallies. Only a method that `tests_genes` is asked."""
        raise NotImplementedError

    def caution(self, design: Design) -> str | None:
        """A reason to distrust the method on this design."""
        return None

    def sentences(self, options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
        """For a methods paragraph. `sparsities` are those really used."""
        return []
