"""`sled enrich`: gene sets that are over-represented among a run's top genes."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, stats

from sled_cli.commands.report import require_room_in_report, show_in_report
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.enrich import EnrichSettings
from sled_cli.errors import DataError, listing
from sled_cli.execution.locks import alone_in
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.outputs.belonging import link_to
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.folder import open_results, record_header
from sled_cli.outputs.products import ENRICHMENT
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import KEY_COLUMNS, TEST_COLUMNS
from sled_cli.outputs.wording import ranked_modules
from sled_cli.pipeline.side_results import SideResults
from sled_cli.stats.inference.pvalues import benjamini_hochberg
from sled_cli.study.gene_sets import GeneSetFile
from sled_cli.study.identifiers import GeneIndex

MOST_MODULES = 100
TIERS = {"primary": ["primary"], "secondary": ["secondary"], "both": ["primary", "secondary"]}


def enrich(folder: Path, settings: EnrichSettings, notices: Notices) -> pd.DataFrame:
    run = StoredRun.read(folder, open_results(folder))
    results = SideResults(ENRICHMENT, folder, settings, notices)
    results.require_room(may_replace=True)
    require_room_in_report(folder, folder, settings, notices)
    record, genes = run.record, run.genes
    for warning in corrections_since(record):
        notices.warn(warning)
    if not (genes["tier"] != "none").any():
        raise DataError(
            f"{folder / 'genes.tsv'} names no genes. Enrichment needs a run with --method sled or adaptive."
        )
    modules = _chosen_modules(ranked_modules(run.modules), settings.select, notices)
    genes = genes[genes["module"].isin(modules["module"])]
    assert settings.gene_sets is not None
    source = Source(settings.gene_sets, notices, settings.encoding)
    gene_file, known = GeneSetFile.read(source, True), genes.drop_duplicates("gene")
    index = GeneIndex(list(known["gene"]), ["" if symbol == "NA" else symbol for symbol in known["symbol"]])
    sets = gene_file.as_sets(index, settings, notices)
    membership = sparse.lil_array((len(known), len(sets)), dtype=int)
    for column, names in enumerate(sets.values()):
        membership[sorted({row for name in names for row in index.find(name)}), [column]] = 1
    rows, positions = membership.tocsr(), pd.Index(known["gene"])
    labels = pd.DataFrame({"gene_set": list(sets), "description": [gene_file.descriptions.get(name) for name in sets]})
    parts = [
        _enrich_tier(test, tier, rows[positions.get_indexer(test["gene"])], labels, settings.min_genes)
        for _, test in genes.groupby(TEST_COLUMNS, sort=False, dropna=False)
        for tier in TIERS
        if test["tier"].isin(TIERS[tier]).any()
    ]
    if not any(len(part) for part in parts):
        raise DataError(
            f"{source.name}: no set has {settings.min_genes} or more of the tested genes, such as "
            f"{listing(index.examples)}. Check the kind of gene id, or lower --min-genes."
        )
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    if weak := list(modules["module"][modules["q_value"] > SIGNIFICANCE]):
        notices.warn(f"Not significant: {listing(weak)}. Enrichment among their top genes may describe noise.")
    inputs = {"gene_sets": {"path": source.name, "sha256": source.sha256}}
    with alone_in(folder, notices):
        results.write({"enrichment": table}, {}, record_header("enrich") | link_to(record) | {"inputs": inputs})
    show_in_report(folder, folder, settings, notices)
    return table


def _chosen_modules(ranked: pd.DataFrame, select: tuple[str, ...], notices: Notices) -> pd.DataFrame:
    if unknown := [name for name in select if name not in set(ranked["module"])]:
        raise DataError(f"The run did not test {listing(unknown)}. It has {listing(list(ranked['module']), 12)}.")
    if select:
        return ranked[ranked["module"].isin(select)]
    if len(ranked) > MOST_MODULES:
        notices.note(f"Using the {MOST_MODULES} modules with the smallest p-values. Choose others with --select.")
    return ranked.head(MOST_MODULES)


def _enrich_tier(
    test: pd.DataFrame, tier: str, membership: sparse.csr_array, labels: pd.DataFrame, min_genes: int
) -> pd.DataFrame:
    """`membership` is this test's genes by sets. Those genes are the background."""
    chosen = np.flatnonzero(test["tier"].isin(TIERS[tier]))
    sizes = membership.sum(axis=0)
    usable = np.flatnonzero(sizes >= min_genes)
    hits, sizes, names = membership[chosen][:, usable].tocsc(), sizes[usable], test["gene"].to_numpy()[chosen]
    overlap = hits.sum(axis=0)
    distinct, inverse = np.unique(np.column_stack([overlap, sizes]), axis=0, return_inverse=True)
    p_values = np.minimum(stats.hypergeom.sf(distinct[:, 0] - 1, len(test), distinct[:, 1], len(chosen)), 1)[
        inverse.ravel()
    ]
    table = labels.iloc[usable].assign(
        overlap=overlap,
        set_size=sizes,
        tier_size=len(chosen),
        background_size=len(test),
        fold_enrichment=overlap * len(test) / (sizes * len(chosen)),
        p_value=p_values,
        q_value=benjamini_hochberg(p_values),
        genes=[
            ",".join(names[np.sort(hits.indices[start:stop])]) or None
            for start, stop in zip(hits.indptr, hits.indptr[1:])
        ],
    )
    for position, column in enumerate([*KEY_COLUMNS, "tier"]):
        table.insert(position, column, tier if column == "tier" else test[column].iloc[0])
    return table.assign(contrast=test["contrast"].iloc[0]).sort_values("p_value", kind="stable")
