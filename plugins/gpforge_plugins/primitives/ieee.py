"""Python raises where IEEE 754 arithmetic gives an infinity or NaN. These functions do as C does.

Python exports copy them, so each stands alone.
"""

import math


def _div(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(math.inf, b)


def _pow(a: float, b: float) -> float:
    try:
        return math.pow(a, b)
    except (OverflowError, ValueError):
        if a < 0 and b % 1:
            return math.nan
        return math.copysign(math.inf, a) if b % 2 == 1 else math.inf


def _sqrt(a: float) -> float:
    return math.sqrt(a) if a >= 0 else math.nan


def _exp(a: float) -> float:
    try:
        return math.exp(a)
    except OverflowError:
        return math.inf


def _log(a: float) -> float:
    return math.log(a) if a > 0 else -math.inf if a == 0 else math.nan


def _log10(a: float) -> float:
    return math.log10(a) if a > 0 else -math.inf if a == 0 else math.nan


def _sinh(a: float) -> float:
    try:
        return math.sinh(a)
    except OverflowError:
        return math.copysign(math.inf, a)


def _cosh(a: float) -> float:
    try:
        return math.cosh(a)
    except OverflowError:
        return math.inf


def _sin(a: float) -> float:
    return math.sin(a) if math.isfinite(a) else math.nan


def _cos(a: float) -> float:
    return math.cos(a) if math.isfinite(a) else math.nan


def _tan(a: float) -> float:
    return math.tan(a) if math.isfinite(a) else math.nan


def _asin(a: float) -> float:
    return math.asin(a) if -1 <= a <= 1 else math.nan


def _acos(a: float) -> float:
    return math.acos(a) if -1 <= a <= 1 else math.nan


def _min(a: float, b: float) -> float:
    return a if a < b or math.isnan(a) else b


def _max(a: float, b: float) -> float:
    return a if a > b or math.isnan(a) else b


def _pdiv(a: float, b: float) -> float:
    return a / b if b else 1.0


def _plog(a: float) -> float:
    return math.log(abs(a)) if a else 0.0


def _gt(a: float, b: float) -> float:
    return 1.0 if a > b else 0.0


def _if(a: float, b: float, c: float) -> float:
    return b if a > 0 else c
