"""Rows and columns that an instrument marks as its own: decoys, contaminants, calibrators and control probes."""

from sled_cli.errors import counted, listing
from sled_cli.formats.columns import FLAG_NAMES, plain_name
from sled_cli.notices import Notices
from sled_cli.study.matrix import Matrix

# Under `SampleType`, as `plain_name` gives them. `Control` alone may be the study's controls.
CONTROL_SAMPLES = {"calibrator", "qc", "buffer", "blank", "samplecontrol", "platecontrol", "negativecontrol"}
# By the name of their annotation, the kinds of probe that measure the assay, and not the sample.
CONTROL_PROBES = {
    "codeclass": {"positive", "negative", "ligation", "spikein"},
    "type": {"hybridizationcontrolelution", "nonbiotin", "noncleavable", "spuriomer"},
}


def without_flagged_genes(matrix: Matrix, annotation: dict[str, list[str]], notices: Notices) -> Matrix:
    """MaxQuant marks decoys and contaminants with a +."""
    flag_columns = [name for name, cells in annotation.items() if plain_name(name) in FLAG_NAMES and "+" in cells]
    if not flag_columns:
        return matrix
    marks = zip(*(annotation[name] for name in flag_columns))
    flagged = [row for row, cells in enumerate(marks) if "+" in cells]
    notices.note(
        f"{matrix.name}: left out {counted(len(flagged), 'row')} marked under {listing(flag_columns)}. "
        "--keep-flagged keeps them."
    )
    notices.drop("gene", [matrix.genes[row] for row in flagged], "marked as a decoy or contaminant")
    return matrix.without_rows(flagged)


def control_samples(annotation: dict[str, list[str]], design_columns: list[str]) -> dict[int, str]:
    """Their positions and kinds. SomaScan and Olink run them on each plate, and call the others `Sample`."""
    kinds = next((cells for name, cells in annotation.items() if plain_name(name) == "sampletype"), [])
    is_compared = "sampletype" in map(plain_name, design_columns)
    if is_compared or "sample" not in map(plain_name, set(kinds)):
        return {}
    return {position: kind for position, kind in enumerate(kinds) if plain_name(kind) in CONTROL_SAMPLES}


def without_control_samples(matrix: Matrix, design_columns: list[str], notices: Notices) -> Matrix:
    controls = control_samples(matrix.sample_annotation, design_columns)
    if not controls:
        return matrix
    notices.note(
        f"{matrix.name}: left out {counted(len(controls), 'sample')} of the type "
        f"{listing(sorted(set(controls.values())))}. --keep-flagged keeps them."
    )
    notices.drop("sample", [matrix.samples[column] for column in controls], "a control of the assay")
    return matrix.take_samples([column for column in range(len(matrix.samples)) if column not in controls])


def warn_of_control_probes(name: str, genes: list[str], annotation: dict[str, list[str]], notices: Notices) -> None:
    """They rise and fall together with each lane or array, which a test takes for co-expression."""
    for column, cells in annotation.items():
        kinds = CONTROL_PROBES.get(plain_name(column))
        if kinds is None:
            continue
        probes = [gene for gene, cell in zip(genes, cells) if plain_name(cell) in kinds]
        if probes:
            notices.warn(
                f"{name}: by {column!r}, {listing(probes, 3)} are control probes, and are tested with the genes. "
                "To leave them out, list the others in --module."
            )
