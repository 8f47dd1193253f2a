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
from sled_cli.pipeline.side_results import SideResults
from sled_cli.resources import granted_memory, size_text
from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.networks import clustering, network
from sled_cli.stats.networks.tree_cut import cut_tree
from sled_cli.study.loader import Loader
from sled_cli.study.study import Study

# The names that WGCNA's users expect, largest module first.
COLOURS = (
    "grey", "turquoise", "blue", "brown", "yellow", "green", "red", "black", "pink", "magenta", "purple", "greenyellow",
    "tan", "salmon", "cyan", "midnightblue", "lightcyan", "lightgreen", "lightyellow", "royalblue", "darkred",
    "darkgreen", "darkturquoise", "orange", "darkorange", "skyblue", "saddlebrown", "steelblue", "violet",
)  # fmt: skip
HUBS = 10
BYTES_PER_PAIR = 9


@dataclass(frozen=True)
class Modules:
    genes: pd.DataFrame  # gene, module, membership, symbol
    power: float
    fits: np.ndarray  # of the scale-free model, at each power
    tree: np.ndarray

    @property
    def hubs(self) -> pd.DataFrame:
        assigned = self.genes[self.genes["module"] != COLOURS[0]]
        ranked = assigned.assign(
            size=assigned.groupby("module")["gene"].transform("size"), strength=assigned["membership"].abs()
        )
        top = (
            ranked.sort_values(["size", "module", "strength"], ascending=[False, True, False])
            .groupby("module")
            .head(HUBS)
        )
        top = top.assign(rank=top.groupby("module").cumcount() + 1).rename(columns={"size": "n_genes"})
        return top[["module", "n_genes", "rank", "gene", "membership", "symbol"]]


def modules(settings: ModuleSettings, notices: Notices) -> Modules:
    results = SideResults(MODULES, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)
    loader = Loader(settings, notices)
    found = build_modules(loader.study(settings), settings, notices)
    figures = {"modules": lambda: study_figures.gene_tree(found.tree, found.genes["module"], found.fits, found.power)}
    with alone_in(settings.out, notices):
        results.write(
            {"gene_modules": found.genes, "hub_genes": found.hubs},
            figures,
            {"power": found.power, "inputs": loader.inputs},
        )
    return found


def build_modules(study: Study, settings: ModuleSettings, notices: Notices) -> Modules:
    cells, genes = study.cells, study.modules[0].genes
    if settings.top_genes:
        spreads = sum(study.values[np.ix_(cell, genes)].var(axis=0) * len(cell) for cell in cells)
        genes = genes[np.sort(np.argsort(-spreads, kind="stable")[: settings.top_genes])]
    if len(genes) < settings.min_size:
        raise DataError(f"There are {len(genes)} usable genes, fewer than --min-size {settings.min_size}. Lower it.")
    if (needed := BYTES_PER_PAIR * len(genes) ** 2 + 5 * study.values.nbytes + 5e8) > granted_memory():
        raise SledError(
            f"A network of {len(genes):,} genes needs about {size_text(needed)} of memory, and this job has "
            f"{size_text(granted_memory())}. Keep the most variable genes with --top-genes."
        )
    # Scored within each group, so that no difference in mean or spread passes for co-expression.
    scores = np.vstack(
        [
            unit_scores(study.values[np.ix_(cell, genes)], settings.correlation) * (len(cell) - 1) ** 0.5
            for cell in cells
        ]
    )
    scores /= np.linalg.norm(scores, axis=0)
    signed = settings.network == "signed"
    with threadpool_limits(1):
        fits = network.scale_free_fits(scores, signed)
        power = settings.power or network.soft_threshold(fits, signed)
        distances = network.overlap_distances(scores, power, signed, notices.on_progress)
        tree = hierarchy.linkage(distances, "average")
        labels = cut_tree(tree, distances, settings.min_size)
        del distances
        labels = clustering.refined(scores, labels, settings.min_size, settings.merge_height, signed)
        memberships = clustering.memberships(scores, labels)
    if not labels.any():
        notices.warn("No module was found. Try a lower --min-size or --power.")
    table = pd.DataFrame({
        "gene": [study.genes[gene] for gene in genes],
        "module": [COLOURS[label] if label < len(COLOURS) else f"module{label}" for label in labels],
        "membership": memberships,
        "symbol": [study.symbols[gene] or None for gene in genes] if study.symbols else None,
    })  # fmt: skip
    return Modules(table, power, fits, tree)
