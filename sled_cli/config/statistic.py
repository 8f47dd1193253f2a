"""Which tests are made, and how they are permuted."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sled_cli.config.base import Settings, refuse
from sled_cli.errors import UsageError
from sled_cli.options import Kind, choice, option, real, several, whole
from sled_cli.resources import MAX_PERMUTATIONS
from sled_cli.stats.methods.registry import METHODS, method_named

if TYPE_CHECKING:
    from sled_cli.stats.methods.method import Method

SPARSITIES = several(real(1))
ESTIMATORS = choice("pearson", "spearman", "bicor")
PERMUTATIONS = whole(1, MAX_PERMUTATIONS)


def _sparsities(value: Any) -> tuple:
    words = [str(word).strip().lower() for word in (value if isinstance(value, list | tuple) else [value])]
    try:
        return ("auto",) if words == ["auto"] else SPARSITIES.parse(value)
    except ValueError as expected:
        raise ValueError(f"auto or {expected}") from None


@dataclass(frozen=True)
class PermutationSettings(Settings):
    align: str = option(
        "auto", choice("auto", "none", "plain", "robust"), "Centre and scale genes within groups first."
    )
    permutations: int = option(1000, PERMUTATIONS, "The number of relabellings.")
    seed: int = option(1, whole(0), "The random seed.")


@dataclass(frozen=True)
class StatisticSettings(PermutationSettings):
    relation: str = option("correlation", choice("correlation", "covariance", "adjacency"), "The matrix compared.")
    beta: tuple[float, ...] = option((6.0,), several(real(50)), "Adjacency is |r|^beta.")
    correlation: str = option("pearson", ESTIMATORS, "The correlation estimator.")
    sparsity: tuple[Any, ...] = option(
        (0.2,),
        Kind("X,...|auto", _sparsities),
        "The paper's c: the L1 radius is c * sqrt(genes). auto tries a grid that suits each module.",
    )
    solver: str = option("pmd", choice("pmd", "pmd-converged", "fps", "l0"), "How the sparse eigenvalue is found.")
    method: tuple[str, ...] = option(("sled",), several(choice(*METHODS)), "The tests to run.")
    whiten: str = option("off", choice("off", "on", "both"), "Damp the pooled structure before testing.")
    precision: str = option("mixed", choice("mixed", "double"), "double computes every null value in float64.")

    def __post_init__(self) -> None:
        super().__post_init__()
        refuse(self.beta != (6.0,) and self.relation != "adjacency", "--beta needs --relation adjacency.")
        robust = self.correlation != "pearson"
        refuse(robust and self.relation == "covariance", f"--correlation {self.correlation} has no covariance.")
        changed = {"relation": "relation" in self.given, "correlation": robust}
        changed |= {"whiten": self.whiten != "off", "solver": self.solver != "pmd"}
        for name in filter(changed.get, changed):
            value = getattr(self, name)
            unable = [method for method in self.methods if name not in method.takes and value != method.compares]
            # An option may serve just one of several methods, unless the others would then seem to compare its matrix.
            if unable and (len(unable) == len(self.method) or name == "correlation" or value == "adjacency"):
                names = ", ".join(method.name for method in unable)
                raise UsageError(
                    f"--method {names} tests plain {unable[0].compares}, so --{name} {value} cannot apply. Drop one."
                )

    @property
    def methods(self) -> "list[Method]":
        return [method_named(name) for name in self.method]
