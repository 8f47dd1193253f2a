"""Which way round the cases' table and the controls' lie, by the ids that they share."""

import itertools

from sled_cli.errors import DataError, listing
from sled_cli.formats.table import AXES, Table
from sled_cli.study.ids.genes import pair_genes
from sled_cli.study.reading.orientation import unclear_orientation


def gene_axes(cases: Table, controls: Table, hints: list[str | None]) -> tuple[str, str]:
    """Genes are what the two tables share. `hints` are each table's own evidence, which settles ties.

    Raises DataError if they share nothing, or if several readings remain.
    """
    shares = _shares_of_common_ids(cases, controls)
    if not shares and cases.row_ids is None and controls.row_ids is None:
        raise DataError(
            f"{cases.name} and {controls.name} share no genes in their columns, and their rows have no ids. If the "
            "genes are in rows, add their ids as the first column."
        )
    likely = [axes for axes, share in shares.items() if share > max(shares.values()) / 2]
    fitting = [axes for axes in likely if _agree(hints, axes)]
    if len(fitting) == 1:
        return fitting[0]
    case_hint, control_hint = hints
    if not fitting and case_hint and control_hint:
        return case_hint, control_hint
    if not shares:
        raise DataError(
            f"{cases.name} and {controls.name} share no genes, in rows or in columns. Their rows begin "
            f"{_first_rows(cases)} and {_first_rows(controls)}. Use one kind of gene id, or set --genes-in."
        )
    raise unclear_orientation(f"{cases.name} and {controls.name}")


def _shares_of_common_ids(cases: Table, controls: Table) -> dict[tuple[str, str], float]:
    """For each pair of axes with ids in common, how much of the shorter they are."""
    shares = {}
    for case_axis, control_axis in itertools.product(_possible_axes(cases), _possible_axes(controls)):
        case_ids = list(dict.fromkeys(cases.ids_along(case_axis)))
        control_ids = list(dict.fromkeys(controls.ids_along(control_axis)))
        n_common = len(pair_genes(case_ids, control_ids))
        if n_common:
            shares[case_axis, control_axis] = n_common / min(len(case_ids), len(control_ids))
    return shares


def _possible_axes(table: Table) -> tuple[str, ...]:
    return (table.genes_in,) if table.genes_in else AXES


def _agree(hints: list[str | None], axes: tuple[str, str]) -> bool:
    return all(hint is None or hint == axis for hint, axis in zip(hints, axes))


def _first_rows(table: Table) -> str:
    row_ids = table.row_ids or []
    return listing(row_ids[:2])
