"""What units mean, according to Pint. It is slow to load, so it is asked only when a unit has to be understood."""

import math
import re
from functools import cache
from typing import Any, NamedTuple

_PURE = re.compile(
    r"(?i)|[-–1]|none|n/?a|unitless|dimensionless|ratio|fraction|a\.u\.?|arb.*|db[a-z]?|ph|pcs"
)
_RESPELLINGS = (
    (r"℃|(?:[°º˚] ?|\bo|\b(?i:deg(?:ree)?s?)[ ._]?)C(?:elsius)?\b|\bCelsius\b", "degC"),
    (r"℉|(?:[°º˚] ?|\b(?i:deg(?:ree)?s?)[ ._]?)F(?:ahrenheit)?\b|\bFahrenheit\b", "degF"),
    (r"(?:[°º˚] ?|\bdeg ?)K\b|\bKelvin\b", "K"),
    (r"Δ ?deg", "delta_deg"),
    (r"(?<![\w°])[°º](?!\w)", "degree"),
    (r"\b([kM]?N)m\b", r"\1*m"),
    (r"(?<=[WJ]/)(m|kg|g|mol|m2|m²)K\b", r"\1*K"),
    (r"\bOhms?\b", "ohm"),
    (r"\bTorr\b", "torr"),
    (r"\b(?:wt|vol|mol|at)\.? ?%|% ?(?:RH|w/w|v/v)", "%"),
    (r"(?<=[^\W\d_])(?<!H)(?<![\d.]e)(-?\d)\b", r"**\1"),
    (r"(?<=[^\W\d_])\.(?=[^\W\d_])|[·⋅×]", "*"),
    (r"^([^/()]*)/([^/()]*[^/()*^ ](?: +|\*)[^\W\d_][^/()]*)$", r"\1/(\2)"),
    (r"^/", "1/"),
    (r"\$", "USD"),
    (r"€", "EUR"),
    (r"£", "GBP"),
)
"""From the ways in which people write units to Pint's. J/mol K has both of its last units below the line."""
_SYMBOLS = {"year": "yr", "day": "day"}
_FROM_ZERO = {"degree_Celsius": "kelvin", "degree_Fahrenheit": "degree_Rankine"}


class Meaning(NamedTuple):
    """A number x in some unit is (x + zero) * scale in SI's base units."""

    powers: dict[str, float]
    """Of the named units whose product it is. °C is here kelvin, since `zero` has the difference."""
    dimensions: dict[str, float]
    scale: float
    zero: float


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for currency in ("USD", "EUR", "GBP"):
        registry.define(f"{currency} = [{currency}]")
    return registry


@cache
def meaning(text: str) -> Meaning | None:
    """What a unit stands for, or None if it is unknown."""
    if _PURE.fullmatch(text := text.strip().replace("−", "-")):
        return Meaning({}, {}, 1.0, 0.0)
    if len(text) > 60 or re.search(r"(\*\*|\^)[^*/ ]*(\*\*|\^)", text):
        return None
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    registry = _registry()
    try:
        unit = registry.parse_units(text)
        named = dict(registry.Quantity(1.0, unit).unit_items())
        powers = {_FROM_ZERO.get(name.removeprefix("delta_"), name): float(n) for name, n in named.items()}
        absolute = registry.Unit(registry.UnitsContainer(powers))
        scale = float(registry.Quantity(1.0, absolute).to_base_units().magnitude)
        zero = float(registry.Quantity(0.0, unit).to(absolute).magnitude)
    except Exception:  # Pint's parser lets errors of many kinds through.
        return None
    symbols = {_symbol(name): power for name, power in powers.items()}
    dimensions = {name: float(power) for name, power in absolute.dimensionality.items()}
    return Meaning(symbols, dimensions, scale, round(zero, 9)) if 0 < scale < math.inf else None


def _symbol(name: str) -> str:
    symbol = _SYMBOLS.get(name) or _registry().get_symbol(name)
    return symbol[:-1] + "L" if name.endswith("liter") else symbol


def affine_conversion(unit: str, wanted: str) -> tuple[float, float] | None:
    """The factor and then the offset that take numbers from one unit to another; None if there are none."""
    source, target = meaning(unit), meaning(wanted)
    if source is None or target is None or source.dimensions != target.dimensions:
        return None
    factor = float(f"{source.scale / target.scale:.15g}")
    return factor, source.zero * factor - target.zero
