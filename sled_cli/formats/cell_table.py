"""A matrix of single cells, which is never held whole: it is read again for each pass over its counts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import is_summary, plain_name
from sled_cli.formats.in_memory import require_real
from sled_cli.formats.tiles import Tile, tiles_of

# The names that layers of raw counts go by, as `plain_name` gives them.
COUNT_LAYERS = {"counts", "count", "rawcounts", "countsraw", "raw", "umi", "umis", "umicounts", "rnacounts"}
# No cell has more reads of one gene, so a larger value is something else.
LARGEST_COUNT = 10**8
REMEDY = "Give the counts from before any normalising, scaling or logs. Round them first if they are estimates"


@dataclass(frozen=True)
class CellTable:
    """Cells by genes."""

    name: str
    place: str  # of the counts in an AnnData, such as `X` or `the layer 'counts'`; otherwise ""
    annotation: pd.DataFrame  # indexed by the cells' ids
    genes: list[str]
    symbols: list[str] | None
    read_tiles: Callable[[], Iterator[Tile]]
    other_features: dict[int, str] = field(default_factory=dict)  # by column, the kinds of those that are no genes

    @cached_property
    def is_gene(self) -> np.ndarray:
        """By column, whether it counts towards a cell's depth. A total or a column without an id does not."""
        is_gene = np.array([bool(gene) and not is_summary(gene) for gene in self.genes])
        is_gene[list(self.other_features)] = False
        return is_gene

    def tiles(self) -> Iterator[Tile]:
        """With CSR matrices of 64-bit integers. Raises DataError at the first value that is no count."""
        for tile in self.read_tiles():
            counts = _as_sparse(self.name, tile.values)
            is_count = _are_counts(counts.data)
            if not is_count.all():
                raise self._no_count(tile._replace(values=counts), int(is_count.argmin()))
            counts.data = counts.data.astype(np.int64)
            counts.sum_duplicates()
            yield tile._replace(values=counts)

    def _no_count(self, tile: Tile, entry: int) -> DataError:
        counts = tile.values
        cell = self.annotation.index[tile.first_row + np.searchsorted(counts.indptr, entry, "right") - 1]
        gene = self.genes[tile.first_column + counts.indices[entry]]
        place = f" in {self.place}" if self.place else ""
        return DataError(
            f"{self.name}: --cells needs raw counts, but gene {gene!r} has {counts.data[entry]:g} for the cell "
            f"{str(cell)!r}{place}. {REMEDY}."
        )


def _as_sparse(name: str, values: Any) -> Any:
    from scipy import sparse  # Slow to import, and most runs do not need it.

    require_real(name, values.dtype)
    if sparse.issparse(values):
        return values
    is_supported = values.dtype.kind in "iu" or values.dtype == np.float32
    return sparse.csr_matrix(values if is_supported else values.astype(float))


def _are_counts(values: np.ndarray) -> np.ndarray:
    """A NaN is not."""
    in_range = (values >= 0) & (values <= np.float64(LARGEST_COUNT))
    return in_range & (values == np.floor(values)) if values.dtype.kind == "f" else in_range


class Candidate(NamedTuple):
    """One of an AnnData's matrices."""

    element: str  # as `annotated.chosen_element` gives it
    matrix: Any  # in any form that `tiles_of` takes

    @property
    def place(self) -> str:
        layer = self.element.removeprefix("layers/")
        return f"the layer {layer!r}" if layer != self.element else self.element.removesuffix("/X")


def count_layers(layers: list[str]) -> list[str]:
    return [layer for layer in layers if plain_name(layer) in COUNT_LAYERS]


def with_raw_counts(name: str, candidates: list[Candidate], layers: list[str]) -> Candidate:
    """The first with whole numbers, among those with most genes: a cell's depth should come from all of them.

    Raises DataError if none has. `layers` are all the AnnData's, for that message.
    """
    for candidate in sorted(candidates, key=lambda candidate: -candidate.matrix.shape[1]):
        if _begins_with_counts(name, candidate.matrix):
            return candidate
    tried = " or ".join(candidate.place for candidate in candidates) or "X"
    others = [layer for layer in layers if layer not in count_layers(layers)]
    choice = f"; or, if they are in {listing(others, 12)}, name that with --layer" if others else ""
    raise DataError(f"{name}: --cells needs raw counts, and they are not in {tried}. {REMEDY}{choice}.")


def _begins_with_counts(name: str, matrix: Any) -> bool:
    """The rest is checked as it is read."""
    for tile in tiles_of(matrix):
        values = _as_sparse(name, tile.values).data
        if values.any():
            return bool(_are_counts(values).all())
    return False
