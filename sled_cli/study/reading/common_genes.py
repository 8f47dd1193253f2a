"""Settles on which of their labels the genes of two tables are joined."""

import itertools

from sled_cli.errors import DataError, listing
from sled_cli.formats.labels import Line
from sled_cli.formats.table import Table
from sled_cli.notices import Notices
from sled_cli.study.ids.gene_line import first_of_too_many_renamed
from sled_cli.study.ids.genes import pair_genes


def with_common_genes(cases: Table, controls: Table, axes: tuple[str, str], notices: Notices) -> tuple[Table, Table]:
    """With the ids that both have, if their first ones are of different kinds.

    Raises DataError if their ids are numbers, and stand for different names in the two.
    """
    case_ids = cases.id_line(axes[0])
    control_ids = controls.id_line(axes[1])
    if case_ids is None or control_ids is None:
        return cases, controls
    have_common_ids = not set(case_ids.cells).isdisjoint(control_ids.cells)
    if have_common_ids and not case_ids.holds_numbers:
        return cases, controls
    pairs = itertools.product(
        _distinct_words(cases.lines_along(axes[0])), _distinct_words(controls.lines_along(axes[1]))
    )
    shared = [pair for pair in pairs if _share_in_common(*pair) > 0.5]
    if have_common_ids:
        for one, other in shared:
            if one.name == other.name:
                _require_same_genes(f"{cases.name} and {controls.name}", case_ids, control_ids, one, other)
        return cases, controls
    if not shared or pair_genes(case_ids.cells, control_ids.cells):
        return cases, controls
    one, other = shared[0]
    notices.note(f"Genes are joined on {one.title} of {cases.name} and {other.title} of {controls.name}.")
    return cases.with_ids(axes[0], one), controls.with_ids(axes[1], other)


def _distinct_words(lines: list[Line]) -> list[Line]:
    return [line for line in lines if not line.holds_numbers and line.is_mostly_distinct]


def _share_in_common(one: Line, other: Line) -> float:
    return len(set(one.cells).intersection(other.cells)) / min(one.n_distinct, other.n_distinct)


def _require_same_genes(files: str, case_ids: Line, control_ids: Line, case_names: Line, control_names: Line) -> None:
    in_controls = dict(zip(control_ids.cells, control_names.cells))
    names = [(name, in_controls.get(number, "")) for number, name in zip(case_ids.cells, case_names.cells)]
    if renamed := first_of_too_many_renamed(names):
        raise DataError(
            f"{files} give the same ids to different genes, such as {listing(renamed)}: {case_ids.title} and "
            f"{case_names.title} disagree. Name the right one with --gene-column."
        )
