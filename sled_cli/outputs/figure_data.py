"""What the figures need beyond the tables, stored so that a report can be redrawn without the expression data."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

EDGE_CORRELATION = 0.5
NETWORK_GENES = 60


@dataclass(frozen=True)
class FigureData:
    test: int  # the row of results.tsv, from 0
    null_counts: np.ndarray
    null_edges: np.ndarray
    ranks: np.ndarray  # the genes in the matrices below, as ranks from 0; empty for a method that names no genes
    difference: np.ndarray
    case_correlations: np.ndarray
    control_correlations: np.ndarray


def save_figure_data(path: Path, tests: list[FigureData]) -> None:
    arrays = {
        f"{field.name}_{index}": getattr(test, field.name) for index, test in enumerate(tests) for field in fields(test)
    }
    np.savez_compressed(path, **arrays)


def load_figure_data(path: Path) -> list[FigureData]:
    names = [field.name for field in fields(FigureData)]
    with np.load(path) as arrays:
        return [
            FigureData(int(arrays[f"test_{index}"]), *(arrays[f"{name}_{index}"] for name in names[1:]))
            for index in range(sum(key.startswith("test_") for key in arrays))
        ]
