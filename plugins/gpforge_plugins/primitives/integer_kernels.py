"""Tile kernels of the integer primitives. Tiles hold doubles, in which 32-bit integers are exact."""

from typing import Any

import numpy as np

from gpforge.kernels import tile_kernel

_MEANINGS: dict[str, Any] = {
    "add": lambda a, b, c: np.int32(np.int32(a) + np.int32(b)),
    "sub": lambda a, b, c: np.int32(np.int32(a) - np.int32(b)),
    "mul": lambda a, b, c: np.int32(np.int32(a) * np.int32(b)),
    "neg": lambda a, b, c: np.int32(0 - np.int32(a)),
    "div": lambda a, b, c: np.int32(np.int64(np.floor(a / b))) if b != 0.0 else 0,
    "mod": lambda a, b, c: a - b * np.floor(a / b) if b != 0.0 else a,
    "and": lambda a, b, c: np.int32(np.int32(a) & np.int32(b)),
    "or": lambda a, b, c: np.int32(np.int32(a) | np.int32(b)),
    "xor": lambda a, b, c: np.int32(np.int32(a) ^ np.int32(b)),
    "not": lambda a, b, c: -1.0 - a,
}


def find(name: str) -> Any:
    return tile_kernel(_MEANINGS[name])
