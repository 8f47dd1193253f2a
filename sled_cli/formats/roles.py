"""Guesses which of a table's columns hold ids, symbols, other annotation and values."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

from sled_cli.formats.columns import (
    FLAG_NAMES,
    GENE_ANNOTATION_NAMES,
    GENE_ID_NAMES,
    ID_NAMES,
    NEVER_IDS,
    SAMPLE_ID_NAMES,
    STABLE_ID_NAMES,
    SYMBOL_NAMES,
    are_row_numbers,
    is_detection,
    is_row_label_name,
    plain_name,
)

_NEVER_VALUES = GENE_ANNOTATION_NAMES | GENE_ID_NAMES | SAMPLE_ID_NAMES | FLAG_NAMES

# A BED file of phenotypes begins with chromosome, start, end and id. QTLtools adds a group id and the strand.
BED_ID_COLUMN = 3
BED_STRAND_COLUMN = 5


@dataclass(frozen=True)
class Preview:
    """What is known of a table's columns before its body is parsed."""

    names: list[str]
    is_numeric: list[bool]
    first_cells: Callable[[int], list[str]]  # of the column with this index
    n_leading: int  # how many of the first columns are annotation, by the format's own word
    id_column: int | None = None  # where the layout shows it
    header_rows: Collection[str] = ()  # the labels of the rows above the values, where there are several

    @cached_property
    def plain_names(self) -> list[str]:
        return [plain_name(name) for name in self.names]


@dataclass(frozen=True)
class Roles:
    """Indices of columns. Those of the ids and the symbols are also among the annotation."""

    values: list[int]
    annotation: list[int]
    ids: int | None
    symbols: int | None
    unlisted: tuple[int, ...] = ()  # numbers that no sheet asks for, and that are never parsed


def guess_roles(preview: Preview) -> Roles:
    """From the names and first cells alone. Every column that is not taken for annotation holds values."""
    n_labels = _count_row_labels(preview)
    annotation = _annotation_columns(preview, n_labels)
    ids = preview.id_column
    if ids is None:
        ids = _id_column(preview, annotation, n_labels)
    symbols = _symbol_column(preview, annotation, ids)
    values = sorted(set(range(len(preview.names))) - set(annotation))
    return Roles(values, annotation, ids, symbols)


def _count_row_labels(preview: Preview) -> int:
    """Each time that pandas or R saves a table, it may gain another first column of whole numbers."""
    last = len(preview.names) - 1
    for index, name in enumerate(preview.plain_names[:last]):
        if not is_row_label_name(name) or not _are_whole_numbers(preview.first_cells(index)):
            return index
    return last


def _annotation_columns(preview: Preview, n_labels: int) -> list[int]:
    n_leading = max(n_labels, _count_fixed_columns(preview))
    annotation = set()
    for index, name in enumerate(preview.names):
        is_known = preview.plain_names[index] in _NEVER_VALUES or is_detection(name)
        if index < n_leading or is_known or not preview.is_numeric[index]:
            annotation.add(index)
    # Ids usually follow the row labels at once, and may be numbers.
    if preview.plain_names[n_labels] in ID_NAMES or _look_like_numeric_ids(preview.first_cells(n_labels)):
        annotation.add(n_labels)
    return sorted(annotation)


def _count_fixed_columns(preview: Preview) -> int:
    """Those that are annotation by their place, whatever they hold."""
    names = preview.plain_names
    if not _is_bed(names):
        return preview.n_leading
    if len(names) > BED_STRAND_COLUMN and names[BED_STRAND_COLUMN] == "strand":
        return BED_STRAND_COLUMN + 1
    return BED_ID_COLUMN + 1


def _is_bed(plain_names: list[str]) -> bool:
    if len(plain_names) <= BED_ID_COLUMN + 1:
        return False
    chromosome, start, end = plain_names[:BED_ID_COLUMN]
    return chromosome in GENE_ANNOTATION_NAMES and "start" in start and "end" in end


def _look_like_numeric_ids(cells: list[str]) -> bool:
    """Whole numbers under an unknown name are ids only if they are padded with zeros or count the rows."""
    is_padded = any(len(cell) > 1 and cell.startswith("0") for cell in cells)
    return _are_whole_numbers(cells) and (is_padded or are_row_numbers(cells))


def _are_whole_numbers(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells)


def _id_column(preview: Preview, annotation: list[int], n_labels: int) -> int | None:
    """The first that could be it, except that symbols give way to stable ids."""
    names = preview.plain_names
    candidates = _id_candidates(preview, annotation, n_labels)
    if _is_bed(names):
        first = BED_ID_COLUMN
    elif candidates:
        first = candidates[0]
    else:
        return None
    if names[first] in SYMBOL_NAMES:
        return next((index for index in candidates if names[index] in STABLE_ID_NAMES), first)
    return first


def _id_candidates(preview: Preview, annotation: list[int], n_labels: int) -> list[int]:
    """Of the columns of row labels, only the last can be ids. The others came with later saves."""
    names = preview.plain_names
    candidates = [index for index in annotation if index >= n_labels and names[index] not in NEVER_IDS]
    if n_labels == 0:
        return candidates
    last_labels = n_labels - 1
    ids_follow = n_labels in candidates
    # Unnamed numbers beside symbols may be Entrez ids. Beside other ids, they are only the rows' numbers.
    may_be_entrez = names[n_labels] in SYMBOL_NAMES and not are_row_numbers(preview.first_cells(last_labels))
    if ids_follow and not may_be_entrez:
        return candidates
    return [last_labels, *candidates]


def _symbol_column(preview: Preview, annotation: list[int], ids: int | None) -> int | None:
    names = preview.plain_names
    for index in annotation:
        if names[index] in SYMBOL_NAMES:
            return index
    # `gene` may hold any kind of id, so it is taken for symbols only beside another column of ids.
    for index in annotation:
        if names[index] in ("gene", "genes") and index != ids:
            return index
    return None
