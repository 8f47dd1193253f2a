"""The commands as Python calls. Options are named as their flags. Nothing is printed or written."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from sled_cli.commands.api_arguments import input_genes, read_arguments
from sled_cli.commands.result import SledResult
from sled_cli.commands.run import prepare_study, run_in_memory
from sled_cli.config.modules import ModuleSettings
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.config.run import RunSettings
from sled_cli.config.study import StudySettings
from sled_cli.errors import SledWarning
from sled_cli.notices import Notices
from sled_cli.outputs.folder import open_results
from sled_cli.outputs.stored import StoredRun
from sled_cli.pipeline.publish import dropped_table
from sled_cli.resources import memory_limit
from sled_cli.study.loader import Loader

__all__ = ["SledResult", "sled_modules", "sled_replicate", "sled_test"]

# Where workers are spawned they import the caller's script again, which may have no guard against that.
DEFAULT_WORKERS = 1
# A warning points at the caller's line: past `_loading`, its context manager and the public function.
CALLERS_STACK_LEVEL = 4


def sled_test(cases: Any = None, controls: Any = None, **options: Any) -> SledResult:
    """Test whether genes are co-expressed differently between groups of samples, as `sled run` does.

    The call prints and writes nothing, and never changes the objects that it is given.

    Parameters
    ----------
    cases : matrix of shape (n_cases, n_genes)
        The cases' expression. A matrix is an array (dense, sparse or Dask's), a DataFrame, an AnnData (also backed or
        lazy), or the path of a file, which may have its genes in rows or in columns. Without `controls` it holds all
        samples, and `group_column` or `trait` divides them.
    controls : matrix of shape (n_controls, n_genes), optional
        The controls' expression. The genes of DataFrames are matched by name, and those of arrays by position.
    samples : DataFrame or path, optional
        The sample sheet, indexed by sample id. The rows of arrays are numbered from 0, cases first. The default is an
        AnnData's `obs`, or a single DataFrame's own columns.
    group_column, case, control : str, optional
        For one matrix: the sheet's column that names each sample's group, and its values for the two groups.
    groups : list of str, optional
        Three or more values of `group_column`, in place of `case` and `control`.
    trait : str, optional
        For one matrix: the sheet's column of numbers to test along, in place of groups.
    cells : {"within", "pseudobulk"}, optional
        For one matrix of single cells' raw counts, with `subject` for the column of their donors. "within" tests
        co-expression among each donor's cells, and "pseudobulk" among the donors' sums.
    module : list of genes or path, optional
        Test only these genes. By default all are tested, as one module.
    modules : dict, Series, DataFrame or path, optional
        Test each of these sets. A dict or Series gives each set its genes, or each gene its set. A DataFrame is read
        as a file would be, and may be that of `sled_modules`.
    workers : int, default 1
        Processes to use. With more than one, a script needs an `if __name__ == "__main__":` guard.
    **options
        The other flags of `sled run`, with `_` for `-`, such as `method="adaptive"`, `sparsity=[0.3, 0.5]` or
        `permutations=10_000`. None means not given. `out`, `shard` and `dry_run` are only for the command line.

    Returns
    -------
    SledResult
        The p-values, the tables and the null distributions. It can plot itself, and save itself as a result folder.

    Raises
    ------
    UsageError
        If an option is unknown, has a bad value, or does not go with another.
    DataError
        If an input cannot be used: a file cannot be read, values are complex or dates, the groups share no genes, or
        too few samples or genes remain.
    SledError
        If the test needs more memory than there is, or a worker fails. The other two are kinds of it.

    Warns
    -----
    SledWarning
        Once the test has ended, for each thing that may make its result wrong. `SledResult.warnings` keeps them.
    """
    settings, given = read_arguments(RunSettings, cases, controls, options)
    with _loading(settings) as loader:
        study = loader.study(settings, given=given)
        prepared = prepare_study(loader, study, settings, settings.workers or DEFAULT_WORKERS)
        findings = run_in_memory(prepared, loader.notices)
    genes = input_genes(given, study.genes, settings.genes_in)
    return SledResult(
        results=findings.results,
        modules=findings.modules,
        genes=findings.genes,
        dropped=dropped_table(loader.notices),
        warnings=loader.notices.warnings,
        gene_tests=findings.gene_tests,
        _findings=findings,
        _prepared=prepared,
        _notices=loader.notices,
        _input_genes=genes.labels,
        _labelled=genes.are_named,
    )


def sled_modules(cases: Any = None, controls: Any = None, **options: Any) -> pd.DataFrame:
    """Build co-expression modules from the pooled samples, as `sled modules` does.

    Genes are standardised within each group first, so that no difference in mean or spread makes a module.

    Parameters
    ----------
    cases, controls : matrix of shape (n_samples, n_genes)
        The data, as for `sled_test`. One matrix alone needs no groups.
    top_genes : int, optional
        Use only so many genes, the most variable within the groups. Memory grows with the square of their number.
    min_size : int, default 30
        The fewest genes in a module.
    **options
        The other flags of `sled modules`, with `_` for `-`, such as `network="signed"` or `power=8`. `samples` and
        `module` may be objects, as for `sled_test`. `modules` and `out` are refused.

    Returns
    -------
    DataFrame of shape (n_genes_used, 4)
        The table gene_modules.tsv, which `sled_test` takes as its `modules`. `gene` is the id as text. `module` is a
        colour, as in WGCNA, and "grey" for a gene in none. `membership` is the gene's correlation with its module's
        eigengene, and NaN for a grey one. `symbol` is missing unless the data have symbols.

    Raises
    ------
    UsageError
        If an option is unknown, has a bad value, or does not go with another.
    DataError
        If an input cannot be used, or has fewer usable genes than `min_size`.
    SledError
        If the network needs more memory than there is. The other two are kinds of it.

    Warns
    -----
    SledWarning
        If no module is found, and for whatever in the data may make the modules wrong.
    """
    from sled_cli.commands.modules import build_modules

    settings, given = read_arguments(ModuleSettings, cases, controls, options)
    with _loading(settings) as loader:
        return build_modules(loader.study(settings, given=given), settings, loader.notices).genes


def sled_replicate(
    first: SledResult | str | os.PathLike, cases: Any = None, controls: Any = None, **options: Any
) -> pd.DataFrame:
    """Test a first study's findings in a second study, as `sled replicate` does.

    For each significant module, v'Dv is computed with the first study's loadings v and the second's difference D, and
    is tested one-sided in the first study's direction. Nothing is searched for again.

    Parameters
    ----------
    first : SledResult or path
        A result of `sled_test`, or a result folder, whose methods include "sled" or "adaptive".
    cases, controls : matrix of shape (n_samples, n_genes)
        The second study, as for `sled_test`. Its genes are found by the first study's ids, or else by their symbols.
    select : str or list of str, optional
        The modules to test, in place of the significant ones.
    top : int, default 5
        How many of the best modules to test if none was significant.
    finding : str, optional
        The method whose loadings are tested. The default is the first of the run's methods that names genes.
    **options
        The other flags of `sled replicate`, with `_` for `-`, such as `permutations` or `subject`. The second study's
        design is not taken from the first, so give it again. `module`, `modules` and `out` are refused.

    Returns
    -------
    DataFrame of shape (n_modules, 20)
        The table replication.tsv, with the first study's strongest module first. `p_value` is the second study's, and
        `q_value` is over the modules tested. `effect_size_second` is below 0 if the change goes the other way.
        `leverage_measured` is the share of the finding, from 0 to 1, whose genes the second study has. A module that
        it cannot test has NaN for its p-value, and the reason in `status`.

    Raises
    ------
    UsageError
        If an option is unknown, has a bad value, or does not go with another; or if the second study has several
        contrasts or levels, and none is named as in the first.
    DataError
        If an input cannot be used, if `first` is no finished run, names no genes or lacks a selected module, or if the
        second study can test none of the findings.
    SledError
        If a worker fails. The other two are kinds of it.

    Warns
    -----
    SledWarning
        If no module was significant, if under half of a finding was measured, if the studies share sample ids, if the
        groups look swapped or the designs differ, and for whatever in the data may make the result wrong.
    """
    from sled_cli.commands.replicate import replication_table

    run = _stored_run(first)
    settings, given = read_arguments(ReplicateSettings, cases, controls, options)
    with _loading(settings) as loader:
        return replication_table(run, loader, settings, given, settings.workers or DEFAULT_WORKERS)


def _stored_run(first: SledResult | str | os.PathLike) -> StoredRun:
    if isinstance(first, SledResult):
        return first._stored
    folder = Path(first)
    return StoredRun.read(folder, open_results(folder))


@contextmanager
def _loading(settings: StudySettings) -> Iterator[Loader]:
    """Holds the block to the stated memory. If it succeeds, the warnings in the loader's notices are raised."""
    loader = Loader(settings, Notices())
    with memory_limit(settings.memory):
        yield loader
    for message in loader.notices.warnings:
        warnings.warn(message, SledWarning, stacklevel=CALLERS_STACK_LEVEL)
