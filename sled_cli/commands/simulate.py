"""`sled simulate`: one study with a known difference, and the truth beside it."""

import numpy as np
import pandas as pd

from sled_cli.commands.planting import WGCNA_CAVEAT, planted, warn_if_modelled
from sled_cli.commands.simulate_cells import numbered
from sled_cli.config.simulate import SimulateSettings
from sled_cli.config.simulation import CHANGES
from sled_cli.errors import SledError
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import open_runner
from sled_cli.notices import Notices
from sled_cli.outputs.products import SIMULATION
from sled_cli.pipeline.side_results import SideResults
from sled_cli.resources import granted_memory, size_text
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import Draw, PaperDesign
from sled_cli.study.loader import Loader

# A rough allowance: eight float64 copies of each matrix, for the temporary ones that drawing and writing make.
BYTES_PER_VALUE = 64


def simulate(settings: SimulateSettings, notices: Notices) -> tuple[pd.DataFrame, int]:
    """Writes cases.tsv, controls.tsv and truth.tsv. Returns the last, and the number of all genes.

    Raises DataError if the change needs more genes than there are, and SledError if memory is too small.
    """
    results = SideResults(SIMULATION, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)

    loader = Loader(settings, notices)
    design, genes = _design_and_genes(settings, loader)
    _require_memory(settings, len(genes))
    with open_runner(None, 1):  # For its single BLAS thread.
        draw = design.draw(np.random.default_rng(settings.seed), settings.n_cases, settings.n_controls)

    tables = _tables(draw, pd.Index(genes, name="gene"))
    with alone_in(settings.out, notices):
        results.write(tables, {}, {"inputs": loader.inputs})
    return tables["truth"], len(genes)


def _design_and_genes(settings: SimulateSettings, loader: Loader) -> tuple[PaperDesign | PlantedDesign, list[str]]:
    if not settings.background:
        return _paper_design(settings, loader.notices), numbered("gene", settings.genes)
    (change,) = settings.differences
    background, genes = loader.background(settings.background)
    warn_if_modelled(background, settings.n_cases + settings.n_controls, loader.notices)
    return planted(background, change, settings.planted_genes, settings.strength, settings.background), genes


def _paper_design(settings: SimulateSettings, notices: Notices) -> PaperDesign | PlantedDesign:
    if settings.base == "wgcna":
        notices.warn(WGCNA_CAVEAT)
    design = PaperDesign(
        base=settings.base,
        difference=settings.difference,
        distribution=settings.distribution,
        genes=settings.genes,
        blocks=settings.blocks,
        support=settings.support,
    )
    if settings.difference in CHANGES:
        return planted(design, settings.difference, settings.planted_genes, settings.strength)
    return design


def _require_memory(settings: SimulateSettings, n_genes: int) -> None:
    n_values = n_genes * (settings.n_cases + settings.n_controls)
    if not settings.background:
        n_values += n_genes**2  # The paper's designs draw from a covariance matrix.
    needed = BYTES_PER_VALUE * n_values
    if needed > granted_memory():
        raise SledError(
            f"This study needs about {size_text(needed)} of memory, more than the job has. Use fewer genes or samples."
        )


def _tables(draw: Draw, genes: pd.Index) -> dict[str, pd.DataFrame]:
    weights = pd.DataFrame({"gene": genes, "weight": draw.weights})
    return {
        "cases": _expression_table(draw.cases, genes, "case"),
        "controls": _expression_table(draw.controls, genes, "control"),
        "truth": weights[draw.weights > 0],
    }


def _expression_table(values: np.ndarray, genes: pd.Index, sample_prefix: str) -> pd.DataFrame:
    """`values` is samples by genes, and the table has the genes in rows."""
    samples = [f"{sample_prefix}{number}" for number in range(1, len(values) + 1)]
    return pd.DataFrame(values.T, index=genes, columns=samples).reset_index()
