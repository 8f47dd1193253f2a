"""Writes and reads the TSV tables, and writes null.parquet."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

KEY_COLUMNS = ["module", "method", "relation", "beta", "sparsity", "whitened", "solver"]
# With the contrast, the key names one test.
TEST_COLUMNS = [*KEY_COLUMNS, "contrast"]
SIZE_COLUMNS = ["mean_abs_r_cases", "mean_abs_r_controls", "rms_change"]
# In results.tsv and modules.tsv, after the columns below. Only detailed modules have values.
INTERVAL_COLUMNS = [f"{size}_{end}" for size in SIZE_COLUMNS for end in ("low", "high")]
RESULT_COLUMNS = [
    *KEY_COLUMNS, "n_genes", "n_cases", "n_controls", "statistic", "direction", "permutations", "exceedances",
    "p_value", "p_low", "p_high", "n_primary", "n_secondary", "status", "p_value_kind", "algorithm", "alignment",
    "z_score", "effect_size", "change", "pair_gene_1", "pair_gene_2", "pair_r_cases", "pair_r_controls", "cases",
    "controls", "contrast", "contrast_kind", "p_adjusted", "view", "influential_samples", "n_case_subjects",
    "n_control_subjects", "pattern", *SIZE_COLUMNS, "n_case_cells", "n_control_cells",
]  # fmt: skip
MODULE_COLUMNS = [
    "module", "method", "p_value", "q_value", "p_fwer", "fwer_method", "n_genes", "n_listed", "n_settings", "status",
    "description", "z_score", "effect_size", "change", "view", "similar_to", "contrast", "pattern", *SIZE_COLUMNS,
    "p_value_kind",
]  # fmt: skip
TIE_COLUMNS = ["change", "tie_cases", "tie_controls"]  # of gene_tests.tsv
BACKGROUND_COLUMNS = ["module", "method", "kind", "n_genes", "tightness", "redundancy", "z_score"]
# In any table that is read back. All other columns are read as numbers.
TEXT_COLUMNS = {
    "module", "method", "relation", "whitened", "solver", "direction", "status", "p_value_kind", "algorithm",
    "fwer_method", "gene", "symbol", "tier", "gene_set", "description", "genes", "significant", "alignment",
    "change", "pair_gene_1", "pair_gene_2", "cases", "controls", "contrast", "contrast_kind", "view",
    "influential_samples", "similar_to", "variant", "analysis", "chosen", "change_first", "change_second",
    "kind", "check", "message", "pattern",
}  # fmt: skip
# Text that already begins with apostrophes before such a character gets one more, so that reading can undo it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# Python's csv module leaves a carriage return bare unless lines end in one, and readers then break the row there.
_NEEDS_QUOTES = re.compile(r'["\t\r\n]')
NULL_SCHEMA = pa.schema(
    [
        ("module", pa.string()),
        ("method", pa.string()),
        ("relation", pa.string()),
        ("beta", pa.float64()),
        ("sparsity", pa.float64()),
        ("whitened", pa.bool_()),
        ("solver", pa.string()),
        ("permutation", pa.int64()),
        ("statistic", pa.float64()),
        ("contrast", pa.string()),
    ]
)
# Long tables are written in pieces, so that no second copy of a whole one is ever in memory.
ROWS_AT_ONCE = 100_000


def write_tsv(path: Path, table: pd.DataFrame) -> None:
    """Without the index. Numbers have 10 significant digits, a gap is NA, and no text can run as a formula."""
    with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write("\t".join(map(_cell, table.columns)) + "\n")
        for first in range(0, len(table), ROWS_AT_ONCE):
            rows = table.iloc[first : first + ROWS_AT_ONCE]
            columns = [map(_cell, column.tolist()) for _, column in rows.items()]
            file.writelines("\t".join(cells) + "\n" for cells in zip(*columns))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _quoted(not_a_formula(value))
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or value is pd.NA or value != value:  # Only NaN differs from itself.
        return "NA"
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def not_a_formula(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would otherwise run it."""
    return "'" + text if _FORMULA.match(text) else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def read_tsv(path: Path) -> pd.DataFrame:
    """Text stays text: a gene called NA is not a gap, and the apostrophe before a formula comes off again.

    Columns outside TEXT_COLUMNS become floats, and raise ValueError if they hold anything else.
    """
    table = pd.read_csv(path, sep="\t", dtype=object, na_filter=False)
    for name, column in table.items():
        table[name] = _texts(column) if name in TEXT_COLUMNS else _numbers(column)
    return table


def _texts(cells: pd.Series) -> list[str]:
    return [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in cells]


def _numbers(cells: pd.Series) -> np.ndarray:
    return np.array(["nan" if cell == "NA" else cell for cell in cells], float)


class _NullPiece(NamedTuple):
    """Consecutive permutations of one test."""

    key: dict[str, Any]
    permutations: np.ndarray  # their numbers, from 1
    statistics: np.ndarray


def write_null(path: Path, nulls: Iterable[tuple[dict[str, Any], np.ndarray]]) -> None:
    """`nulls` gives each test's key and statistics. Memory stays at one row group."""
    with parquet.ParquetWriter(path, NULL_SCHEMA, compression="zstd", use_dictionary=TEST_COLUMNS) as writer:
        for pieces in _row_groups(nulls):
            writer.write_table(_null_table(pieces))


def _row_groups(nulls: Iterable[tuple[dict[str, Any], np.ndarray]]) -> Iterator[list[_NullPiece]]:
    """Short nulls share a row group, and a long one is cut into several."""
    pieces = []
    n_rows = 0
    for key, null in nulls:
        for first in range(0, len(null), ROWS_AT_ONCE):
            statistics = null[first : first + ROWS_AT_ONCE]
            permutations = first + 1 + np.arange(len(statistics))
            pieces.append(_NullPiece(key, permutations, statistics))
            n_rows += len(statistics)
            if n_rows >= ROWS_AT_ONCE:
                yield pieces
                pieces = []
                n_rows = 0
    if pieces:
        yield pieces


def _null_table(pieces: list[_NullPiece]) -> pa.Table:
    piece_of_row = np.repeat(np.arange(len(pieces)), [len(piece.statistics) for piece in pieces])
    columns = {
        "permutation": np.concatenate([piece.permutations for piece in pieces]),
        "statistic": np.concatenate([piece.statistics for piece in pieces]),
    }
    for name in TEST_COLUMNS:
        by_piece = pa.array([piece.key[name] for piece in pieces], NULL_SCHEMA.field(name).type)
        columns[name] = by_piece.take(piece_of_row)
    return pa.table(columns, schema=NULL_SCHEMA)
