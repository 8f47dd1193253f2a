"""Gives ids to the caller's arrays of cases and controls, which have only positions."""

from typing import NamedTuple

from sled_cli.errors import DataError
from sled_cli.formats.table import Table


class _Ids(NamedTuple):
    genes: list[str]
    samples: list[str]


def name_arrays(cases: Table, controls: Table) -> None:
    """An array takes the other table's genes, and an array of controls is numbered on from the cases.

    Raises DataError if they differ in their number of genes.
    """
    if not (cases.by_position or controls.by_position):
        return
    case_ids = _ids_of(cases)
    control_ids = _ids_of(controls)
    if len(case_ids.genes) != len(control_ids.genes):
        raise DataError(
            f"cases have {len(case_ids.genes)} genes and controls {len(control_ids.genes)}. Arrays must be samples "
            "by the same genes."
        )
    if controls.by_position:
        numbers = [str(int(number) + len(case_ids.samples)) for number in control_ids.samples]
        _set_ids(controls, _Ids(case_ids.genes, numbers))
    else:
        _set_ids(cases, _Ids(control_ids.genes, case_ids.samples))


def _ids_of(table: Table) -> _Ids:
    """A file that does not say which way round it lies is taken to lie as an array does."""
    row_ids = table.row_ids or []
    if table.genes_in == "rows":
        return _Ids(genes=row_ids, samples=table.column_ids)
    return _Ids(genes=table.column_ids, samples=row_ids)


def _set_ids(table: Table, ids: _Ids) -> None:
    if table.genes_in == "rows":
        table.row_ids = ids.genes
        table.column_ids = ids.samples
    else:
        table.column_ids = ids.genes
        table.row_ids = ids.samples
