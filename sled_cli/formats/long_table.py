"""Tables with a row for each sample and gene."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import plain_name
from sled_cli.formats.format import Request
from sled_cli.formats.numbers import detect_style
from sled_cli.formats.rows import HEAD_LINES, Row, aligned_header
from sled_cli.formats.table import Table, check_size


def refuse_long(table: Table) -> None:
    """In a long table, the ids repeat, and with one other column they make a grid."""
    ids = table.row_ids or []
    n_ids = len(set(ids))
    for name, cells in table.row_annotation.items() if 3 * n_ids <= len(ids) else ():
        n_others = len(set(cells))
        if n_others >= 3 and n_ids * n_others <= 2 * len(ids) and len(set(zip(ids, cells))) > 0.9 * len(ids):
            raise DataError(
                f"{table.name}: a long table, with a row for each {table.id_name!r} and {name!r}. Name its three "
                "columns with --long SAMPLE,GENE,VALUE, from "
                f"{listing([table.id_name, *table.row_annotation, *table.column_ids], 20)}."
            )


def _below_header(name: str, tables: Sequence[Iterable[Row]], wanted: Sequence[str]) -> tuple[list[str], Iterator[Row]]:
    first: list[str] = []
    for rows in map(iter, tables):
        for header in islice(rows, HEAD_LINES):
            first = first or header.cells * (not header.is_comment)
            if {*map(plain_name, wanted)} <= {*map(plain_name, header.cells)}:
                head = list(islice(rows, HEAD_LINES))
                return aligned_header(header, head), (row for row in chain(head, rows) if not row.is_comment)
    raise DataError(f"{name}: --long names {listing(wanted)}, but its columns are {listing(first, 20)}.")


def read_long(name: str, tables: Sequence[Iterable[Row]], request: Request) -> Table:
    """Other columns that never vary within a sample become its annotation."""
    names, rows = _below_header(name, tables, request.settings.long)
    sample, gene, value = ([*map(plain_name, names)].index(plain_name(wanted)) for wanted in request.settings.long)
    head = list(islice(rows, 10_000))
    style = detect_style(
        (cell for row in head for cell in row.cells[value : value + 1]), request.settings.decimal, name
    )
    samples: dict[str, tuple[int, list[str]]] = {}
    genes: dict[str, int] = {}
    facts, places, values = set(range(len(names))) - {sample, gene, value}, array("q"), array("d")
    for line, cells in chain(head, rows):
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise DataError(
                f"{name}, line {line}: {len(cells)} cells where the header has {len(names)}. Correct the line."
            )
        number, first = samples.setdefault(cells[sample], (len(samples), cells))
        facts -= {column for column in facts if cells[column] != first[column]}
        places.extend((genes.setdefault(cells[gene], len(genes)), number, line))
        try:
            values.append(style.parse(cells[value]))
        except ValueError:
            raise DataError(
                f"{name}, line {line}: {cells[value][:80]!r} is not a number. Correct it, or write NA."
            ) from None
        if len(values) % 100_000 == 0:
            check_size(name, len(genes), len(samples))
    check_size(name, len(genes), len(samples))
    of_gene, of_sample, lines = np.array(places, int).reshape(-1, 3).T
    repeats = np.setdiff1d(range(len(lines)), np.unique(of_gene * len(samples) + of_sample, return_index=True)[1])
    if len(repeats):
        again = repeats[0]
        raise DataError(
            f"{name}, line {lines[again]}: a second value for {list(genes)[of_gene[again]]!r} in "
            f"{list(samples)[of_sample[again]]!r}. Keep one, or give --long columns that tell them apart."
        )
    matrix = np.full((len(genes), len(samples)), np.nan)
    matrix[of_gene, of_sample] = values
    table = Table(name, "a long table", matrix, list(samples), list(genes), names[gene], genes_in="rows", one_way=True)
    table.column_annotation = {
        names[column]: [cells[column] for _, cells in samples.values()] for column in sorted(facts)
    }
    return table
