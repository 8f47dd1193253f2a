"""What is known of each cell. A million rows of text would be large and slow, so each column is kept as codes."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sled_cli.formats.columns import plain_name, positions_named
from sled_cli.formats.in_memory import labels_of
from sled_cli.study.design.columns import is_gap
from sled_cli.study.sheet import no_such_column

# As `plain_name` gives them.
_SAMPLE_NAME = re.compile(
    r"(bio)?(sample|specimen|biopsy|library|channel|lane|pool|batch|run|visit|timepoint)(id|name|uuid|no|number)?"
    r"|origident"
)
# A column with more holds the cells' own ids, and turning them all into text would be slow.
MOST_TIDIED_VALUES = 20_000


@dataclass(frozen=True)
class CellColumn:
    name: str
    codes: np.ndarray  # each cell's, as a position among the values
    values: pd.Index  # distinct, a gap included

    @classmethod
    def of(cls, name: str, cells: pd.Series) -> "CellColumn":
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        column = cls(name, codes.astype(np.int32), pd.Index(values))
        if column.values.dtype.kind in "fiub" or len(values) > MOST_TIDIED_VALUES:
            return column
        # Values that read alike are one, such as a name with and without a space after it.
        return column.relabelled(column.labels)

    def relabelled(self, labels: list[str]) -> "CellColumn":
        """With a label for each value. Those that get the same become one."""
        merged, distinct = pd.factorize(np.array(labels, object))
        return CellColumn(self.name, merged[self.codes].astype(np.int32), pd.Index(distinct, dtype=object))

    @cached_property
    def labels(self) -> list[str]:
        """The values as text, with "" for a gap."""
        return labels_of(self.values)

    def labels_at(self, cells: np.ndarray) -> list[str]:
        return labels_of(self.values[self.codes[cells]])

    def counts_in(self, sets: np.ndarray) -> np.ndarray:
        """How many values it takes in each set of cells. `sets` has each cell's, numbered from 0."""
        n_values = len(self.values)
        distinct = pd.unique(sets.astype(np.int64) * n_values + self.codes)
        return np.bincount(distinct // n_values, minlength=sets.max() + 1)

    @property
    def is_gap(self) -> np.ndarray:
        """A mask of the cells."""
        if self.values.dtype.kind in "fiub":
            return np.asarray(self.values.isna())[self.codes]
        return np.array([is_gap(label) for label in self.labels])[self.codes]

    @property
    def names_samples(self) -> bool:
        """Whether it is named as a column of samples or of batches is."""
        return _SAMPLE_NAME.fullmatch(plain_name(self.name)) is not None

    def commonest_in(self, sets: np.ndarray) -> np.ndarray:
        """For each set that has cells, one of them with its commonest value."""
        pairs = sets.astype(np.int64) * len(self.values) + self.codes
        _, cells, counts = np.unique(pairs, return_index=True, return_counts=True)
        commonest_first = cells[np.argsort(-counts, kind="stable")]
        _, firsts = np.unique(sets[commonest_first], return_index=True)
        return commonest_first[firsts]

    def take(self, cells: np.ndarray) -> "CellColumn":
        used, codes = np.unique(self.codes[cells], return_inverse=True)
        return CellColumn(self.name, codes.astype(np.int32), self.values[used])


@dataclass(frozen=True)
class CellSheet:
    name: str
    rows: np.ndarray  # each cell's in the matrix
    columns: list[CellColumn]

    def column(self, wanted: str) -> CellColumn:
        """Raises DataError if there is no such column."""
        names = [column.name for column in self.columns]
        positions = positions_named(wanted, names)
        if not positions:
            raise no_such_column(self.name, wanted, names)
        return self.columns[positions[0]]

    def replacing(self, old: CellColumn, new: CellColumn) -> "CellSheet":
        return CellSheet(self.name, self.rows, [new if column is old else column for column in self.columns])

    def take(self, cells: np.ndarray) -> "CellSheet":
        """`cells` is a mask."""
        if cells.all():
            return self
        return CellSheet(self.name, self.rows[cells], [column.take(cells) for column in self.columns])


def combined_codes(columns: list[CellColumn], within: np.ndarray | None = None) -> np.ndarray:
    """Cells that agree in all the columns, and in any codes `within`, share a number. They run from 0."""
    codes = np.zeros(len(columns[0].codes), np.int64) if within is None else within
    for column in columns:
        codes, _ = pd.factorize(codes * len(column.values) + column.codes)
    return codes
