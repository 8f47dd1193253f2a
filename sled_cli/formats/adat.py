"""SomaScan's ADAT: samples in rows, below a row for each fact about the reagents."""

import itertools
import re
from collections.abc import Callable, Iterator

from sled_cli.errors import DataError
from sled_cli.formats.labels import Line, by_name
from sled_cli.formats.layout import Layout
from sled_cli.formats.rows import HEAD_LINES, Row

FIRST_SECTION = "^HEADER"
TABLE_SECTION = "^TABLE_BEGIN"
# A row has over 5,000 cells, and these few show what each column holds.
FIRST_ROWS = 30
# In these, spaces stand between the several genes or proteins that a reagent binds.
LISTS = ("EntrezGeneSymbol", "EntrezGeneID", "UniProt")


def adat_layout(name: str, head: list[Row], rows: Callable[[], Iterator[Row]]) -> Layout | None:
    """None if the file is not ADAT. Raises DataError if its table is absent, malformed or without samples."""
    if FIRST_SECTION not in [row.cells[0] for row in head[:2]]:  # A checksum may come first.
        return None
    table = itertools.dropwhile(lambda row: row.cells[0] != TABLE_SECTION, rows())
    next(table, None)
    reagent_rows = []
    sample_header = None
    for row in itertools.islice(table, HEAD_LINES):
        if row.cells[0]:
            sample_header = row
            break
        reagent_rows.append(row)
    body = list(itertools.islice(table, FIRST_ROWS))
    if not reagent_rows or sample_header is None or not body:
        raise DataError(f"{name}: an ADAT file without a table of samples below {TABLE_SECTION}. Copy it again.")

    label_column = reagent_rows[0].first_filled
    facts = _reagent_facts(name, reagent_rows, label_column)
    reagents = facts.pop("SeqId")[label_column + 1 :]
    names = [sample_header.cell(index) for index in range(label_column + 1)]
    return Layout(
        "SomaScan ADAT",
        names + reagents,
        body,
        n_leading=len(names),
        id_column=names.index("SampleId") if "SampleId" in names else None,
        header_name="SeqId",
        column_annotation=facts,
        genes_in="columns",
    )


def _reagent_facts(name: str, rows: list[Row], label_column: int) -> dict[str, list[str]]:
    """By name, a cell for each column of the table."""
    seq_ids = next((row for row in rows if row.cell(label_column) == "SeqId"), None)
    if seq_ids is None:
        raise DataError(f"{name}, line {rows[0].line}: an ADAT file has a row of SeqId here. Copy it again.")
    lines = []
    for row in rows:
        cells = [row.cell(index) for index in range(seq_ids.width)]
        if cells[label_column] in LISTS:
            cells = [re.sub(r"[\s,]+", "|", cell) for cell in cells]
        lines.append(Line(cells[label_column], cells))
    # SomaDataIO calls the reagent 10000-28_3 seq.10000.28, and so do the lists that are made with it.
    r_names = ["seq." + seq_id.partition("_")[0].replace("-", ".") for seq_id in seq_ids.cells[: seq_ids.width]]
    return {"AptName": r_names} | by_name(lines)
