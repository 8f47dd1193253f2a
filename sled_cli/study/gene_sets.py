"""Gene lists, GMT files and gene/module tables."""

from collections import Counter

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import ID_NAMES, are_row_numbers, plain_name
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.registry import small_tables
from sled_cli.formats.rows import Row, aligned_header, usual_width
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.study.identifiers import GeneIndex, loosely

# In order of preference, for tables with several.
SET_COLUMN_NAMES = (
    "module", "modules", "modulecolor", "modulecolors", "modulecolour", "mergedcolors", "modulename", "color", "colors",
    "colour", "modulelabel", "modulelabels", "dynamiccolors", "cluster", "geneset", "set", "setname", "gsname",
    "pathway", "term",
)  # fmt: skip


class GeneSetFile:
    """The cells of a file of genes. Which of them are genes is settled against the matrix."""

    def __init__(self, name: str, rows: list[Row]) -> None:
        if not rows:
            raise DataError(f"{name}: no genes were found in it. Check the step that made it.")
        self.name, self.rows = name, rows
        self.descriptions: dict[str, str] = {}  # filled when the file is read as GMT
        self._words = {cell for row in rows for cell in row.cells if not cell.isdecimal()}

    @classmethod
    def read(cls, source: Source) -> "GeneSetFile":
        tables = [[row for row in rows if not row.is_comment or _names_columns(row)] for rows in small_tables(source)]
        return cls(source.name, max(tables, key=len))

    @classmethod
    def of(cls, name: str, genes: list[str]) -> "GeneSetFile":
        return cls(name, [Row(line, [gene]) for line, gene in enumerate(genes, 1) if gene])

    def count_known(self, ids: list[str]) -> int:
        return len(self._words.intersection(ids))

    def as_list(self, index: GeneIndex) -> list[str]:
        rows = self.rows
        if len(rows) == 1 and rows[0].filled > 2:
            cells = [cell for cell in rows[0].cells if cell]
            return cells[2:] if not index.find(cells[0]) and not index.find(cells[1]) else cells
        width = usual_width(rows)
        body = [row for row in rows if len(row.cells) >= width]
        column = self._gene_column(body, index)
        sets = _set_column(aligned_header(body[0], body[1:]))
        several_sets = sets not in (None, column) and len({row.cells[sets or 0] for row in body[1:]}) > 1
        if several_sets or sum(self._known(row.cells, index) > 2 for row in rows) > len(rows) / 2:
            raise DataError(f"{self.name}: this holds several sets. Use --modules, with --select NAME to test one.")
        names = [row.cells[column] for row in body if row.cells[column]]
        while names and not index.find(names[0]) and (plain_name(names[0]) in ID_NAMES or " " in names[0]):
            names.pop(0)  # A title or a header.
        return list(dict.fromkeys(names))

    def as_sets(self, index: GeneIndex, notices: Notices) -> dict[str, list[str]]:
        rows = [row for row in self.rows if row.filled > 1 or _names_columns(row) or not row.cells[0]]
        if len(rows) < len(self.rows) / 2 or not rows:
            raise DataError(f"{self.name}: this looks like one gene list. Use --module, or add a column of set names.")
        header = next((row for row in rows[:5] if _names_columns(row)), None)
        numbered = are_row_numbers([row.cells[0] for row in rows[1:]])
        if header or Counter(row.width for row in rows)[2 + numbered] > 0.8 * len(rows):
            return self._from_table(rows, header, index)
        return self._from_gmt(index, notices)

    def _from_gmt(self, index: GeneIndex, notices: Notices) -> dict[str, list[str]]:
        first = next(position for position, row in enumerate(self.rows) if row.filled > 2 or row is self.rows[-1])
        sets: dict[str, list[str]] = {}
        lines: dict[str, int] = {}
        for row in self.rows[first:]:
            name = row.cells[0]
            if not name or name in sets:
                problem = f"the name {name!r} is already used on line {lines[name]}" if name else "the set has no name"
                raise DataError(f"{self.name}, line {row.line}: {problem}. Give each set a name of its own.")
            sets[name], lines[name] = list(dict.fromkeys(filter(None, row.cells[2:]))), row.line
            description = "".join(row.cells[1:2])
            if description != name and not is_missing(description):
                self.descriptions[name] = description
        if self._known([row.cells[1] for row in self.rows if row.width > 1], index) > len(sets) / 2:
            notices.warn(f"{self.name}: GMT's second column is a description and is ignored, but here it holds genes.")
        return sets

    def _from_table(self, rows: list[Row], header: Row | None, index: GeneIndex) -> dict[str, list[str]]:
        body = [row for row in rows if header is None or row.line > header.line]
        if not body:
            raise DataError(f"{self.name}: no rows follow the header. Add a row for each gene.")
        names = (
            aligned_header(header, body) if header else [""] * Counter(row.width for row in body).most_common(1)[0][0]
        )
        if long := next((row for row in body[1:] if row.width > len(names)), None):
            raise DataError(
                f"{self.name}, line {long.line}: {long.width} cells, not {len(names)}. Look for a stray separator."
            )
        body = [Row(row.line, (row.cells + [""] * len(names))[: len(names)]) for row in body]
        set_column = _set_column(names)
        gene_column = self._gene_column(body, index, set_column)
        if set_column is None:
            set_column = max(column for column in range(len(names)) if column != gene_column)
            first = body[0].cells
            if (
                not index.find(first[gene_column])
                and sum(row.cells[set_column] == first[set_column] for row in body) == 1
            ):
                body = body[1:]  # A header in words of the user's own.
        sets: dict[str, dict[str, None]] = {}
        for row in body:
            if row.cells[gene_column] and not is_missing(row.cells[set_column]):
                sets.setdefault(row.cells[set_column], {})[row.cells[gene_column]] = None
        spellings = Counter(loosely(name) for name in sets)
        if alike := [name for name in sets if spellings[loosely(name)] > 1]:
            raise DataError(
                f"{self.name}: the names {listing(alike)} hardly differ. Spell them alike, or further apart."
            )
        return {name: list(genes) for name, genes in sets.items()}

    @staticmethod
    def _known(cells: list[str], index: GeneIndex) -> int:
        return sum(bool(index.find(cell)) for cell in set(cells))

    def _gene_column(self, rows: list[Row], index: GeneIndex, taken: int | None = None) -> int:
        columns = dict(enumerate(map(list, zip(*(row.cells for row in rows)))))
        if len(columns) > 1 and (are_row_numbers(columns[0]) or are_row_numbers(columns[0][1:])):
            del columns[0]
        known = {column: self._known(cells, index) for column, cells in columns.items() if column != taken}
        if not any(known.values()):
            raise DataError(
                f"{self.name}: none of its genes is in the expression data. Its last row is {listing(rows[-1].cells)}; "
                f"the data has ids such as {listing(index.examples)}. Use one kind of gene id."
            )
        return max(known, key=lambda column: known[column])


def _set_column(names: list[str]) -> int | None:
    plain = [plain_name(name) for name in names]
    return next((plain.index(name) for name in SET_COLUMN_NAMES if name in plain), None)


def _names_columns(row: Row) -> bool:
    """SET is also a gene, and a GMT line may be described as a `module`; a header names its genes' column too."""
    column = _set_column(row.cells)
    if column is None or row.cells[column] == "SET":
        return False
    others = [plain_name(cell) for position, cell in enumerate(row.cells) if position != column]
    return (
        len(others) < 2
        or any(name in ID_NAMES - {""} for name in others)
        or not row.cells[0]
        or "color" in row.cells[column].lower()
    )
