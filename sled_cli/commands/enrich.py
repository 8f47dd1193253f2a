"""`sled enrich`: gene sets that are over-represented among a run's top genes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, stats

from sled_cli.commands.report import require_room_in_report, show_in_report
from sled_cli.config.enrich import EnrichSettings
from sled_cli.errors import DataError, listing
from sled_cli.execution.locks import alone_in
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.outputs.belonging import link_to
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.folder import open_results, record_header
from sled_cli.outputs.products import ENRICHMENT
from sled_cli.outputs.significance import is_finding
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import KEY_COLUMNS, TEST_COLUMNS
from sled_cli.outputs.wording import ranked_modules
from sled_cli.pipeline.side_results import SideResults
from sled_cli.stats.inference.pvalues import benjamini_hochberg
from sled_cli.study.gene_sets.sources import SetFile, gene_rows
from sled_cli.study.ids.genes import GeneIndex
from sled_cli.study.stages.modules import names_unassigned_genes

# The table has a row for each module, tier and set, so that of a whole screen could run to millions.
MOST_MODULES = 100
# Each tier of enrichment.tsv, with the tiers of genes.tsv that it holds.
TIERS = {"primary": ["primary"], "secondary": ["secondary"], "both": ["primary", "secondary"]}


@dataclass(frozen=True)
class _GeneSets:
    """The sets of a file, matched to the run's genes."""

    file_name: str
    labels: pd.DataFrame  # gene_set and description, with a row for each set
    genes: pd.Index
    membership: sparse.csr_array  # 0 or 1, genes by sets
    example_ids: list[str]  # of the run's genes

    def membership_of(self, genes: pd.Series) -> sparse.csr_array:
        return self.membership[self.genes.get_indexer(genes)]


def enrich(folder: Path, settings: EnrichSettings, notices: Notices) -> pd.DataFrame:
    """Writes enrichment.tsv into the run's `folder`, and returns it: a row for each test, tier and set.

    Raises DataError if the run names no genes or lacks a selected module, or if no set has enough of its genes.
    """
    run = StoredRun.read(folder, open_results(folder))
    results = SideResults(ENRICHMENT, folder, settings, notices)
    results.require_room(may_replace=True)
    require_room_in_report(folder, folder, settings, notices)
    for warning in corrections_since(run.record):
        notices.warn(warning)

    _require_top_genes(run, folder)
    modules = _chosen_modules(ranked_modules(run.modules), settings.select, notices)
    genes = run.genes[run.genes["module"].isin(modules["module"])]
    assert settings.gene_sets is not None
    source = Source(settings.gene_sets, notices, settings.encoding)
    sets = _read_sets(source, genes, settings, notices)
    table = _enrichment_table(genes, sets, settings.min_genes)
    _warn_if_not_significant(modules, notices)

    inputs = {"gene_sets": {"path": source.name, "sha256": source.sha256}}
    details = record_header("enrich") | link_to(run.record) | {"inputs": inputs, "q_family": "table"}
    with alone_in(folder, notices):
        results.write({"enrichment": table}, {}, details)
    show_in_report(folder, folder, settings, notices)
    return table


def _require_top_genes(run: StoredRun, folder: Path) -> None:
    if (run.genes["tier"] == "none").all():
        raise DataError(
            f"{folder / 'genes.tsv'} names no genes. Enrichment needs a run with --method sled or adaptive."
        )


def _chosen_modules(ranked: pd.DataFrame, select: tuple[str, ...], notices: Notices) -> pd.DataFrame:
    if unknown := [name for name in select if name not in set(ranked["module"])]:
        raise DataError(f"The run did not test {listing(unknown)}. It has {listing(list(ranked['module']), 12)}.")
    if select:
        return ranked[ranked["module"].isin(select)]
    is_unassigned = ranked["module"].map(names_unassigned_genes).astype(bool)
    if not is_unassigned.all():  # If the run tested nothing else, they were asked for.
        ranked = ranked[~is_unassigned]
    if len(ranked) > MOST_MODULES:
        notices.note(f"Using the {MOST_MODULES} modules with the smallest p-values. Choose others with --select.")
    return ranked.head(MOST_MODULES)


def _read_sets(source: Source, genes: pd.DataFrame, settings: EnrichSettings, notices: Notices) -> _GeneSets:
    """`genes` are rows of genes.tsv."""
    set_file = SetFile(source.name, gene_rows(source))
    distinct = genes.drop_duplicates("gene")
    symbols = ["" if symbol == "NA" else symbol for symbol in distinct["symbol"]]
    index = GeneIndex(list(distinct["gene"]), symbols)
    sets = set_file.sets(index, settings, notices)
    unassigned = [name for name in sets.genes if names_unassigned_genes(name, sets.is_clustering)]
    if unassigned:
        notices.note(f"Left out {listing(unassigned)}, as the genes that are in no set.")
    set_names = [name for name in sets.genes if name not in unassigned]
    membership = sparse.lil_array((len(distinct), len(set_names)), dtype=int)
    for column, set_name in enumerate(set_names):
        rows = {row for name in sets.genes[set_name] for row in index.find(name)}
        membership[sorted(rows), [column]] = 1
    descriptions = [sets.descriptions.get(name) for name in set_names]
    return _GeneSets(
        file_name=source.name,
        labels=pd.DataFrame({"gene_set": set_names, "description": descriptions}),
        genes=pd.Index(distinct["gene"]),
        membership=membership.tocsr(),
        example_ids=index.examples,
    )


def _enrichment_table(genes: pd.DataFrame, sets: _GeneSets, min_genes: int) -> pd.DataFrame:
    tables = []
    for _, test_genes in genes.groupby(TEST_COLUMNS, sort=False, dropna=False):
        tables += _enrich_test(test_genes, sets, min_genes)
    if not tables:
        raise DataError(
            f"{sets.file_name}: no set has {min_genes} or more of the tested genes, such as "
            f"{listing(sets.example_ids)}. Check the kind of gene id, or lower --min-genes."
        )
    table = pd.concat(tables, ignore_index=True)
    # A reader picks the best of the whole table, so that is the family.
    table.insert(table.columns.get_loc("genes"), "q_value", benjamini_hochberg(table["p_value"].to_numpy()))
    return table


def _enrich_test(genes: pd.DataFrame, sets: _GeneSets, min_genes: int) -> list[pd.DataFrame]:
    """A table for each tier that has genes. `genes` are one test's rows of genes.tsv, and they are the background."""
    membership = sets.membership_of(genes["gene"])
    usable = np.flatnonzero(membership.sum(axis=0) >= min_genes)
    if not len(usable):
        return []
    membership = membership[:, usable]
    labels = sets.labels.iloc[usable]
    tiers = [tier for tier in TIERS if genes["tier"].isin(TIERS[tier]).any()]
    return [_enrich_tier(genes, tier, membership, labels) for tier in tiers]


def _enrich_tier(genes: pd.DataFrame, tier: str, membership: sparse.csr_array, labels: pd.DataFrame) -> pd.DataFrame:
    """`membership` is `genes` by the sets of `labels`."""
    in_tier = np.flatnonzero(genes["tier"].isin(TIERS[tier]))
    hits = membership[in_tier].tocsc()
    overlaps = hits.sum(axis=0)
    set_sizes = membership.sum(axis=0)
    p_values = _fisher_p_values(overlaps, set_sizes, len(in_tier), len(genes))
    table = pd.DataFrame(
        {
            **{column: genes[column].iloc[0] for column in KEY_COLUMNS},
            "tier": tier,
            "gene_set": labels["gene_set"],
            "description": labels["description"],
            "overlap": overlaps,
            "set_size": set_sizes,
            "tier_size": len(in_tier),
            "background_size": len(genes),
            "fold_enrichment": overlaps * len(genes) / (set_sizes * len(in_tier)),
            "p_value": p_values,
            "genes": _names_by_set(hits, genes["gene"].to_numpy()[in_tier]),
            "contrast": genes["contrast"].iloc[0],
        }
    )
    return table.sort_values("p_value", kind="stable")


def _fisher_p_values(overlaps: np.ndarray, set_sizes: np.ndarray, tier_size: int, background_size: int) -> np.ndarray:
    """One-sided. Many sets have the same overlap and size, so each such pair is computed once."""
    pairs, pair_of_set = np.unique(np.column_stack([overlaps, set_sizes]), axis=0, return_inverse=True)
    overlap, set_size = pairs.T
    at_least_overlap = stats.hypergeom.sf(overlap - 1, background_size, set_size, tier_size)
    return np.minimum(at_least_overlap, 1)[pair_of_set.ravel()]


def _names_by_set(hits: sparse.csc_array, names: np.ndarray) -> list[str | None]:
    """`hits` is the genes of `names` by sets. A set's genes stay in that order."""
    lists = []
    for start, stop in zip(hits.indptr, hits.indptr[1:]):
        rows = np.sort(hits.indices[start:stop])
        lists.append(",".join(names[rows]) or None)
    return lists


def _warn_if_not_significant(modules: pd.DataFrame, notices: Notices) -> None:
    if names := list(modules["module"][modules["q_value"].notna() & ~is_finding(modules)]):
        notices.warn(f"Not significant: {listing(names)}. Enrichment among their top genes may describe noise.")
