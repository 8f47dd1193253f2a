"""Gene lists, GMT files and gene/module tables."""

from collections import Counter

from sled_cli.config.reading import SetFileSettings
from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import ID_NAMES, are_row_numbers, plain_name
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.registry import small_tables
from sled_cli.formats.rows import Row, aligned_header, usual_width
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.study import set_layouts
from sled_cli.study.identifiers import GeneIndex, one_spelling

# In order of preference, for tables with several.
SET_COLUMN_NAMES = (
    "module", "modules", "modulecolor", "modulecolors", "modulecolour", "mergedcolors", "modulename", "color", "colors",
    "colour", "modulelabel", "modulelabels", "dynamiccolors", "cluster", "geneset", "set", "setname", "gsname",
    "pathway", "term", "nodeattrnodespresent",
)  # fmt: skip


class GeneSetFile:
    """The cells of a file of genes. Which of them are genes is settled against the matrix."""

    def __init__(self, name: str, rows: list[Row], several: bool = False) -> None:
        if not rows:
            raise DataError(f"{name}: no genes were found in it. Check the step that made it.")
        self.name, self.rows, self.several = name, rows, several
        self.descriptions: dict[str, str] = {}  # filled when the file is read as GMT or GMX
        self.matched: dict[str, str] = {}  # the matrix's id for each name that was found
        self.is_clustering = False  # whether it proved a table that gives each gene its set
        # Kept, since a matrix may be read in part once they are known.
        self._sets: dict[str, list[str]] | None = None
        self._list: list[str] | None = None
        self._words = {cell for row in rows for cell in row.cells if not cell.isdecimal()}

    @classmethod
    def read(cls, source: Source, several: bool) -> "GeneSetFile":
        tables = [
            [row for row in rows if not row.is_comment or _names_columns(row)]
            for rows in small_tables(source, ragged=True)
        ]
        return cls(source.name, max(tables, key=len), several)

    @classmethod
    def of(cls, name: str, genes: list[str]) -> "GeneSetFile":
        return cls(name, [Row(line, [gene]) for line, gene in enumerate(genes, 1) if gene])

    @classmethod
    def of_sets(cls, name: str, sets: dict[str, list[str]]) -> "GeneSetFile":
        gene_file = cls(name, [Row(line, genes) for line, genes in enumerate(sets.values(), 1)], several=True)
        gene_file._sets = sets
        return gene_file

    def count_known(self, ids: list[str]) -> int:
        return len(self._words.intersection(ids))

    def as_list(self, index: GeneIndex) -> list[str]:
        self._list = self._list or self._read_list(index)
        return self._list

    def as_sets(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> dict[str, list[str]]:
        self._sets = self._sets or self._read_sets(index, settings, notices)
        return self._sets

    def _read_list(self, index: GeneIndex) -> list[str]:
        rows = self.rows
        if len(rows) == 1 and rows[0].filled > 2:
            cells = [cell for cell in rows[0].cells if cell]
            return cells[2:] if not index.find(cells[0]) and not index.find(cells[1]) else cells
        width = usual_width(rows)
        body = [row for row in rows if len(row.cells) >= width]
        column = self._gene_column(body, index)
        sets = _set_column(aligned_header(body[0], body[1:]))
        several_sets = sets not in (None, column) and len({row.cells[sets or 0] for row in body[1:]}) > 1
        if (
            several_sets
            or set_layouts.in_columns(rows, index)
            or sum(self._known(row.cells, index) > 2 for row in rows) > len(rows) / 2
        ):
            raise DataError(f"{self.name}: this holds several sets. Use --modules, with --select NAME to test one.")
        names = [row.cells[column] for row in body if row.cells[column]]
        while names and not index.find(names[0]) and (plain_name(names[0]) in ID_NAMES or " " in names[0]):
            names.pop(0)  # A title or a header.
        return list(dict.fromkeys(names))

    def _read_sets(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> dict[str, list[str]]:
        layout, chosen = settings.set_layout or "table" * bool(settings.set_columns), settings.set_columns
        rows = [row for row in self.rows if row.filled > 1 or _names_columns(row) or not row.cells[0]]
        header = next(
            (row for row in rows[:5] if (set(chosen) <= set(row.cells) if chosen else _names_columns(row))), None
        )
        if chosen and not header:
            raise DataError(
                f"{self.name}: --set-columns names {listing(chosen)}, but it begins {listing(self.rows[0].cells, 12)}."
            )
        if {"fromNode", "toNode"} <= set(self.rows[0].cells):
            raise DataError(f"{self.name}: this lists a network's edges. Give the file of its nodes.")
        if layout in ("columns", "gmx") or not (layout or header) and set_layouts.in_columns(self.rows, index):
            notices.note(f"{self.name}: read as a set in each column. --set-layout chooses another reading.")
            return self._from_columns(index, layout == "gmx" if layout else None)
        if len(rows) < len(self.rows) / 2 or not rows:
            raise DataError(f"{self.name}: this looks like one gene list. Use --module, or add a column of set names.")
        numbered = are_row_numbers([row.cells[0] for row in rows[1:]])
        narrow = Counter(row.width for row in rows)[2 + numbered] > 0.8 * len(rows)
        if layout == "gmt" or not (layout or header or narrow or set_layouts.is_wide_table(rows, index)):
            return self._from_gmt(index, notices)
        if not (header or narrow or self._known(rows[0].cells, index)):
            header = rows[0]
        return self._from_table(rows, header, index, chosen, notices)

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

    def _from_columns(self, index: GeneIndex, described: bool | None) -> dict[str, list[str]]:
        """GMX has a row of descriptions below the names."""
        header, *body = set_layouts.without_titles(self.rows)
        if body and (described or (described is None and not self._known(body[0].cells, index))):
            self.descriptions = {
                name: text for name, text in zip(header.cells, body.pop(0).cells) if not is_missing(text)
            }
        sets: dict[str, list[str]] = {}
        for name, cells in zip(aligned_header(header, body), set_layouts.columns_of([header, *body], 1)):
            if name in sets:
                raise DataError(f"{self.name}, line {header.line}: two columns are named {name!r}. Rename one.")
            if name:
                sets[name] = list(dict.fromkeys(cell for cell in cells if not is_missing(cell)))
        return sets

    def _from_table(
        self, rows: list[Row], header: Row | None, index: GeneIndex, chosen: tuple[str, ...], notices: Notices
    ) -> dict[str, list[str]]:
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
        set_column = names.index(chosen[1]) if chosen else _set_column(names)
        gene_column = names.index(chosen[0]) if chosen else self._gene_column(body, index, set_column)
        if set_column is None:
            set_column = set_layouts.set_column(self.name, names, body, gene_column)
            first = body[0].cells
            lone = sum(row.cells[set_column] == first[set_column] for row in body) == 1
            if header is None and lone and not index.find(first[gene_column]):
                body = body[1:]  # A header in words of the user's own.
        if len(names) > 2:
            notices.note(
                f"{self.name}: genes from column {names[gene_column] or gene_column + 1!r}, sets from "
                f"{names[set_column] or set_column + 1!r}. --set-columns chooses others."
            )
        body = [row for row in body if row.cells[gene_column] and not is_missing(row.cells[set_column])]
        sets: dict[str, dict[str, None]] = {}
        for row, name in zip(body, one_spelling([row.cells[set_column] for row in body], self.name, notices)):
            sets.setdefault(name, {})[row.cells[gene_column]] = None
        self.is_clustering = sum(map(len, sets.values())) <= 1.1 * len({row.cells[gene_column] for row in body})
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
        # An id names one row, and a symbol may name several.
        return max(known, key=lambda column: (known[column], sum(map(index.is_id, set(columns[column])))))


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
