"""Which columns to parse: the guess from their names, then the user's word, then what the sheet lists."""

from collections.abc import Callable
from dataclasses import replace

from sled_cli.errors import DataError, listing, suggestion
from sled_cli.formats.columns import MEASURES, Roles, assign_roles, plain_name, without_measure
from sled_cli.formats.format import Request

FEWEST_OF_A_MEASURE = 4


def roles_for(
    name: str,
    names: list[str],
    numeric: list[bool],
    cells_of: Callable[[int], list[str]],
    fixed: int | None,
    request: Request,
) -> Roles:
    roles = _as_told(assign_roles(names, numeric, cells_of, fixed), name, names, request)
    row_ids = [] if roles.ids is None else cells_of(roles.ids)

    def listed(columns: list[int]) -> list[int] | None:
        found = request.listed_columns([names[index] for index in columns], row_ids)
        return found and [columns[position] for position in found]

    wanted = None if request.settings.measure else listed(roles.values)
    if wanted is None and (measured := _of_one_measure(name, names, roles.values, request)):
        roles, wanted = replace(roles, values=measured), listed(measured)
    if wanted is None:
        return roles
    return replace(roles, values=wanted, unlisted=tuple(sorted(set(roles.values) - set(wanted))))


def _as_told(roles: Roles, name: str, names: list[str], request: Request) -> Roles:
    def columns(wanted: str, required: bool = False) -> list[int]:
        found = [index for index, own in enumerate(names) if own == wanted]
        found = found or [index for index, own in enumerate(names) if plain_name(own) == plain_name(wanted)]
        if not found and required:
            raise DataError(
                f"{name}: no column is named {wanted!r}.{suggestion(wanted, names)} It begins {listing(names, 8)}."
            )
        if not found:
            request.notices.warn(f"{name}: no column is named {wanted!r}.")
        return found

    settings = request.settings
    ids = columns(settings.gene_column, True)[0] if settings.gene_column else roles.ids
    symbols = columns(settings.symbol_column, True)[0] if settings.symbol_column else roles.symbols
    annotation = {*roles.annotation, *(index for wanted in settings.annotation for index in columns(wanted))}
    annotation -= {index for wanted in settings.data_columns for index in columns(wanted)}
    annotation |= {index for index in (ids, symbols) if index is not None}
    if symbols not in (None, ids):
        request.notices.note(f"{name}: gene symbols are taken from {names[symbols or 0]!r}.")
    return Roles(sorted(set(range(len(names))) - annotation), sorted(annotation), ids, symbols)


def _of_one_measure(name: str, names: list[str], columns: list[int], request: Request) -> list[int] | None:
    """Proteomics and bead arrays give each sample several columns."""
    chosen = request.settings.measure
    for measure in [chosen] if chosen else MEASURES:
        longer = [other for other in MEASURES if plain_name(measure) in plain_name(other) != plain_name(measure)]
        own = [
            index
            for index in columns
            if without_measure(names[index], measure) not in (None, "peptides")
            and not any(without_measure(names[index], other) for other in longer)
        ]
        if len(own) >= FEWEST_OF_A_MEASURE:
            if len(own) < len(columns):
                request.notices.note(
                    f"{name}: read the {len(own)} columns of {measure!r}, and left out {len(columns) - len(own)} "
                    "other columns of numbers. --measure chooses another."
                )
            return own
    if chosen:
        raise DataError(f"{name}: no samples' columns are named with {chosen!r}. Its last are {listing(names[-5:])}.")
    return None
