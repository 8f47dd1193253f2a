"""Finds each gene set in the data, and decides which can be tested."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, counted, listing, suggestion
from sled_cli.formats.rows import storable
from sled_cli.notices import Notices
from sled_cli.study.cleaning import merge_duplicates
from sled_cli.study.gene_sets import GeneSetFile
from sled_cli.study.identifiers import GeneIndex, looks_like_date
from sled_cli.study.matrix import Matrix

UNASSIGNED = {"grey", "gray", "0"}
# In a table that gives each gene its cluster. In a collection of sets, M0 is a kind of macrophage.
UNASSIGNED_CLUSTER = re.compile(
    r"(ME|module|M|cluster)?[ _.]?(0+|gr[ae]y|-1)|not[ _.]?(correlated|assigned|clustered)"
    r"|un(assigned|clustered|classified)|no[ _.]?(module|cluster)|noise|outliers?",
    re.IGNORECASE,
)
# For each set, its ids in the matrix and the number of genes that it listed.
Members = dict[str, tuple[set[str], int]]


@dataclass(frozen=True)
class Module:
    name: str
    genes: np.ndarray  # columns of the study's values
    listed: int
    skipped: str | None = None
    description: str | None = None


def listed_sets(
    gene_file: GeneSetFile, index: GeneIndex, settings: StudySettings, notices: Notices
) -> dict[str, list[str]]:
    if gene_file.several:
        return selected(gene_file.as_sets(index, settings, notices), settings.select, gene_file.name)
    return {_list_name(gene_file.name): gene_file.as_list(index)}


def one_row_each(
    names: list[str], index: GeneIndex, matrix: Matrix, policy: str, notices: Notices
) -> tuple[Matrix, dict[str, str]]:
    """The id for each name that is found. A symbol on rows of several ids falls under --duplicates, and its mean or
    sum is a new row."""
    ids = {name: matrix.genes[rows[0]] for name in names if (rows := index.find(name))}
    repeated = {name: index.find(name) for name in ids if len({matrix.genes[row] for row in index.find(name)}) > 1}
    if not repeated:
        return matrix, ids
    rows = [row for own in repeated.values() for row in own]
    copies = replace(
        matrix, values=matrix.values[rows], genes=[name for name, own in repeated.items() for _ in own], symbols=None
    )
    merged = merge_duplicates(copies, policy, notices)
    if policy == "max-mean":
        for (name, own), kept in zip(repeated.items(), merged.values):
            ids[name] = next(
                matrix.genes[row] for row in own if np.array_equal(matrix.values[row], kept, equal_nan=True)
            )
        return matrix, ids
    symbols = matrix.symbols and matrix.symbols + merged.genes
    grown = replace(
        matrix, values=np.vstack([matrix.values, merged.values]), genes=matrix.genes + merged.genes, symbols=symbols
    )
    return grown, ids | {name: name for name in repeated}


def find_members(
    gene_file: GeneSetFile, matrix: Matrix, settings: StudySettings, notices: Notices
) -> tuple[Members, Matrix]:
    index = GeneIndex(matrix.genes, matrix.symbols, settings.exact_ids)
    sets = listed_sets(gene_file, index, settings, notices)
    listed = list(dict.fromkeys(name for names in sets.values() for name in names))
    absent = [name for name in listed if not index.find(name)]
    if len(absent) == len(listed):
        raise DataError(
            f"{gene_file.name}: none of its genes, such as {listing(listed[:3])}, is in the expression data, which has "
            f"ids such as {listing(index.examples)}. Use one kind of gene id."
        )
    found = f"{gene_file.name}: found {len(listed) - len(absent):,} of {counted(len(listed), 'gene')}"
    if absent:
        notices.warn(f"{found}; not in the data: {listing(absent)}.")
        notices.drop("gene", absent, "listed in a module, but not in the data")
    else:
        notices.note(f"{found}.")
    if dates := [name for name in listed if looks_like_date(name)]:
        notices.warn(f"{gene_file.name}: {listing(dates)} look like symbols that Excel turned into dates.")
    if loose := [name for name in listed if name in index.loose]:
        notices.note(
            f"{gene_file.name}: matched {len(loose):,} altered ids, such as {loose[0]!r} to {index.loose[loose[0]]!r}."
        )
    matrix, ids = one_row_each(listed, index, matrix, settings.duplicates, notices)
    gene_file.matched = ids
    return {
        module: ({ids[name] for name in names if name in ids}, len(names)) for module, names in sets.items()
    }, matrix


def _list_name(file_name: str) -> str:
    """A pipe's name is a number that changes from run to run."""
    path = Path(file_name)
    if file_name == "-" or file_name.startswith(("/dev/", "/proc/")):
        return "module"
    if path.suffix in (".gz", ".bz2", ".xz", ".zst", ".zip"):
        path = path.with_suffix("")
    return storable(path.stem)


def selected(sets: dict[str, list[str]], select: tuple[str, ...], name: str) -> dict[str, list[str]]:
    wanted = set()
    for choice in select:
        matches = [choice] if choice in sets else [module for module in sets if module.casefold() == choice.casefold()]
        if len(matches) != 1:
            raise DataError(
                f"{name}: no set is named {choice!r}.{suggestion(choice, sets)} It has {listing(list(sets), 12)}."
            )
        wanted.add(matches[0])
    return {module: genes for module, genes in sets.items() if module in wanted or not select}


def build_modules(
    members: Members, gene_file: GeneSetFile | None, genes: list[str], settings: StudySettings, notices: Notices
) -> list[Module]:
    column_of = {gene: column for column, gene in enumerate(genes)}
    modules = []
    for name, (ids, listed) in members.items():
        columns = np.array(sorted(column_of[gene] for gene in ids if gene in column_of), int)
        reason = None
        unassigned = name.lower() in UNASSIGNED or (
            gene_file and gene_file.is_clustering and UNASSIGNED_CLUSTER.fullmatch(name)
        )
        if gene_file and gene_file.several and settings.modules and not settings.select and unassigned:
            reason = "unassigned genes"
        elif len(columns) < settings.min_genes:
            reason = f"too few genes ({len(columns)} usable, --min-genes is {settings.min_genes})"
        elif len(columns) > settings.max_genes:
            reason = f"too many genes ({len(columns)} usable, --max-genes is {settings.max_genes})"
        if reason:
            notices.drop("module", [name], reason)
        modules.append(Module(name, columns, listed, reason, gene_file.descriptions.get(name) if gene_file else None))
    skipped = [module for module in modules if module.skipped]
    if len(skipped) == len(modules):
        raise DataError(
            f"No module can be tested. {skipped[0].name!r}: {skipped[0].skipped}. Check the sets and the size limits."
        )
    if skipped:
        notices.note(
            f"Skipped {counted(len(skipped), 'module')} as unassigned or for size: "
            f"{listing([module.name for module in skipped])}."
        )
    return modules
