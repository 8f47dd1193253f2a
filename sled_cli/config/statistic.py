"""Which tests are made, and how they are permuted."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sled_cli.config.base import Settings
from sled_cli.errors import UsageError
from sled_cli.options import Kind, as_word, choice, option, real, several, whole
from sled_cli.resources import MAX_PERMUTATIONS
from sled_cli.stats.methods.registry import METHODS, method_named

if TYPE_CHECKING:
    from sled_cli.stats.methods.method import Method

SPARSITIES = several(real(1))
ESTIMATORS = choice("pearson", "spearman", "bicor")
PERMUTATIONS = whole(1, MAX_PERMUTATIONS)
DEFAULT_BETA = (6.0,)
AUTO = "auto"


def _sparsities_or_auto(value: Any) -> tuple:
    written = value if isinstance(value, list | tuple) else [value]
    if len(written) == 1 and as_word(written[0]) == "auto":
        return ("auto",)
    try:
        return SPARSITIES.parse(value)
    except ValueError as expected:
        raise ValueError(f"auto or {expected}") from None


@dataclass(frozen=True)
class PermutationSettings(Settings):
    """How the groups are aligned and relabelled, whatever the statistic."""

    align: str = option(
        "auto", choice("auto", "none", "plain", "robust"), "Centre and scale genes within groups first."
    )
    permutations: int = option(1000, PERMUTATIONS, "The number of relabellings.")
    seed: int = option(1, whole(0), "The random seed.")

    @classmethod
    def passes_over(cls, key: str, value: Any) -> bool:
        """Only `sled run` chooses its own permutations. The other commands keep their default."""
        return (key == "permutations" and as_word(value) == AUTO) or super().passes_over(key, value)


@dataclass(frozen=True)
class StatisticSettings(PermutationSettings):
    """The methods and their settings. sLED tests every combination of `beta`, `sparsity` and `whiten`.

    Raises UsageError for an option that the relation or the chosen methods cannot obey.
    """

    relation: str = option("correlation", choice("correlation", "covariance", "adjacency"), "The matrix compared.")
    beta: tuple[float, ...] = option(DEFAULT_BETA, several(real(50)), "Adjacency is |r|^beta.")
    correlation: str = option("pearson", ESTIMATORS, "The correlation estimator.")
    sparsity: tuple[Any, ...] = option(
        (0.2,),
        Kind("X,...|auto", _sparsities_or_auto, splits_at_commas=True),
        "The paper's c: the L1 radius is c * sqrt(genes). auto tries a grid that suits each module.",
    )
    solver: str = option("pmd", choice("pmd", "pmd-converged", "fps", "l0"), "How the sparse eigenvalue is found.")
    method: tuple[str, ...] = option(("sled",), several(choice(*METHODS)), "The tests to run.")
    whiten: str = option("off", choice("off", "on", "both"), "Damp the pooled structure before testing.")
    precision: str = option("mixed", choice("mixed", "double"), "double computes every null value in float64.")

    @property
    def of_donors(self) -> bool:
        """Whether the methods compare donors' matrices. Only a command with a study can say so."""
        return getattr(self, "within_donors", False)

    @property
    def methods(self) -> "list[Method]":
        """The objects for the names in `method`. They import NumPy."""
        return [method_named(name, self.of_donors) for name in self.method]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.beta != DEFAULT_BETA and self.relation != "adjacency":
            raise UsageError("--beta needs --relation adjacency.")
        if self.correlation != "pearson" and self.relation == "covariance":
            raise UsageError(f"--correlation {self.correlation} has no covariance.")

        # An option may serve just one of several methods, unless the others would then seem to compare its matrix.
        # Even the default relation counts if it is asked for, because some methods compare covariances.
        if "relation" in self.given:
            self._require_obeyed("relation", by_all=self.relation == "adjacency")
        if self.correlation != "pearson":
            self._require_obeyed("correlation", by_all=True)
        if self.whiten != "off":
            self._require_obeyed("whiten", by_all=False)
        if self.solver != "pmd":
            self._require_obeyed("solver", by_all=False)

    def _require_obeyed(self, name: str, by_all: bool) -> None:
        """By one method at least, or by all. A method obeys an option that it takes, or that says what it does."""
        value = getattr(self, name)
        unable = [method for method in self.methods if name not in method.takes and value != method.compares]
        if not unable:
            return
        if by_all or len(unable) == len(self.method):
            names = ", ".join(method.name for method in unable)
            raise UsageError(
                f"--method {names} tests plain {unable[0].compares}, so --{name} {value} cannot apply. Drop one."
            )
