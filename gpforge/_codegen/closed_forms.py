"""Recognises simple fractions and their multiples of π and square roots."""

import math
from fractions import Fraction

_FACTORS = (
    ("", "", 1.0),
    ("pi", "", math.pi),
    ("", "pi", 1 / math.pi),
    ("pi**2", "", math.pi**2),
    ("", "pi**2", math.pi**-2),
    ("sqrt(2)", "", math.sqrt(2)),
    ("sqrt(pi)", "", math.sqrt(math.pi)),
    ("", "sqrt(pi)", 1 / math.sqrt(math.pi)),
    ("", "sqrt(2*pi)", 1 / math.sqrt(2 * math.pi)),
)


def closed_form(value: float, tolerance: float = 0.0) -> tuple[float, str] | None:
    """The simplest closed form within a relative tolerance of `value`: its value, and its SymPy text."""
    if not 1e-4 < abs(value) < 1e6:
        return None
    found = []
    for rank, (above, below, factor) in enumerate(_FACTORS):
        ratio = Fraction(value / factor).limit_denominator(64)
        p, q = abs(ratio.numerator), ratio.denominator
        exact = ratio.numerator * factor / q
        simple = p * q <= 64 or (rank == 0 and (q == 1 or p * q <= 200))
        if p and simple and abs(exact - value) <= tolerance * abs(value):
            top = "*".join(filter(None, [str(p) if p > 1 or not above else "", above]))
            bottom = "*".join(filter(None, [str(q) if q > 1 else "", below]))
            bottom = f"({bottom})" if q > 1 and below else bottom
            text = "-" * (value < 0) + top + (f"/{bottom}" if bottom else "")
            found.append((q * (p if q > 1 or rank else 1) * (1 + 2 * rank), exact, text))
    return min(found)[1:] if found else None
