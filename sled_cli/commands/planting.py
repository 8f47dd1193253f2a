"""What `sled simulate` and `sled power` check and say of the designs that they draw from."""

from pathlib import Path

import numpy as np

from sled_cli.errors import DataError
from sled_cli.notices import Notices
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign

WGCNA_CAVEAT = (
    "The wgcna base is an approximation: the paper built it from restricted data, and this eigengene is simulated."
)


def planted(
    background: np.ndarray | PaperDesign,
    change: str,
    planted_genes: int | None,
    strength: float | None,
    file: Path | None = None,
) -> PlantedDesign:
    """`background` is a design of the paper's, or the samples by genes of `file`. None is the change's own amount."""
    design = PlantedDesign.of(background, change, planted_genes, strength)
    n_genes = background.genes if isinstance(background, PaperDesign) else background.shape[1]
    if design.planted_genes > n_genes:
        raise DataError(f"{file or 'The design'}: has {n_genes} usable genes, fewer than --planted-genes. Lower that.")
    return design


def warn_if_modelled(background: np.ndarray, n_samples: int, notices: Notices) -> None:
    """Warns if a study of `n_samples` needs more samples than `background`, which is samples by genes, has."""
    if n_samples > len(background):
        notices.warn(
            f"Studies larger than the background's {len(background)} samples are drawn from a normal model of it. "
            "Real data have heavier tails, so plan with a margin."
        )
