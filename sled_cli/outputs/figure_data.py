"""What the figures need beyond the tables, stored so that a report can be redrawn without the expression data."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

# An edge has changed if r moves by the first. It is there in a group where |r| is above the second.
EDGE_SHIFT, EDGE_CORRELATION = 0.3, 0.5


def _optional() -> Any:
    return field(default_factory=lambda: np.empty(0, int))


@dataclass(frozen=True)
class FigureData:
    """All but the null is empty for a method that names no genes. Format 1 ends with `control_correlations`."""

    test: int  # the row of results.tsv, from 0
    null_counts: np.ndarray
    null_edges: np.ndarray
    ranks: np.ndarray = _optional()  # the genes in the matrices below, as ranks from 0
    difference: np.ndarray = _optional()
    case_correlations: np.ndarray = _optional()
    control_correlations: np.ndarray = _optional()
    pairs: np.ndarray = _optional()  # the top pairs, as places in those matrices
    pair_values: np.ndarray = _optional()  # by sample, pair and gene
    is_case: np.ndarray = _optional()
    marks: np.ndarray = _optional()  # the names of the samples that carry the finding, and "" for the others
    # The top genes' correlation in each group or level, or along a trait.
    profile_places: np.ndarray = _optional()
    profile_series: np.ndarray = _optional()
    profile_values: np.ndarray = _optional()


def save_figure_data(path: Path, tests: list[FigureData]) -> None:
    arrays = {
        f"{field.name}_{index}": getattr(test, field.name) for index, test in enumerate(tests) for field in fields(test)
    }
    np.savez_compressed(path, **arrays)


def load_figure_data(path: Path) -> list[FigureData]:
    names = [field.name for field in fields(FigureData)][1:]
    with np.load(path) as arrays:
        return [
            FigureData(
                int(arrays[f"test_{index}"]), *(arrays[key] for name in names if (key := f"{name}_{index}") in arrays)
            )
            for index in range(sum(key.startswith("test_") for key in arrays))
        ]
