"""The commands as Python calls. Options are named as their flags. Nothing is printed or written."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.commands.result import SledResult
from sled_cli.commands.run import prepare_study, run_in_memory
from sled_cli.config.modules import ModuleSettings
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.config.run import RunSettings
from sled_cli.errors import SledWarning, UsageError
from sled_cli.formats.annotated import is_anndata
from sled_cli.formats.rows import Row, cell_text
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.outputs.folder import open_results
from sled_cli.outputs.stored import StoredRun
from sled_cli.resources import memory_limit
from sled_cli.study.gene_sets import GeneSetFile
from sled_cli.study.loader import Given, Loader
from sled_cli.study.sheet import Sheet

__all__ = ["SledResult", "sled_modules", "sled_replicate", "sled_test"]
COMMAND_ONLY = {"out", "shard", "dry_run"}


def sled_test(cases: Any = None, controls: Any = None, **options: Any) -> SledResult:
    """Test two samples-by-genes matrices; or one, with `group_column`, `case` and `control`, `groups` or `trait`.

    A matrix is an array, a DataFrame, an AnnData or a file. `samples` may also be a DataFrame, `module` a list of
    genes, and `modules` a dict, a Series or a DataFrame.
    """
    with _call(RunSettings, cases, controls, options) as (settings, loader, given):
        prepared = prepare_study(loader, loader.study(settings, given=given), settings, settings.workers or 1)
        findings, notices = run_in_memory(prepared, loader.notices), loader.notices
    dropped = pd.DataFrame(notices.left_out, columns=["kind", "name", "reason"])
    tables = (findings.results, findings.modules, findings.genes, dropped)
    genes, labelled = _input_genes(given, prepared.study.genes, settings.genes_in)
    return SledResult(*tables, notices.warnings, findings.gene_tests, findings, prepared, notices, genes, labelled)


def sled_modules(cases: Any = None, controls: Any = None, **options: Any) -> pd.DataFrame:
    """Build modules from data given as to `sled_test`, whose `modules` takes the table that comes back."""
    from sled_cli.commands.modules import build_modules

    with _call(ModuleSettings, cases, controls, options) as (settings, loader, given):
        return build_modules(loader.study(settings, given=given), settings, loader.notices).genes


def sled_replicate(
    first: SledResult | str | os.PathLike, cases: Any = None, controls: Any = None, **options: Any
) -> pd.DataFrame:
    """Test the findings of a result, or of a result folder, in a second study given as to `sled_test`."""
    from sled_cli.commands.replicate import replication_table

    run = first._stored if isinstance(first, SledResult) else StoredRun.read(Path(first), open_results(Path(first)))
    with _call(ReplicateSettings, cases, controls, options) as (settings, loader, given):
        return replication_table(run, loader, settings, given, settings.workers or 1)


@contextmanager
def _call(kind: type, cases: Any, controls: Any, options: dict[str, Any]) -> Iterator[tuple[Any, Loader, Given]]:
    if stray := sorted(COMMAND_ONLY & {name for name, value in options.items() if value is not None}):
        raise UsageError(f"{', '.join(stray)}: only for the command line. To write a result folder, use its save().")
    data = {"cases": cases, "controls": controls, "expression": options.pop("expression", None)}
    matrices = {
        role: Path(one) if isinstance(one, str | os.PathLike) else one for role, one in data.items() if one is not None
    }
    if list(matrices) not in (["cases", "controls"], ["cases"], ["expression"]):
        raise UsageError("Give cases and controls, or one matrix with group_column, case and control.")
    if len(matrices) == 1:
        matrices = {"expression": matrices.popitem()[1]}
    elif options.get("groups") is not None or options.get("trait") is not None:
        raise UsageError("groups and trait need one matrix, not cases and controls.")
    sheet = Sheet.from_frame(options.pop("samples")) if isinstance(options.get("samples"), pd.DataFrame) else None
    if not isinstance(options.get("samples"), str | os.PathLike | None):
        raise UsageError(f"samples must be a DataFrame or a file, not a {type(options['samples']).__name__}.")
    genes = None
    for name, read in {"module": _gene_list, "modules": _gene_sets}.items():
        if not isinstance(options.get(name), str | os.PathLike | None):
            genes, options[name] = read(options[name]), name
    settings: Any = build(kind, options)
    loader = Loader(settings, Notices())
    with memory_limit(settings.memory):
        yield settings, loader, Given(matrices, sheet, genes)
    for message in loader.notices.warnings:
        warnings.warn(message, SledWarning, stacklevel=4)


def _gene_list(genes: Any) -> GeneSetFile:
    return GeneSetFile.of("module", [cell_text(gene) for gene in genes])


def _gene_sets(sets: Any) -> GeneSetFile:
    """A dict or Series gives each set its genes, or each gene its set. A DataFrame is read as a file would be."""
    if isinstance(sets, Mapping | pd.Series):
        if any(pd.api.types.is_list_like(value) for _, value in sets.items()):
            lists = {cell_text(name): [genes] if isinstance(genes, str) else genes for name, genes in sets.items()}
            return GeneSetFile.of_sets(
                "modules", {name: list(dict.fromkeys(map(cell_text, genes))) for name, genes in lists.items()}
            )
        sets = pd.DataFrame(list(sets.items()), columns=["gene", "module"])
    if not isinstance(sets, pd.DataFrame):
        raise UsageError("modules must be a file, a dict, a Series or a DataFrame.")
    sheet, first = Sheet.from_frame(sets), int(pd.api.types.is_integer_dtype(sets.index) and sets.index.name is None)
    rows = [Row(line, cells[first:]) for line, cells in enumerate([sheet.names, *sheet.rows], 1)]
    return GeneSetFile("modules", [row for row in rows if any(row.cells)], several=True)


def _input_genes(given: Given, tested: list[str], genes_in: str | None) -> tuple[pd.Index, bool]:
    """In the caller's own order, and whether they have names."""
    matrices, axis = list((given.matrices or {}).values()), 0 if genes_in == "rows" else 1
    for data in matrices:
        if is_anndata(data) and set(tested) <= set(data.var.index):
            return data.var.index.unique(), True
        if isinstance(data, pd.DataFrame):
            genes = max(
                (data.axes[axis], data.axes[1 - axis]), key=lambda ids: len(set(map(cell_text, ids)) & set(tested)) > 0
            )
            return genes.to_flat_index().unique(), True
    if isinstance(matrices[0], Path) or is_anndata(matrices[0]):
        return pd.Index(tested), True
    return pd.RangeIndex(np.shape(matrices[0])[axis]), False
