"""Labellings are worked through a few at a time, since each has arrays of its own."""


def batches(n_rows: int, row_bytes: int, budget: int) -> list[slice]:
    """Consecutive rows, as many at a time as fit in `budget` bytes, and at least one."""
    size = max(1, budget // row_bytes)
    return [slice(first, first + size) for first in range(0, n_rows, size)]
