"""`sled simulate`: one study with a known difference, and the truth beside it."""

import numpy as np
import pandas as pd

from sled_cli.config.simulate import SimulateSettings
from sled_cli.config.simulation import CHANGES
from sled_cli.errors import DataError, SledError
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import open_runner
from sled_cli.notices import Notices
from sled_cli.outputs.products import SIMULATION
from sled_cli.pipeline.side_results import SideResults
from sled_cli.resources import granted_memory, size_text
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign
from sled_cli.study.loader import Loader

WGCNA_CAVEAT = (
    "The wgcna base is an approximation: the paper built it from restricted data, and this eigengene is simulated."
)


def planted(
    background: np.ndarray | PaperDesign, change: str, n_genes: int | None, strength: float | None, place: object
) -> PlantedDesign:
    design = PlantedDesign.of(background, change, n_genes, strength)
    size = background.genes if isinstance(background, PaperDesign) else background.shape[1]
    if design.planted_genes > size:
        raise DataError(f"{place or 'The design'}: has {size} usable genes, fewer than --planted-genes. Lower that.")
    return design


def warn_if_modelled(background: np.ndarray, n_samples: int, notices: Notices) -> None:
    if n_samples > len(background):
        notices.warn(
            f"Studies larger than the background's {len(background)} samples are drawn from a normal model of it. "
            "Real data have heavier tails, so plan with a margin."
        )


def simulate(settings: SimulateSettings, notices: Notices) -> tuple[pd.DataFrame, int]:
    """Returns the genes that truly differ, and the number of all."""
    results = SideResults(SIMULATION, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)
    loader, (difference,), n_samples = (
        Loader(settings, notices),
        settings.differences,
        settings.n_cases + settings.n_controls,
    )
    design: PaperDesign | PlantedDesign
    if settings.background:
        background, names = loader.background(settings.background)
        warn_if_modelled(background, n_samples, notices)
        design = planted(background, difference, settings.planted_genes, settings.strength, settings.background)
    else:
        names = [f"gene{number:0{len(str(settings.genes))}d}" for number in range(1, settings.genes + 1)]
        if settings.base == "wgcna":
            notices.warn(WGCNA_CAVEAT)
        design = PaperDesign(
            settings.base, difference, settings.distribution, settings.genes, settings.blocks, settings.support
        )
        if difference in CHANGES:
            design = planted(design, difference, settings.planted_genes, settings.strength, None)
    if (needed := 64 * len(names) * (len(names) * (not settings.background) + n_samples)) > granted_memory():
        raise SledError(
            f"This study needs about {size_text(needed)} of memory, more than the job has. Use fewer genes or samples."
        )
    with open_runner(None, 1):
        draw = design.draw(np.random.default_rng(settings.seed), settings.n_cases, settings.n_controls)
    genes = pd.Index(names, name="gene")
    tables = {
        name: pd.DataFrame(values.T, genes, [f"{name[:-1]}{number + 1}" for number in range(len(values))]).reset_index()
        for name, values in (("cases", draw.cases), ("controls", draw.controls))
    }
    tables["truth"] = pd.DataFrame({"gene": genes, "weight": draw.weights})[draw.weights > 0]
    with alone_in(settings.out, notices):
        results.write(tables, {}, {"inputs": loader.inputs})
    return tables["truth"], len(genes)
