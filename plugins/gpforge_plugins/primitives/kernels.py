"""Tile kernels of the numeric primitives.

Reals use the C library, so they round as exports do. Tiles hold doubles, in which 32-bit integers are exact.
"""

import math
from typing import Any

import numpy as np

from gpforge.kernels import tile_kernel

_REAL: dict[str, Any] = {
    "add": lambda a, b, c: a + b,
    "sub": lambda a, b, c: a - b,
    "mul": lambda a, b, c: a * b,
    "div": lambda a, b, c: a / b,
    "neg": lambda a, b, c: -a,
    "square": lambda a, b, c: a * a,
    "cube": lambda a, b, c: a * a * a,
    "pow": lambda a, b, c: math.pow(a, b),
    "sqrt": lambda a, b, c: math.sqrt(a),
    "cbrt": lambda a, b, c: np.cbrt(a),
    "exp": lambda a, b, c: math.exp(a),
    "log": lambda a, b, c: math.log(a),
    "log10": lambda a, b, c: math.log10(a),
    "sin": lambda a, b, c: math.sin(a),
    "cos": lambda a, b, c: math.cos(a),
    "tan": lambda a, b, c: math.tan(a),
    "asin": lambda a, b, c: math.asin(a),
    "acos": lambda a, b, c: math.acos(a),
    "atan": lambda a, b, c: math.atan(a),
    "sinh": lambda a, b, c: math.sinh(a),
    "cosh": lambda a, b, c: math.cosh(a),
    "tanh": lambda a, b, c: math.tanh(a),
    "erf": lambda a, b, c: math.erf(a),
    "abs": lambda a, b, c: abs(a),
    "min": lambda a, b, c: a if (a < b) | (a != a) else b,
    "max": lambda a, b, c: a if (a > b) | (a != a) else b,
    "gt": lambda a, b, c: 1.0 if a > b else 0.0,
    "if": lambda a, b, c: b if a > 0.0 else c,
    "pdiv": lambda a, b, c: a / b if b != 0.0 else 1.0,
    "plog": lambda a, b, c: math.log(abs(a)) if a != 0.0 else 0.0,
}
_INT: dict[str, Any] = {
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


def find(value_type: str, name: str) -> Any:
    """The tile kernel of a primitive."""
    return tile_kernel((_REAL if value_type == "real" else _INT)[name])
