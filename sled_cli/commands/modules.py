"""`sled modules`: co-expression modules from the pooled samples, chosen without regard to the groups' differences."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from threadpoolctl import threadpool_limits

from sled_cli.config.modules import ModuleSettings
from sled_cli.errors import DataError, SledError
from sled_cli.execution.locks import alone_in
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.products import MODULES
from sled_cli.pipeline.gene_tables import symbols_of
from sled_cli.pipeline.side_results import SideResults
from sled_cli.resources import granted_memory, size_text
from sled_cli.stats.cells.donors import stand_in_samples
from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.networks import clustering, network
from sled_cli.stats.networks.tree_cut import cut_tree
from sled_cli.study.loader import Loader
from sled_cli.study.study import Study

UNASSIGNED = "grey"
# The names that WGCNA's users expect: for the genes in no module, and then from the largest module down.
COLOURS = (
    UNASSIGNED, "turquoise", "blue", "brown", "yellow", "green", "red", "black", "pink", "magenta", "purple",
    "greenyellow", "tan", "salmon", "cyan", "midnightblue", "lightcyan", "lightgreen", "lightyellow", "royalblue",
    "darkred", "darkgreen", "darkturquoise", "orange", "darkorange", "skyblue", "saddlebrown", "steelblue", "violet",
)  # fmt: skip
# Enough genes to recognise a module by. gene_modules.tsv has the membership of all.
HUBS_PER_MODULE = 10
# For each cell of a gene-by-gene matrix: 4 bytes of adjacency, 4 of the float64 distances of one triangle, and 1 spare.
BYTES_PER_PAIR = 9
# Rough allowances: for the values with their scores and temporary copies, and for the interpreter and the strips.
COPIES_OF_VALUES = 5
OTHER_BYTES = 5e8


@dataclass(frozen=True)
class Modules:
    """The modules that were found, with the soft threshold `power` and the tree that they were cut from."""

    genes: pd.DataFrame  # gene, module, membership, symbol
    power: float
    fits: np.ndarray  # of the scale-free model, at each power
    tree: np.ndarray  # SciPy's linkage matrix of `genes`

    @property
    def hubs(self) -> pd.DataFrame:
        """hub_genes.tsv: the genes that follow each module's eigengene most closely, the largest module first."""
        genes = self.genes[self.genes["module"] != UNASSIGNED]
        module_sizes = genes.groupby("module")["gene"].transform("size")
        genes = genes.assign(n_genes=module_sizes, strength=genes["membership"].abs())
        ranked = genes.sort_values(["n_genes", "module", "strength"], ascending=[False, True, False])
        hubs = ranked.groupby("module").head(HUBS_PER_MODULE)
        hubs = hubs.assign(rank=hubs.groupby("module").cumcount() + 1)
        return hubs[["module", "n_genes", "rank", "gene", "membership", "symbol"]]


def modules(settings: ModuleSettings, notices: Notices) -> Modules:
    """Writes the modules and their hubs into `settings.out`. Raises as `build_modules` does."""
    results = SideResults(MODULES, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)

    loader = Loader(settings, notices)
    built = build_modules(loader.study(settings), settings, notices)

    figures = {"modules": lambda: study_figures.gene_tree(built.tree, built.genes["module"], built.fits, built.power)}
    details = {"power": built.power, "inputs": loader.inputs}
    with alone_in(settings.out, notices):
        results.write({"gene_modules": built.genes, "hub_genes": built.hubs}, figures, details)
    return built


def build_modules(study: Study, settings: ModuleSettings, notices: Notices) -> Modules:
    """Raises DataError for fewer genes than --min-size, and SledError for more than the memory holds."""
    min_size = settings.smallest_module
    genes = _chosen_genes(study, settings.top_genes)
    if len(genes) < min_size:
        raise DataError(f"There are {len(genes)} usable genes, fewer than --min-size {min_size}. Lower it.")
    _require_memory(study, len(genes))

    scores = _pooled_scores(study, genes, settings.correlation)
    signed = settings.network == "signed"
    with threadpool_limits(1):  # More threads would change the rounding.
        fits = network.scale_free_fits(scores, signed)
        power = settings.power or network.soft_threshold(fits, signed)
        distances = network.overlap_distances(scores, power, signed, notices.on_progress)
        tree = hierarchy.linkage(distances, "average")
        branches = cut_tree(tree, distances, min_size)
        del distances  # It has a number for each pair of genes.
        labels = clustering.refined(scores, branches, min_size, settings.merge_height, signed)
        memberships = clustering.memberships(scores, labels)
    if not labels.any():
        notices.warn("No module was found. Try a lower --min-size or --power.")
    return Modules(_gene_table(study, genes, labels, memberships), power, fits, tree)


def _chosen_genes(study: Study, n_most_variable: int | None) -> np.ndarray:
    if study.pooled_donors:  # They had to be chosen while the cells were at hand.
        return study.pooled_donors.genes
    genes = study.modules[0].genes
    return _most_variable(study, genes, n_most_variable) if n_most_variable else genes


def _most_variable(study: Study, genes: np.ndarray, count: int) -> np.ndarray:
    """Within the groups, so that a difference in mean is no variation. The genes keep their order."""
    sums_of_squares = sum(study.values[np.ix_(group, genes)].var(axis=0) * len(group) for group in study.group_rows)
    largest = np.argsort(-sums_of_squares, kind="stable")[:count]
    return genes[np.sort(largest)]


def _require_memory(study: Study, n_genes: int) -> None:
    needed = BYTES_PER_PAIR * n_genes**2 + COPIES_OF_VALUES * study.values.nbytes + OTHER_BYTES
    granted = granted_memory()
    if needed > granted:
        raise SledError(
            f"A network of {n_genes:,} genes needs about {size_text(needed)} of memory, and this job has "
            f"{size_text(granted)}. Keep the most variable genes with --top-genes."
        )


def _pooled_scores(study: Study, genes: np.ndarray, estimator: str) -> np.ndarray:
    """Samples by genes, in columns of length 1.

    They are scored within each group, so that no difference in mean or spread passes for co-expression.
    """
    if study.pooled_donors:
        scores = stand_in_samples(study.pooled_donors.matrix)
    else:
        scores = np.vstack([_standardised(study.values[np.ix_(rows, genes)], estimator) for rows in study.group_rows])
    scores /= np.linalg.norm(scores, axis=0)
    return scores


def _standardised(values: np.ndarray, estimator: str) -> np.ndarray:
    """To variance 1, so that a larger group counts for more."""
    return unit_scores(values, estimator) * (len(values) - 1) ** 0.5


def _gene_table(study: Study, genes: np.ndarray, labels: np.ndarray, memberships: np.ndarray) -> pd.DataFrame:
    symbols = symbols_of(study)
    return pd.DataFrame(
        {
            "gene": [study.genes[gene] for gene in genes],
            "module": [COLOURS[label] if label < len(COLOURS) else f"module{label}" for label in labels],
            "membership": memberships,
            "symbol": [symbols[gene] for gene in genes],
        }
    )
