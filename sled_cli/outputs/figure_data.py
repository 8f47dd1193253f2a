"""What the figures need beyond the tables, stored so that a report can be redrawn without the expression data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sled_cli.stats.description.portrait import Portrait


class EdgeBars(NamedTuple):
    """For edges.tsv and the figure alike."""

    shift: float  # An edge has changed if its r moves by this much.
    correlation: float  # It is there in a group where |r| is above this.


def edge_bars(of_donors: bool) -> EdgeBars:
    """Counting noise makes the correlations among cells several times weaker than those among samples."""
    return EdgeBars(0.1, 0.15) if of_donors else EdgeBars(0.3, 0.5)


def _optional() -> Any:
    return field(default_factory=lambda: np.empty(0, int))


@dataclass(frozen=True)
class FigureData:
    """All but the null is empty for a method that names no genes. Format 1 ends with `control_correlations`."""

    test: int  # the row of results.tsv, from 0
    null_counts: np.ndarray  # a histogram of the null statistics
    null_edges: np.ndarray
    ranks: np.ndarray = _optional()  # the genes in the matrices below, as ranks from 0
    difference: np.ndarray = _optional()  # cases less controls, in the relation that was tested
    case_correlations: np.ndarray = _optional()
    control_correlations: np.ndarray = _optional()
    pairs: np.ndarray = _optional()  # the top pairs, as places in those matrices
    pair_values: np.ndarray = _optional()  # by sample, pair and gene; for donors, r by donor and pair
    is_case: np.ndarray = _optional()  # by sample
    marks: np.ndarray = _optional()  # the names of the samples that carry the finding, and "" for the others
    # The top genes' correlation in each group or level, or along a trait.
    profile_places: np.ndarray = _optional()
    profile_series: np.ndarray = _optional()
    profile_values: np.ndarray = _optional()
    strengths: np.ndarray = _optional()  # of the module in each donor, under --cells within

    @property
    def is_of_donors(self) -> bool:
        return len(self.strengths) > 0


def save_figure_data(path: Path, tests: list[FigureData], portrait: Portrait | None = None) -> None:
    """Each array is named for its field and its test's place in the list, as in `ranks_0`."""
    arrays: dict[str, Any] = {}
    for index, data in enumerate(tests):
        arrays |= {f"{field.name}_{index}": getattr(data, field.name) for field in fields(data)}
    if portrait:
        arrays["portrait"] = np.frombuffer(portrait.to_json().encode(), np.uint8)
    np.savez_compressed(path, **arrays)


def load_figure_data(path: Path) -> list[FigureData]:
    """Fields that an older format lacked are empty."""
    with np.load(path) as arrays:
        n_tests = sum(key.startswith("test_") for key in arrays)
        return [_figure_data(arrays, index) for index in range(n_tests)]


def load_portrait(path: Path) -> Portrait | None:
    with np.load(path) as arrays:
        return Portrait.from_json(arrays["portrait"].tobytes().decode()) if "portrait" in arrays else None


def _figure_data(arrays: Mapping[str, np.ndarray], index: int) -> FigureData:
    keys = {field.name: f"{field.name}_{index}" for field in fields(FigureData)}
    stored = {name: arrays[key] for name, key in keys.items() if key in arrays}
    row = int(stored.pop("test"))
    return FigureData(row, **stored)
