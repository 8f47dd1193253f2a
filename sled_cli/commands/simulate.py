"""`sled simulate`: one study from the paper's designs, with the truth beside it."""

import numpy as np
import pandas as pd

from sled_cli.config import SimulateSettings
from sled_cli.errors import SledError
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import open_runner
from sled_cli.notices import Notices
from sled_cli.outputs.folder import refuse_to_replace
from sled_cli.pipeline.side_results import SideResults
from sled_cli.resources import granted_memory, size_text
from sled_cli.simulation.designs import PaperDesign

WGCNA_CAVEAT = (
    "The wgcna base is an approximation: the paper built it from restricted data, and this eigengene is simulated."
)


def simulate(settings: SimulateSettings, notices: Notices) -> pd.DataFrame:
    """Returns the genes that truly differ."""
    refuse_to_replace(settings.out, ["simulate.json", "cases.tsv", "controls.tsv", "truth.tsv"], settings.force)
    needed = 8 * settings.genes * (8 * settings.genes + 8 * (settings.n_cases + settings.n_controls))
    if needed > granted_memory():
        raise SledError(
            f"This study needs about {size_text(needed)} of memory, more than the job has. Use fewer genes or samples."
        )
    if settings.base == "wgcna":
        notices.warn(WGCNA_CAVEAT)
    design = PaperDesign(
        settings.base, settings.difference, settings.distribution, settings.genes, settings.blocks, settings.support
    )
    with open_runner(None, 1):
        draw = design.draw(np.random.default_rng(settings.seed), settings.n_cases, settings.n_controls)
    genes = pd.Index(
        [f"gene{number:0{len(str(settings.genes))}d}" for number in range(1, settings.genes + 1)], name="gene"
    )
    tables = {
        name: pd.DataFrame(values.T, genes, [f"{name[:-1]}{number + 1}" for number in range(len(values))]).reset_index()
        for name, values in (("cases", draw.cases), ("controls", draw.controls))
    }
    tables["truth"] = pd.DataFrame({"gene": genes, "weight": draw.weights})[draw.weights > 0]
    results = SideResults("simulate", settings.out, settings, notices)
    with alone_in(settings.out, notices):
        results.write(tables, {}, {})
    return tables["truth"]
