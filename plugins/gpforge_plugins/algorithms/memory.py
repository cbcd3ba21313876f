"""Arrays laid out for vector instructions, which take twice as long across the edge of a cache line."""

import math

import numpy as np

from gpforge.kernels import Array

_CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...], dtype: type[np.generic], row: int = 0) -> Array:
    """Zeros whose given row starts a cache line."""
    item = np.dtype(dtype).itemsize
    size, offset = math.prod(shape) * item, row * math.prod(shape[1:]) * item
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -(memory.ctypes.data + offset) % _CACHE_LINE
    return memory[skip : skip + size].view(dtype).reshape(shape)
