"""What `--cells` cannot go with."""

from typing import TYPE_CHECKING

from sled_cli.errors import UsageError
from sled_cli.options import declared_options, flag_name
from sled_cli.stats.methods.registry import DONOR_METHODS

if TYPE_CHECKING:
    from sled_cli.config.study import StudySettings

ONE_MATRIX = (
    "--cells takes one matrix with the cells of all donors, as --expression with --group-column. Join the two first, "
    "as anndata.concat does."
)
# These must keep their defaults under --cells, for the reason given.
OF_SAMPLES = {"missing": "counts of cells have no gaps", "missing_value": "counts of cells have no gaps"}
# And these under --cells within.
OF_SUMS = {
    "align": "each donor's cells are centred and scaled by themselves",
    "relation": "it compares correlations",
    "correlation": "it compares Pearson correlations",
    "whiten": "it has no samples to whiten; --method adaptive sees the same changes",
    "remove_factors": "it has no samples to find factors in; add the cells' components to obs, and to --covariates",
}


def check_cells(settings: "StudySettings") -> None:
    """Raises UsageError for an option that single cells need and lack, or cannot obey."""
    if not settings.cells:
        if settings.min_cells != declared_options(type(settings))["min_cells"].default:
            raise UsageError("--min-cells needs --cells.")
        return
    if settings.cases or settings.controls:
        raise UsageError(ONE_MATRIX)
    if not settings.subject:
        raise UsageError("--cells needs --subject, the column that names each cell's donor.")
    if settings.transform not in ("none", "counts"):
        raise UsageError(f"--cells normalises raw counts by itself. Drop --transform {settings.transform}.")
    _require_defaults(settings, OF_SAMPLES)
    if settings.within_donors:
        _require_defaults(settings, OF_SUMS)
        _check_within(settings)


def _require_defaults(settings: "StudySettings", reasons: dict[str, str]) -> None:
    options = declared_options(type(settings))
    for name, reason in reasons.items():
        if name in options and getattr(settings, name) != options[name].default:
            raise UsageError(f"{flag_name(name)} cannot apply to --cells {settings.cells}: {reason}. Drop it.")


def _check_within(settings: "StudySettings") -> None:
    if settings.duplicates in ("mean", "sum"):
        raise UsageError(
            f"--cells within keeps one row of a repeated gene, so --duplicates {settings.duplicates} cannot apply. "
            "Drop it, or merge the rows in the file."
        )
    if unable := [name for name in getattr(settings, "method", ()) if name not in DONOR_METHODS]:
        raise UsageError(
            f"--method {', '.join(unable)} needs samples, and --cells within compares donors' correlation matrices. "
            f"Use {' or '.join(DONOR_METHODS)}; or --cells pseudobulk, which serves every method."
        )
