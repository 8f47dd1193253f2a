"""A sheet of TCGA's patients describes their tumours, but their normal tissue has the patients' ids too."""

from sled_cli.errors import counted, listing
from sled_cli.notices import Notices
from sled_cli.study.ids.samples import PATIENT_LENGTH, is_barcode, is_normal_tissue
from sled_cli.study.ids.sheet_column import Join


def barcodes_of(samples: list[str], annotation: dict[str, list[str]]) -> list[str]:
    """The samples' ids; or, if they are only the patients', the barcodes beside them."""
    if not samples or len(samples[0]) != PATIENT_LENGTH:
        return samples
    lines = [cells for cells in annotation.values() if all(map(is_barcode, cells))]
    # Lines that differ in tissue name each sample's partner too, and nothing shows which is its own.
    tissues = {tuple(map(is_normal_tissue, cells)) for cells in lines}
    return lines[0] if len(tissues) == 1 else samples


def normal_tissue_of_patients(samples: list[str], join: Join, group_of_rows: list[int | None]) -> set[int]:
    """The positions of the samples of normal tissue that the sheet knows only by their patients.

    Where each group is of one tissue, the sheet has told them apart, and those that have a row may keep it.
    """
    normal = {position for position, sample in enumerate(samples) if is_normal_tissue(sample)}
    if not normal:
        return normal
    group_by_patient = {
        position: group_of_rows[row]
        for position, row in join.rows.items()
        if len(join.ids[row]) == PATIENT_LENGTH and group_of_rows[row] is not None
    }
    groups_with_normal = {group for position, group in group_by_patient.items() if position in normal}
    groups_with_tumour = {group for position, group in group_by_patient.items() if position not in normal}
    patients = {samples[position][:PATIENT_LENGTH] for position in group_by_patient}
    beside_tumours = {
        position for position in normal - set(join.rows) if samples[position][:PATIENT_LENGTH] in patients
    }
    if groups_with_normal & groups_with_tumour:
        return beside_tumours | normal.intersection(group_by_patient)
    return beside_tumours


def report_normal_tissue(samples: list[str], matrix_name: str, sheet_name: str, notices: Notices) -> None:
    if not samples:
        return
    notices.warn(
        f"{matrix_name}: left out {counted(len(samples), 'sample')} of normal tissue, by their barcodes: "
        f"{listing(samples, 3)}. To test them, list them in {sheet_name} by barcode, such as {samples[0][:15]!r}."
    )
    notices.drop("sample", samples, "normal tissue, where the sheet has only its patient")
