"""Writes and reads the TSV tables, and writes null.parquet."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

KEY_COLUMNS = ["module", "method", "relation", "beta", "sparsity", "whitened", "solver"]
# With the contrast, the key names one test.
TEST_COLUMNS = [*KEY_COLUMNS, "contrast"]
RESULT_COLUMNS = [
    *KEY_COLUMNS, "n_genes", "n_cases", "n_controls", "statistic", "direction", "permutations", "exceedances",
    "p_value", "p_low", "p_high", "n_primary", "n_secondary", "status", "p_value_kind", "algorithm", "alignment",
    "z_score", "effect_size", "change", "pair_gene_1", "pair_gene_2", "pair_r_cases", "pair_r_controls", "cases",
    "controls", "contrast", "contrast_kind", "p_adjusted", "view", "influential_samples",
]  # fmt: skip
MODULE_COLUMNS = [
    "module", "method", "p_value", "q_value", "p_fwer", "fwer_method", "n_genes", "n_listed", "n_settings", "status",
    "description", "z_score", "effect_size", "change", "view", "similar_to",
]  # fmt: skip
TEXT_COLUMNS = {
    "module", "method", "relation", "whitened", "solver", "direction", "status", "p_value_kind", "algorithm",
    "fwer_method", "gene", "symbol", "tier", "gene_set", "description", "genes", "significant", "alignment",
    "change", "pair_gene_1", "pair_gene_2", "cases", "controls", "contrast", "contrast_kind", "view",
    "influential_samples", "similar_to", "variant", "analysis", "chosen", "change_first", "change_second",
}  # fmt: skip
# Text that already begins with apostrophes before such a character gets one more, so that reading can undo it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# Python's csv module leaves a carriage return bare unless lines end in one, and readers then break the row there.
_NEEDS_QUOTES = re.compile(r'["\t\r\n]')
NULL_SCHEMA = pa.schema(
    [
        (name, {"beta": pa.float64(), "sparsity": pa.float64(), "whitened": pa.bool_()}.get(name, pa.string()))
        for name in KEY_COLUMNS
    ]
    + [("permutation", pa.int64()), ("statistic", pa.float64()), ("contrast", pa.string())]
)
ROWS_AT_ONCE = 100_000


def not_a_formula(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _quoted(not_a_formula(value))
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or value is pd.NA or value != value:
        return "NA"
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def write_tsv(path: Path, table: pd.DataFrame) -> None:
    with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write("\t".join(map(_cell, table.columns)) + "\n")
        for first in range(0, len(table), ROWS_AT_ONCE):
            part = table.iloc[first : first + ROWS_AT_ONCE]
            columns = [map(_cell, column.tolist()) for _, column in part.items()]
            file.writelines("\t".join(cells) + "\n" for cells in zip(*columns))


def read_tsv(path: Path) -> pd.DataFrame:
    """Text stays text: a gene called NA is not a gap, and the apostrophe before a formula comes off again."""
    table = pd.read_csv(path, sep="\t", dtype=object, na_filter=False)
    for name, column in table.items():
        if name in TEXT_COLUMNS:
            table[name] = [text[1:] if text[:1] == "'" and _FORMULA.match(text) else text for text in column]
        else:
            table[name] = np.array(["nan" if text == "NA" else text for text in column], float)
    return table


def write_null(path: Path, nulls: Iterable[tuple[dict[str, Any], np.ndarray]]) -> None:
    """`nulls` gives each test's key and statistics. Memory stays at one row group."""
    with parquet.ParquetWriter(path, NULL_SCHEMA, compression="zstd", use_dictionary=TEST_COLUMNS) as writer:
        for pieces in _row_groups(nulls):
            keys, numbers, statistics = zip(*pieces)
            rows = np.repeat(np.arange(len(keys)), [len(part) for part in numbers])
            *columns, contrasts = (
                pa.array([key[name] for key in keys], NULL_SCHEMA.field(name).type).take(rows) for name in TEST_COLUMNS
            )
            writer.write_table(
                pa.table([*columns, np.concatenate(numbers), np.concatenate(statistics), contrasts], schema=NULL_SCHEMA)
            )


def _row_groups(nulls: Iterable[tuple[dict[str, Any], np.ndarray]]) -> Iterator[list[tuple]]:
    pieces, size = [], 0
    for key, statistics in nulls:
        for first in range(0, len(statistics), ROWS_AT_ONCE):
            part = statistics[first : first + ROWS_AT_ONCE]
            pieces.append((key, first + 1 + np.arange(len(part)), part))
            size += len(part)
            if size >= ROWS_AT_ONCE:
                yield pieces
                pieces, size = [], 0
    if pieces:
        yield pieces
