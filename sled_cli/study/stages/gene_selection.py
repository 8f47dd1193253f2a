"""Finds the genes of each set in the matrix, and keeps only those."""

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.notices import Notices
from sled_cli.study.draft import Draft, Members
from sled_cli.study.duplicates import MERGED, one_row_for_each_name
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.genes import GeneIndex
from sled_cli.study.ids.spelling import looks_like_date


def select_genes(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.members`, and drops the genes that are in no set, unless the draft keeps all.

    Rows that one listed name matches become one. Without a source of sets, all genes form the set `all`. Raises
    DataError if the source cannot be used, or if none of its genes is in the matrix.
    """
    if draft.gene_source:
        _find_members(draft, draft.gene_source, settings, notices)
    else:
        draft.members = {"all": Members(set(draft.matrix.genes), len(draft.matrix.genes))}
    # Rows of one id are merged by a later stage, so these are symbols, or the ids of two files that differ.
    draft.merged_early = any(reason.startswith(MERGED) for _, _, reason in notices.dropped)


def _find_members(draft: Draft, source: GeneSource, settings: StudySettings, notices: Notices) -> None:
    index = GeneIndex(draft.matrix.genes, draft.matrix.symbols, settings.exact_ids)
    sets = source.selected_sets(index, settings, notices)
    listed = sets.all_genes()
    _report_absent(source.name, listed, index, notices)
    _report_altered(source.name, listed, index, notices)
    draft.matrix, id_of = one_row_for_each_name(listed, index, draft.matrix, settings.duplicates, notices)
    source.matched = id_of

    draft.members = {}
    for set_name, names in sets.genes.items():
        draft.members[set_name] = Members(
            ids={id_of[name] for name in names if name in id_of},
            n_listed=len(names),
            description=sets.descriptions.get(set_name),
            is_cluster=sets.is_clustering,
        )
    if not draft.keep_all_genes:
        draft.matrix = draft.matrix.with_genes(set(id_of.values()))


def _report_absent(source_name: str, listed: list[str], index: GeneIndex, notices: Notices) -> None:
    absent = [name for name in listed if not index.find(name)]
    if len(absent) == len(listed):
        raise DataError(
            f"{source_name}: none of its genes, such as {listing(listed[:3])}, is in the expression data, which has "
            f"ids such as {listing(index.examples)}. Use one kind of gene id."
        )
    tally = f"{source_name}: found {len(listed) - len(absent):,} of {counted(len(listed), 'gene')}"
    if absent:
        notices.warn(f"{tally}; not in the data: {listing(absent)}.")
        notices.drop("gene", absent, "listed in a module, but not in the data")
    else:
        notices.note(f"{tally}.")


def _report_altered(source_name: str, listed: list[str], index: GeneIndex, notices: Notices) -> None:
    dates = [name for name in listed if looks_like_date(name)]
    if dates:
        notices.warn(f"{source_name}: {listing(dates)} look like symbols that Excel turned into dates.")
    altered = [name for name in listed if name in index.altered]
    if altered:
        example = altered[0]
        notices.note(
            f"{source_name}: matched {len(altered):,} altered ids, such as {example!r} to {index.altered[example]!r}."
        )
