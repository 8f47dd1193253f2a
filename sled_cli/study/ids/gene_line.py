"""Which of a matrix's lines of labels holds the names that a gene list or a file of sets uses."""

from collections.abc import Iterable

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError
from sled_cli.formats.columns import ENTREZ_NAMES, plain_name
from sled_cli.formats.labels import Line, line_named
from sled_cli.notices import Notices
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.genes import GeneIndex

# Two annotations of the same genes differ in a few names. If over this share differ, they are not of the same genes.
MOST_RENAMED = 0.25
# On average, in a line whose name does not show that it holds genes.
MOST_ROWS_OF_A_GENE = 5


def line_for_genes(
    source: GeneSource,
    settings: ReadingSettings,
    notices: Notices,
    name: str,
    ids: Line,
    symbols: Line | None,
    others: list[Line],
) -> Line | None:
    """The line to search beside the ids: `symbols`, unless one of the `others` has over twice as many of the genes.

    `name` is the matrix's. Raises DataError if two lines have them, and put them on different rows.
    """
    in_use = [ids] if symbols is None else [ids, symbols]
    others = [line for line in others if line not in in_use and _could_name_genes(line)]
    is_told = line_named(settings.gene_column, [ids]) is not None and source.count_mentioned(ids.cells)
    if not others or is_told:
        return symbols
    exact = settings.exact_ids
    fitting = _fitting_lines(in_use, others, source, exact)
    if not fitting:
        return symbols
    best, *rivals = fitting
    for rival in rivals:
        _require_agreement(name, source, best, rival, exact)
    if best in in_use:
        return symbols
    notices.note(f"{name}: the genes of {source.name} are found under {best.title}. --symbol-column names another.")
    return best


def _could_name_genes(line: Line) -> bool:
    """A column of each gene's regulator, say, has a few names on many rows."""
    if line.is_named_as_ids or line.ends_in_id:
        return True
    n_filled = len(line.cells) - line.cells.count("")
    return not line.only_counts and n_filled < MOST_ROWS_OF_A_GENE * line.n_distinct


def _fitting_lines(in_use: list[Line], others: list[Line], source: GeneSource, exact: bool) -> list[Line]:
    """Those with over half as many of the source's genes as the best has. The one to use is first."""
    of_words = [line for line in others if not line.holds_numbers]
    mentioned = [line for line in of_words if source.count_mentioned(line.cells)]
    if not mentioned and any(source.count_mentioned(line.cells) for line in in_use):
        return []
    # Numbers match by chance, so they are tried last, and only under the name of an id.
    of_numbers = [line for line in others if line.holds_numbers and _is_named_as_gene_ids(line)]
    for lines in ([*in_use, *mentioned], of_words, of_numbers):
        counts = [GeneIndex(line.cells, exact=exact).count_known(source.cells) for line in lines]
        if any(counts):
            fitting = [(count, line) for count, line in zip(counts, lines) if count > max(counts) / 2]
            fitting.sort(key=lambda pair: (pair[1] not in in_use, not pair[1].is_named_as_ids, -pair[0]))
            return [line for _, line in fitting]
    return []


def _is_named_as_gene_ids(line: Line) -> bool:
    name = plain_name(line.name)
    return name in ENTREZ_NAMES or name.endswith(("id", "ids", "pubchem"))


def _require_agreement(name: str, source: GeneSource, best: Line, rival: Line, exact: bool) -> None:
    """A column such as `nearest_gene` is no rival to one that is named as the genes' own."""
    if (best.is_named_as_ids or not best.name) and not rival.is_named_as_ids:
        return
    first = GeneIndex(best.cells, exact=exact)
    second = GeneIndex(rival.cells, exact=exact)
    in_both = [gene for gene in source.cells if first.find(gene) and second.find(gene)]
    disputed = [gene for gene in in_both if set(first.find(gene)).isdisjoint(second.find(gene))]
    if len(disputed) > MOST_RENAMED * len(in_both):
        raise DataError(
            f"{name}: {best.title} and {rival.title} both hold genes of {source.name}, but give other values for "
            f"{len(disputed):,} of them, such as {disputed[0]!r}. Name the right one with --gene-column."
        )


def first_of_too_many_renamed(names: Iterable[tuple[str, str]]) -> tuple[str, str] | None:
    """`names` are those that two files give to each id. None if they agree as two annotations do."""
    filled = [pair for pair in names if all(pair)]
    differing = [(first, second) for first, second in filled if first.casefold() != second.casefold()]
    return differing[0] if len(differing) > MOST_RENAMED * len(filled) else None
