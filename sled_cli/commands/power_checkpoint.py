"""power.checkpoint: the p-values of each simulated study that is finished."""

import struct
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sled_cli.commands.power_grid import Cell
from sled_cli.config.power import PowerSettings
from sled_cli.errors import SledError
from sled_cli.execution.journal import journal_fingerprint, read_journal, upgrade_journal
from sled_cli.pipeline.migration import was_corrected_in_format_2

# A record is a Repetition, and then its p-values.
RECORD_KEY = struct.Struct("<QI")
P_VALUE_TYPE = "<f8"


class Repetition(NamedTuple):
    """One simulated study."""

    cell: int  # its key
    number: int


def encode_record(repetition: Repetition, p_values: np.ndarray) -> bytes:
    """A journal's record: the repetition's key, and then its p-values without their shape."""
    return RECORD_KEY.pack(*repetition) + p_values.astype(P_VALUE_TYPE).tobytes()


def resume(
    path: Path, fingerprint: str, cells: dict[int, Cell], settings: PowerSettings
) -> dict[Repetition, np.ndarray]:
    """The stored p-values that still hold. Raises SledError for those of other settings, which --force discards."""
    if not path.exists():
        return {}
    if journal_fingerprint(path) not in (None, fingerprint):
        if not settings.force:
            raise SledError(
                f"{path.parent} holds a power study with other settings. Use another --out, or --force to replace it."
            )
        path.unlink()
        return {}
    upgrade_journal(path, fingerprint, partial(_still_holds, cells, settings.align))
    return {_repetition_of(record): _p_values_of(record) for record in read_journal(path)}


def _p_values_of(record: bytes) -> np.ndarray:
    return np.frombuffer(record, P_VALUE_TYPE, offset=RECORD_KEY.size)


def _repetition_of(record: bytes) -> Repetition:
    return Repetition(*RECORD_KEY.unpack_from(record))


def _still_holds(cells: dict[int, Cell], align: str, record: bytes, stored_format: int) -> bool:
    """Of a record in an older format."""
    if _has_combined_p_values(record, cells):  # Their ties were not broken.
        return False
    if stored_format > 1:
        return True
    cell = cells.get(_repetition_of(record).cell)
    if cell is None:  # One outside this grid cannot be judged.
        return False
    return not any(was_corrected_in_format_2(tests, cell.labels.groups, align) for tests in cell.tests_by_method)


def _has_combined_p_values(record: bytes, cells: dict[int, Cell]) -> bool:
    """Every cell has the same methods, and only a method with several settings has more than one p-value."""
    any_cell = next(iter(cells.values()))
    return len(_p_values_of(record)) > len(any_cell.tests_by_method)
