"""The one way in for a caller's memory."""

from typing import Any

import numpy as np


def read_only(values: Any) -> np.ndarray:
    """An array over the same memory, through which NumPy refuses every write. The caller's own flags stay as they are.

    Steps that work in place look at this flag, and copy first. So a file's matrix, which is sled's own, is not copied.
    """
    array = np.asarray(values)
    # Unlike a plain view with its flag cleared, this one cannot be made writable again.
    return np.lib.stride_tricks.as_strided(array, writeable=False)
