"""Which way round a table lies."""

import re
from collections.abc import Callable

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import (
    GENE_ANNOTATION_NAMES,
    GENE_ID_NAMES,
    SAMPLE_ANNOTATION_NAMES,
    SAMPLE_ID_NAMES,
    are_default_labels,
    are_row_numbers,
    plain_name,
)
from sled_cli.formats.table import Table
from sled_cli.study.identifiers import pair_genes
from sled_cli.study.sheet import MANY_SAMPLES, ColumnKind, Match, Sheet

AXES = ("rows", "columns")
_GENE_LIKE = re.compile(
    r"ENS[A-Z]*\d{6,}.*|(gene[ _.-]?|g)\d+|.+_at|ILMN_\d+|FBgn\d+|AT[1-5]G\d{5}|cg\d{8}", re.IGNORECASE
)
_SAMPLE_LIKE = re.compile(
    r"(sample|case|control|ctrl|patient|subject|s)[ _.-]?\d+|(GSM|[SED]RR)\d+.*|(TCGA|GTEX)[-.].+|.+\.bam",
    re.IGNORECASE,
)


def _other(axis: str) -> str:
    return AXES[1 - AXES.index(axis)]


def _clear_winner(scores: dict[str, float]) -> str | None:
    return next((axis for axis in AXES if scores[axis] > 2 * scores[_other(axis)]), None)


def gene_axis(table: Table, sheet: Sheet | None, count_genes: Callable[[list[str]], int] | None) -> str | None:
    """Where a table's genes are, if it shows. `count_genes` counts the ids that a gene list knows."""
    if table.genes_in:
        return table.genes_in
    if table.row_ids is None:
        return "columns"
    ids = {axis: table.ids_along(axis) for axis in AXES}
    if count_genes and (axis := _clear_winner({axis: count_genes(ids[axis]) for axis in AXES})):
        return axis
    if sheet and (axis := _sample_axis({"rows": table.row_ids, "columns": table.column_ids}, sheet)):
        return _other(axis)
    annotation = {plain_name(name) for name in (table.id_name, *table.row_annotation)}
    if annotation & (GENE_ID_NAMES | GENE_ANNOTATION_NAMES - {"description"}):
        return "rows"
    if annotation & (SAMPLE_ID_NAMES | SAMPLE_ANNOTATION_NAMES):
        return "columns"
    looks = {axis: _share(_GENE_LIKE, ids[axis]) + _share(_SAMPLE_LIKE, ids[_other(axis)]) for axis in AXES}
    return _clear_winner(looks) if max(looks.values()) > 0.5 else None


def _sample_axis(labels: dict[str, list[str]], sheet: Sheet) -> str | None:
    """The axis whose labels the sheet knows."""
    few, many = sorted(AXES, key=lambda axis: len(labels[axis]))
    matches = {few: _match(labels[few], labels[many], sheet, exact=False)}
    # Loose matching is slow, so thousands of ids get it only if the few on the other axis are not the samples.
    spare_effort = len(labels[many]) > MANY_SAMPLES and 2 * matches[few].n_known > len(labels[few])
    matches[many] = _match(labels[many], labels[few], sheet, exact=spare_effort)
    if all(2 * matches[axis].n_known > len(labels[axis]) for axis in AXES):
        credit = {axis: _credit(labels[axis], matches[axis]) for axis in AXES}
        if credit["rows"] != credit["columns"]:
            return max(AXES, key=credit.__getitem__)
    return _clear_winner({axis: matches[axis].n_known for axis in AXES})


def _match(labels: list[str], other_axis: list[str], sheet: Sheet, exact: bool) -> Match:
    """Numbers turn up by chance among donors or batches. A sheet with a row for each lane repeats its ids too, so
    such a match is dismissed only if something else speaks against it."""
    match = sheet.best_match(labels, exact)
    if sheet.ids_are_named or (match.one_to_one and not are_row_numbers(labels)):
        return match
    by_chance = match.kind is ColumnKind.REPEATS and _are_numbers(labels)
    in_doubt = are_default_labels(labels) or are_default_labels(other_axis) or len(other_axis) == len(sheet.rows)
    return match._replace(n_known=0) if by_chance and in_doubt else match


def _are_numbers(labels: list[str]) -> bool:
    return all(label.isdecimal() for label in labels)


def _credit(labels: list[str], match: Match) -> tuple[bool, ColumnKind, bool]:
    """Numbers agree by chance with a sheet's donors, ages or row numbers. Words do not."""
    fits_exactly = match.one_to_one and match.kind is not ColumnKind.ROW_NUMBERS
    return not _are_numbers(labels), match.kind, fits_exactly


def _share(pattern: re.Pattern, ids: list[str]) -> float:
    return sum(bool(pattern.fullmatch(name)) for name in ids[:200]) / max(len(ids[:200]), 1)


def gene_axes(cases: Table, controls: Table, hints: list[str | None]) -> tuple[str, str]:
    """Genes are what the two tables share. `hints` are each table's own evidence, which settles ties."""
    shares = {}
    for first in [cases.genes_in] if cases.genes_in else AXES:
        for second in [controls.genes_in] if controls.genes_in else AXES:
            left, right = list(dict.fromkeys(cases.ids_along(first))), list(dict.fromkeys(controls.ids_along(second)))
            if shared := len(pair_genes(left, right)):
                shares[first, second] = shared / min(len(left), len(right))
    likely = [axes for axes, share in shares.items() if share > 0.5 * max(shares.values())]
    fitting = [axes for axes in likely if all(hint in (None, axis) for hint, axis in zip(hints, axes))]
    if len(fitting) == 1:
        return fitting[0]
    if not fitting and hints[0] and hints[1]:
        return hints[0], hints[1]
    if not shares:
        raise DataError(
            f"{cases.name} and {controls.name} share no genes, in rows or in columns. Their rows begin "
            f"{listing((cases.row_ids or [])[:2])} and {listing((controls.row_ids or [])[:2])}. "
            "Use one kind of gene id, or set --genes-in."
        )
    raise unclear_orientation(f"{cases.name} and {controls.name}")


def unclear_orientation(name: str) -> DataError:
    return DataError(
        f"{name}: cannot tell whether genes are in rows or columns. Add --genes-in rows or --genes-in columns."
    )
