"""The quick way to parse a regular body of delimited text."""

import unicodedata

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from sled_cli.formats.body import BodyPlan
from sled_cli.formats.header_rows import is_assay_label
from sled_cli.formats.numbers import MISSING, NOT_MEASURED
from sled_cli.formats.rows import COMMENT_MARKS, PADDING
from sled_cli.formats.source import Source
from sled_cli.formats.table import Body, check_size

# Arrow's cost for each column of each block outweighs its speed beyond this width.
WIDEST_FOR_ARROW = 10_000
BLOCK_BYTES = 4 << 20
ROWS_SEARCHED_FOR_FOOTERS = 100


def parse_with_arrow(source: Source, separator: str, plan: BodyPlan) -> Body | None:
    """None leaves anything irregular to `body.parse_rows`, which can explain it."""
    layout = plan.layout
    if layout.closing_line or len(layout.names) > WIDEST_FOR_ARROW or source.encoding != "utf-8":
        return None
    try:
        with source.stream() as stream:
            body = _read_batches(_open_reader(stream, separator, plan), plan)
    except (pa.ArrowException, OSError, UnicodeError):
        return None
    if body is None or _may_hold_other_lines(body, layout.names[0]):
        return None
    return body


def _open_reader(stream: pa.NativeFile, separator: str, plan: BodyPlan) -> pa.RecordBatchReader:
    """Columns are named by their index, since their own names may repeat."""
    types = {str(index): pa.string() for index in plan.roles.annotation}
    types |= {str(index): pa.float64() for index in plan.roles.values}
    return arrow_csv.open_csv(
        stream,
        arrow_csv.ReadOptions(
            column_names=[str(index) for index in range(len(plan.layout.names))],
            skip_rows=plan.layout.first_line - 1,
            block_size=BLOCK_BYTES,
        ),
        arrow_csv.ParseOptions(delimiter=separator),
        arrow_csv.ConvertOptions(
            column_types=types,
            null_values=MISSING + NOT_MEASURED,
            decimal_point=plan.style.decimal,
            include_columns=list(types),
        ),
    )


def _read_batches(reader: pa.RecordBatchReader, plan: BodyPlan) -> Body | None:
    value_columns = [str(index) for index in plan.roles.values]
    annotation: dict[int, list[str]] = {index: [] for index in plan.roles.annotation}
    blocks = []  # each of columns by rows
    n_rows = 0
    for batch in reader:
        n_rows += batch.num_rows
        check_size(plan.name, n_rows, len(value_columns))
        tensor = batch.select(value_columns).to_tensor(null_to_nan=True, row_major=False)
        blocks.append(tensor.to_numpy().T)
        for index, cells in annotation.items():
            texts = batch.column(str(index)).to_pylist()
            cells.extend(unicodedata.normalize("NFC", text.strip(PADDING)) for text in texts)
    if not blocks:
        return None
    return Body(annotation, np.concatenate(blocks, axis=1).T)


def _may_hold_other_lines(body: Body, first_name: str) -> bool:
    """Blank rows, remarks, comments, footers and repeated headers can all have the full number of cells."""
    starts_with_gap = np.isnan(body.values[:, 0])
    has_no_values = np.isnan(body.values[starts_with_gap]).all(axis=1)
    if has_no_values.any():
        return True
    first_column = body.annotation.get(0, [])
    if any(map(is_assay_label, first_column[-ROWS_SEARCHED_FOR_FOOTERS:])):
        return True
    # Arrow leaves the quotation marks on a cell that has a space before them.
    suspect_starts = (*COMMENT_MARKS, '"')
    return any(cell.startswith(suspect_starts) or cell == first_name for cell in first_column)
