"""Tile kernels for exp, log, sin, cos, tanh and pow that vectorise, which the C library's do not.

They are good to about 1e-15 on the arguments that interval checks let through. Results are always
scored again with the C library.
"""

import math
from typing import Any

from gpforge.kernels import as_float, as_int, inline, multiply_add, tile_kernel

_ROUNDER = 1.5 * 2.0**52
"""Adding this leaves the nearest whole number in a double's low bits."""
_LN2_HIGH = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)
_LN2_LOW = math.log(2) - _LN2_HIGH + 2.3190468138462996e-17
_PI_LOW = math.sin(math.pi)
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_SIN_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_ATANH_SERIES = tuple(2 / (2 * n + 1) for n in range(9, -1, -1))
_MANTISSA, _ROOT_HALF_BITS = (1 << 52) - 1, 0x3FE6A09E667F3BCD


@inline
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    total = 0.0
    for at in range(len(coefficients)):
        total = multiply_add(total, x, coefficients[at])
    return total


@inline
def exp(x: float) -> float:
    """Arguments are clamped, at the low end far above the subnormal numbers, which are slow."""
    x = x if x > -300.0 else -300.0
    x = x if x < 700.0 else 700.0
    shifted = multiply_add(x, 1 / math.log(2), _ROUNDER)
    whole = shifted - _ROUNDER
    rest = multiply_add(whole, -_LN2_LOW, multiply_add(whole, -_LN2_HIGH, x))
    return _polynomial(rest, _EXP_SERIES) * as_float((as_int(shifted) + 1023) << 52)


@inline
def log(x: float) -> float:
    """For x >= 0; the logarithm of 0 comes out near -709."""
    bits = as_int(x) - _ROOT_HALF_BITS
    fraction = as_float((bits & _MANTISSA) + _ROOT_HALF_BITS)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    exponent = as_float((bits >> 52) + as_int(_ROUNDER)) - _ROUNDER
    return multiply_add(exponent, math.log(2), ratio * _polynomial(ratio * ratio, _ATANH_SERIES))


@inline
def wave(x: float, phase: float) -> float:
    """sin(x + phase * pi)."""
    shifted = multiply_add(x, 1 / math.pi, phase) + _ROUNDER
    turns = shifted - _ROUNDER - phase
    rest = multiply_add(turns, -_PI_LOW, multiply_add(turns, -math.pi, x))
    return as_float(as_int(rest * _polynomial(rest * rest, _SIN_SERIES)) ^ (as_int(shifted) << 63))


_MEANINGS: dict[str, Any] = {
    "inverse": lambda a, b, c: 1.0 / a,
    "exp": lambda a, b, c: exp(a),
    "log": lambda a, b, c: log(a),
    "sin": lambda a, b, c: wave(a, 0.0),
    "cos": lambda a, b, c: wave(a, 0.5),
    "tanh": lambda a, b, c: 1.0 - 2.0 / (exp(2.0 * a) + 1.0),
    "pow": lambda a, b, c: exp(b * log(a)) if a > 0.0 else 0.0,
}


def find(name: str) -> Any:
    """The quick tile kernel of a primitive, or None if it has none."""
    return tile_kernel(_MEANINGS[name]) if name in _MEANINGS else None
