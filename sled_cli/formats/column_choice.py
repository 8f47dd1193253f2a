"""Which columns to parse: the guess from their names, then the user's word, then what the sheet lists."""

from dataclasses import replace

from sled_cli.errors import DataError, listing, suggestion
from sled_cli.formats.columns import MEASURES, plain_name, positions_named, without_measure
from sled_cli.formats.format import Request
from sled_cli.formats.roles import Preview, Roles, guess_roles

# Separates a measure that every sample has from a word that is in a few columns' names by chance.
FEWEST_OF_A_MEASURE = 4


def choose_roles(name: str, preview: Preview, request: Request) -> Roles:
    """`name` is the file's. Raises DataError if it lacks the ids, symbols or measure that the user named."""
    roles = _as_told(name, preview, guess_roles(preview), request)
    if _is_header_row(request.settings.gene_column, preview):  # The sheet is not to be held against these names.
        request = replace(request, listed_columns=lambda names, row_ids: None)
    # A sheet that lists whole column names has chosen the measure too, unless the user has.
    listed = None if request.settings.measure else _listed_in_sheet(preview, roles, request)
    if listed is None:
        of_measure = _of_one_measure(name, preview.names, roles.values, request)
        if of_measure is not None:
            roles = replace(roles, values=of_measure)
            listed = _listed_in_sheet(preview, roles, request)
    if listed is None:
        return roles
    unlisted = sorted(set(roles.values) - set(listed))
    return replace(roles, values=listed, unlisted=tuple(unlisted))


def _is_header_row(wanted: str | None, preview: Preview) -> bool:
    return wanted is not None and plain_name(wanted) in map(plain_name, preview.header_rows)


def _as_told(name: str, preview: Preview, guess: Roles, request: Request) -> Roles:
    """Options that name a row of the header take effect once the table is read."""
    settings = request.settings
    names = preview.names
    ids = guess.ids
    if settings.gene_column and not _is_header_row(settings.gene_column, preview):
        ids = _required_column(name, names, settings.gene_column)
    symbols = guess.symbols
    if settings.symbol_column and not _is_header_row(settings.symbol_column, preview):
        symbols = _required_column(name, names, settings.symbol_column)

    annotation = set(guess.annotation)
    annotation |= _optional_columns(name, names, settings.annotation, request)
    annotation -= _optional_columns(name, names, settings.data_columns, request)
    annotation |= {index for index in (ids, symbols) if index is not None}

    values = set(range(len(names))) - annotation
    return Roles(sorted(values), sorted(annotation), ids, symbols)


def _required_column(name: str, names: list[str], wanted: str) -> int:
    columns = positions_named(wanted, names)
    if not columns:
        raise DataError(
            f"{name}: no column is named {wanted!r}.{suggestion(wanted, names)} It begins {listing(names, 8)}."
        )
    return columns[0]


def _optional_columns(name: str, names: list[str], wanted_names: tuple[str, ...], request: Request) -> set[int]:
    columns = set()
    for wanted in wanted_names:
        matches = positions_named(wanted, names)
        if not matches:
            request.notices.warn(f"{name}: no column is named {wanted!r}.")
        columns.update(matches)
    return columns


def _listed_in_sheet(preview: Preview, roles: Roles, request: Request) -> list[int] | None:
    value_names = [preview.names[index] for index in roles.values]
    row_ids = [] if roles.ids is None else preview.first_cells(roles.ids)
    positions = request.listed_columns(value_names, row_ids)
    if positions is None:
        return None
    # Numbers may match by chance, and another row of the header may prove to hold the ids.
    if len(preview.header_rows) > 1 and all(value_names[position].isdecimal() for position in positions):
        return None
    return [roles.values[position] for position in positions]


def _of_one_measure(name: str, names: list[str], columns: list[int], request: Request) -> list[int] | None:
    """Proteomics and bead arrays give each sample several columns. None for a table that is not of this kind."""
    chosen = request.settings.measure
    measures = (chosen,) if chosen else MEASURES
    for measure in measures:
        of_measure = _columns_of_measure(measure, names, columns)
        if len(of_measure) < FEWEST_OF_A_MEASURE:
            continue
        n_others = len(columns) - len(of_measure)
        if n_others:
            request.notices.note(
                f"{name}: read the {len(of_measure)} columns of {measure!r}, and left out {n_others} "
                "other columns of numbers. --measure chooses another."
            )
        return of_measure
    if chosen:
        raise DataError(f"{name}: no samples' columns are named with {chosen!r}. Its last are {listing(names[-5:])}.")
    return None


def _columns_of_measure(measure: str, names: list[str], columns: list[int]) -> list[int]:
    # `A MaxLFQ Intensity` is not the Intensity of a sample called `A MaxLFQ`.
    plain = plain_name(measure)
    longer_measures = [other for other in MEASURES if plain in plain_name(other) and plain != plain_name(other)]
    of_measure = []
    for index in columns:
        sample = without_measure(names[index], measure)
        if sample is None or sample == "peptides":  # MaxQuant's `iBAQ peptides` is a count, not a sample.
            continue
        if not any(without_measure(names[index], longer) for longer in longer_measures):
            of_measure.append(index)
    return of_measure
