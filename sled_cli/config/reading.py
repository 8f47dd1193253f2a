"""How matrices and files of gene sets are read and cleaned."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sled_cli.config.base import Settings
from sled_cli.errors import UsageError
from sled_cli.options import FILE, NUMBER, SWITCH, TEXT, Kind, choice, option, several


def _encoding_name(value: Any) -> str:
    """Python's own name for it, so that every spelling is recorded alike."""
    written = str(value)
    try:
        "a".encode(written)  # Unlike the look-up, this refuses codecs that are not for text, such as base64.
        return codecs.lookup(written).name
    except (LookupError, ValueError):
        raise ValueError("a text encoding such as cp1250 or shift_jis") from None


ENCODING = Kind("NAME", _encoding_name)


@dataclass(frozen=True)
class SetFileSettings(Settings):
    """How a file of gene sets is laid out. Raises UsageError if `set_columns` is given and is not two names."""

    set_layout: str | None = option(None, choice("gmt", "table", "columns", "gmx"), "How a file of sets is laid out.")
    set_columns: tuple[str, ...] = option((), several(TEXT), "A table of sets' gene column and set column.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.set_columns and len(self.set_columns) != 2:
            raise UsageError("--set-columns names two columns: the gene's and the set's.")


@dataclass(frozen=True)
class ReadingSettings(Settings):
    """How a matrix is read and cleaned. Raises UsageError if `long` is given and is not three names."""

    genes_in: str | None = option(None, choice("rows", "columns"), "Where the genes are, if it cannot be detected.")
    transform: str = option(
        "none",
        choice("none", "counts", "log2", "log-cpm"),
        "counts for raw RNA-seq counts; log2(x + 1); or that of counts per million.",
    )
    missing: str = option("drop-genes", choice("drop-genes", "impute", "error"), "What to do with missing values.")
    missing_value: float | None = option(None, NUMBER, 'A number that means "not measured", such as 0.')
    duplicates: str = option("max-mean", choice("max-mean", "mean", "sum", "error"), "What to do with repeated genes.")
    layer: str | None = option(None, TEXT, "The layer of an h5ad file, or raw, in place of X.")
    worksheet: str | None = option(None, TEXT, "The worksheet that holds the matrix in an xlsx file.")
    object: str | None = option(None, TEXT, "The matrix's name in an .RData file or a list.")
    long: tuple[str, ...] = option((), several(TEXT), "Read a long table: its sample, gene and value columns.")
    gene_column: str | None = option(None, TEXT, "The matrix's column or header row of ids, if the wrong one is taken.")
    symbol_column: str | None = option(None, TEXT, "That of its gene symbols, likewise.")
    annotation: tuple[str, ...] = option((), several(TEXT), "Columns of the matrix that are not data.")
    data_columns: tuple[str, ...] = option((), several(TEXT), "Columns that are data, though taken for annotation.")
    measure: str | None = option(None, TEXT, "Which of each sample's columns to read, such as iBAQ.")
    keep_flagged: bool = option(False, SWITCH, "Keep what is marked as a decoy, contaminant or calibrator.")
    exact_ids: bool = option(False, SWITCH, "Match the ids of sheets and gene sets only as they are written.")
    decimal: str | None = option(None, choice("point", "comma"), "The decimal mark, if it cannot be detected.")
    encoding: str | None = option(None, ENCODING, "The code page of text that is not Unicode.")
    module: Path | None = option(None, FILE, "Use only the genes in this list.")

    @property
    def models_counts(self) -> bool:
        """Whether the values are raw counts to even and normalise, which takes all of a file's genes."""
        return self.transform == "counts"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.long and len(self.long) != 3:
            raise UsageError("--long names three columns: the sample's, the gene's and the value's.")
