"""How the kernels' arrays lie in memory."""

import math

import numpy as np

# The places on an axis of groups.
CASES = 0
CONTROLS = 1
# How many numbers lanes.py takes at once. In float32 they fill an AVX-512 register, and a cache line.
WIDTH = 16
CACHE_LINE_BYTES = 64


def padded_length(length: int) -> int:
    """`length` rounded up to a multiple of WIDTH."""
    return math.ceil(length / WIDTH) * WIDTH


def aligned(shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    """An empty array that starts on a cache line, so that no load of whole lanes straddles two."""
    size = math.prod(shape)
    memory = np.empty(size + WIDTH, dtype)
    bytes_to_next_line = -memory.ctypes.data % CACHE_LINE_BYTES
    first = bytes_to_next_line // memory.itemsize
    return memory[first : first + size].reshape(shape)


def padded(array: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """An aligned copy, with zeros along the last axis up to a multiple of WIDTH."""
    length = array.shape[-1]
    result = aligned((*array.shape[:-1], padded_length(length)), dtype)
    result[..., :length] = array
    result[..., length:] = 0
    return result
