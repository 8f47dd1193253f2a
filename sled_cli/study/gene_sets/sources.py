"""Where a study's gene sets come from: a file, or a caller's own lists."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from sled_cli.config.reading import SetFileSettings
from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError
from sled_cli.formats.columns import plain_name
from sled_cli.formats.registry import small_tables, whole_lines
from sled_cli.formats.rows import Row, storable
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.study.gene_sets.columns import is_header
from sled_cli.study.gene_sets.gene_list import is_a_name_a_line, read_list
from sled_cli.study.gene_sets.set_file import read_sets
from sled_cli.study.gene_sets.sets import GeneSets, selected
from sled_cli.study.ids.genes import GeneIndex

COMPRESSED_ENDINGS = (".gz", ".bz2", ".xz", ".zst", ".zip")


class GeneSource(ABC):
    """Cells that name genes. It takes the matrix's genes to tell which cells those are, and how they form sets."""

    def __init__(self, name: str, rows: list[Row]) -> None:
        if not rows:
            raise DataError(f"{name}: no genes were found in it. Check the step that made it.")
        self.name = name
        self.rows = rows
        self.matched: dict[str, str] = {}  # the matrix's id for each name, once a study has been loaded
        self._sets: GeneSets | None = None

    @abstractmethod
    def _read(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> GeneSets: ...

    def sets(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> GeneSets:
        """The first answer is kept, since a matrix may then be read in part and no longer show the layout."""
        if self._sets is None:
            self._sets = self._read(index, settings, notices)
        return self._sets

    def selected_sets(self, index: GeneIndex, settings: StudySettings, notices: Notices) -> GeneSets:
        sets = self.sets(index, settings, notices)
        names = selected(sets.genes, settings.select, self.name)
        return replace(sets, genes={name: sets.genes[name] for name in names})

    @cached_property
    def cells(self) -> list[str]:
        """All that could be a gene's name, each once."""
        return list(dict.fromkeys(cell for row in self._all_rows() for cell in row.cells if cell))

    def _all_rows(self) -> list[Row]:
        return self.rows

    @cached_property
    def _words(self) -> set[str]:
        """Numbers would agree by chance with numbered samples."""
        return {cell for cell in self.cells if not cell.isdecimal()}

    def mentions(self, label: str) -> bool:
        """In any letter case, and with any punctuation."""
        return plain_name(label) in self._plain_words

    @cached_property
    def _plain_words(self) -> set[str]:
        return set(map(plain_name, self._words))

    def count_mentioned(self, labels: Iterable[str]) -> int:
        """How many of these labels stand in any cell. It shows which axis of a table holds the genes."""
        return len(self._words.intersection(labels))


class GeneList(GeneSource):
    """One set, named after its file. `lines` are its rows unsplit, since a name may hold a comma or a space."""

    def __init__(self, name: str, rows: list[Row], lines: list[Row] | None = None) -> None:
        super().__init__(name, rows)
        self._lines = lines or []

    def _all_rows(self) -> list[Row]:
        return self.rows + self._lines

    @classmethod
    def in_file(cls, source: Source) -> "GeneList":
        return cls(source.name, gene_rows(source), whole_lines(source))

    @classmethod
    def of(cls, name: str, genes: list[str]) -> "GeneList":
        return cls(name, [Row(line, [gene]) for line, gene in enumerate(genes, 1) if gene])

    def genes(self, index: GeneIndex) -> list[str]:
        rows = self._lines if is_a_name_a_line(self._lines, index) else self.rows
        return read_list(self.name, rows, index)

    def _read(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> GeneSets:
        return GeneSets({self._set_name(): self.genes(index)})

    def _set_name(self) -> str:
        # A pipe's name is a number that changes from run to run.
        if self.name == "-" or self.name.startswith(("/dev/", "/proc/")):
            return "module"
        path = Path(self.name)
        if path.suffix in COMPRESSED_ENDINGS:
            path = path.with_suffix("")
        return storable(path.stem)


class SetFile(GeneSource):
    """Several sets, in any layout."""

    def _read(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> GeneSets:
        return read_sets(self.name, self.rows, index, settings, notices)


class GivenSets(GeneSource):
    """Several sets that need no reading."""

    def __init__(self, name: str, genes: dict[str, list[str]]) -> None:
        super().__init__(name, [Row(line, names) for line, names in enumerate(genes.values(), 1)])
        self._genes = genes

    def _read(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> GeneSets:
        return GeneSets(self._genes)


def gene_rows(source: Source) -> list[Row]:
    """The rows of the file's longest table, without comments. A header may begin with # too."""
    tables = []
    for rows in small_tables(source, ragged=True):
        tables.append([row for row in rows if not row.is_comment or is_header(row)])
    return max(tables, key=len)
