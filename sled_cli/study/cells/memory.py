"""Refuses, before the work, what the cells would need too much memory for."""

from sled_cli.errors import SledError
from sled_cli.resources import granted_memory, size_text

# One step may take this share of the job's memory, since the others' results are held too.
SHARE_OF_MEMORY = 0.7


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Raises SledError if so many bytes are too many."""
    granted = granted_memory()
    if needed > SHARE_OF_MEMORY * granted:
        raise SledError(
            f"{work} needs about {size_text(needed)} of memory, too much of this job's {size_text(granted)}. "
            f"{remedy}. If the job has more, say so with --memory."
        )
