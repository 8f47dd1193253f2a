"""What a methods paragraph says of sLED."""

from collections.abc import Sequence

from sled_cli.stats.methods.method import ESTIMATOR_NAMES, Options

SOLVER_NAMES = {
    "pmd": "penalised matrix decomposition (20 iterations)",
    "pmd-converged": "penalised matrix decomposition, iterated to convergence",
    "fps": "Fantope projection and selection",
    "l0": "the L0-constrained eigenvalue",
}
# Sparsities that agree to so many decimals are the same, although one has been through a table.
DECIMALS = 8


def sentences(options: Options, sparsities: Sequence[float], several_modules: bool) -> list[str]:
    """`sparsities` are those really used."""
    said = [
        f"sLED was applied to the difference of the {_matrices(options)}, using {SOLVER_NAMES[options['solver']]} "
        f"with sparsity c = {_sparsity(options['sparsity'], sparsities, several_modules)}."
    ]
    if options["whiten"] != "off":
        when = "after" if options["whiten"] == "on" else "both without and after"
        said.append(f"It was run {when} partial whitening of the pooled samples, an extension of the published test.")
    said.append("Genes were ranked by leverage; those making up 99.9% of it are called primary.")
    return said


def _matrices(options: Options) -> str:
    if options["relation"] == "covariance":
        return "covariance matrices"
    estimator = ESTIMATOR_NAMES[options["correlation"]]
    if options["relation"] == "adjacency":
        return f"weighted adjacency matrices (absolute {estimator} to the power {_listed(options['beta'])})"
    return f"{estimator} matrices"


def _sparsity(wanted: Sequence, used: Sequence[float], several_modules: bool) -> str:
    if "auto" in wanted:
        return "each value of a grid that runs from a pair of genes to the whole set"
    if not several_modules:
        return _listed(used)
    if _rounded(used) <= _rounded(wanted):
        return _listed(wanted)
    return f"{_listed(wanted)} (raised to the smallest usable value in small sets)"


def _rounded(sparsities: Sequence[float]) -> set[float]:
    return {round(sparsity, DECIMALS) for sparsity in sparsities}


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)
