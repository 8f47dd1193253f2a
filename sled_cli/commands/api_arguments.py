"""From the arguments of a Python call to settings, and to the objects that stand in for files."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from sled_cli.config.study import StudySettings
from sled_cli.errors import UsageError
from sled_cli.formats.annotated import is_anndata
from sled_cli.formats.rows import Row, cell_text
from sled_cli.options import build
from sled_cli.study.gene_sets.sources import GeneList, GeneSource, GivenSets, SetFile
from sled_cli.study.loader import Given
from sled_cli.study.sheet import Sheet

CallSettings = TypeVar("CallSettings", bound=StudySettings)

# These are about a result folder, and a call writes none.
COMMAND_ONLY = {"out", "shard", "dry_run"}


def read_arguments(
    kind: type[CallSettings], cases: Any, controls: Any, options: Mapping[str, Any]
) -> tuple[CallSettings, Given]:
    """Raises UsageError if they make no sense. An option that is None counts as not given."""
    _refuse_command_only(options)
    matrices = _matrices(cases, controls, options)
    flags = {name: value for name, value in options.items() if name != "expression"}
    sheet = None
    if _is_in_memory(flags.get("samples")):
        sheet = _sheet(flags.pop("samples"))
    # The settings take only a file here, so a made-up name stands in. They then still check what it may go with.
    genes: GeneSource | None = None
    if _is_in_memory(flags.get("module")):
        genes = GeneList.of("module", [cell_text(gene) for gene in flags["module"]])
        flags["module"] = "module"
    if _is_in_memory(flags.get("modules")):
        genes = _gene_sets(flags["modules"])
        flags["modules"] = "modules"
    return build(kind, flags), Given(matrices, sheet, genes)


def _refuse_command_only(options: Mapping[str, Any]) -> None:
    if stray := sorted(name for name in COMMAND_ONLY if options.get(name) is not None):
        raise UsageError(f"{', '.join(stray)}: only for the command line. To write a result folder, use its save().")


def _matrices(cases: Any, controls: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """By role: cases and controls, or expression."""
    arguments = {"cases": cases, "controls": controls, "expression": options.get("expression")}
    matrices = {}
    for role, data in arguments.items():
        if data is not None:
            matrices[role] = data if _is_in_memory(data) else Path(data)
    if list(matrices) in (["cases"], ["expression"]):
        (matrix,) = matrices.values()
        return {"expression": matrix}
    if list(matrices) != ["cases", "controls"]:
        raise UsageError("Give cases and controls, or one matrix with group_column, case and control.")
    if options.get("groups") is not None or options.get("trait") is not None:
        raise UsageError("groups and trait need one matrix, not cases and controls.")
    return matrices


def _is_in_memory(argument: Any) -> bool:
    """Whether it is given, and not as the name of a file."""
    return not isinstance(argument, str | os.PathLike | None)


def _sheet(samples: Any) -> Sheet:
    if not isinstance(samples, pd.DataFrame):
        raise UsageError(f"samples must be a DataFrame or a file, not a {type(samples).__name__}.")
    return Sheet.from_frame(samples)


def _gene_sets(sets: Any) -> GeneSource:
    """A dict or Series gives each set its genes, or each gene its set. A DataFrame is read as a file would be."""
    if isinstance(sets, pd.DataFrame):
        return _sets_from_table(sets)
    if not isinstance(sets, Mapping | pd.Series):
        raise UsageError("modules must be a file, a dict, a Series or a DataFrame.")
    if any(pd.api.types.is_list_like(value) for _, value in sets.items()):
        genes_of_set = {cell_text(name): genes for name, genes in sets.items()}
        return GivenSets("modules", {name: _distinct_ids(genes) for name, genes in genes_of_set.items()})
    return _sets_from_table(pd.DataFrame(list(sets.items()), columns=["gene", "module"]))


def _distinct_ids(genes: str | Iterable[Any]) -> list[str]:
    if isinstance(genes, str):
        genes = [genes]
    return list(dict.fromkeys(map(cell_text, genes)))


def _sets_from_table(table: pd.DataFrame) -> SetFile:
    sheet = Sheet.from_frame(table)  # Its first column is the table's index.
    lines = [sheet.names, *sheet.rows]
    index_only_counts_rows = pd.api.types.is_integer_dtype(table.index) and table.index.name is None
    if index_only_counts_rows:
        lines = [cells[1:] for cells in lines]
    rows = [Row(line, cells) for line, cells in enumerate(lines, 1) if any(cells)]
    return SetFile("modules", rows)


class InputGenes(NamedTuple):
    """The genes in the caller's own order. Of a file, only the tested ones are known."""

    labels: pd.Index
    are_named: bool  # False for the positions in an array


def input_genes(given: Given, tested: list[str], genes_in: str | None) -> InputGenes:
    """The genes by which to index a result: those of a frame or an AnnData, or the positions in a bare array."""
    assert given.matrices is not None
    matrices = list(given.matrices.values())
    gene_axis = 0 if genes_in == "rows" else 1
    for data in matrices:
        if is_anndata(data) and set(tested) <= set(data.var.index):
            return InputGenes(data.var.index.unique(), are_named=True)
        if isinstance(data, pd.DataFrame):
            return InputGenes(_gene_labels(data, gene_axis, set(tested)).to_flat_index().unique(), are_named=True)
    if isinstance(matrices[0], Path) or is_anndata(matrices[0]):
        return InputGenes(pd.Index(tested), are_named=True)
    return InputGenes(pd.RangeIndex(np.shape(matrices[0])[gene_axis]), are_named=False)


def _gene_labels(frame: pd.DataFrame, gene_axis: int, tested: set[str]) -> pd.Index:
    """A DataFrame that holds all groups may have been read the other way round."""
    expected = frame.axes[gene_axis]
    other = frame.axes[1 - gene_axis]
    for labels in (expected, other):
        if not tested.isdisjoint(map(cell_text, labels)):
            return labels
    return expected
